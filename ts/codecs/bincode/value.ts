// Writes and reads a top-level value. The limits on size and on empty items apply to each such value.

import { Reader } from '../bytes/reader.js'
import { valueTooLarge, type Writer, withWriter } from '../bytes/writer.js'
import { corrupt } from '../fault.js'
import { MAX_VALUE_BYTES } from '../limits.js'
import type { Part, Read, Write } from './part.js'

/** A failed write leaves `pos` where it was. */
export function writeValue(w: Writer, write: Write, value: unknown): void {
  const start = w.pos
  w.valueStart = start
  w.emptyItems = 0
  try {
    write(w, value, 0)
    if (w.pos - start > MAX_VALUE_BYTES) throw valueTooLarge()
  } catch (error) {
    w.pos = start
    throw error
  } finally {
    w.valueStart = -1
  }
}

export function readValue(r: Reader, read: Read): unknown {
  r.emptyItems = 0
  return read(r, 0)
}

export function requireEnd(r: Reader): void {
  if (r.pos !== r.end) throw corrupt(`${r.end - r.pos} bytes are left over`)
}

/** A checked copy of a value, as it would be read back after a save. */
export function roundTrip(part: Part, value: unknown): unknown {
  return withWriter((w) => {
    writeValue(w, part.write, value)
    return readValue(new Reader().reset(w.bytes, w.view, 0, w.pos), part.read)
  })
}
