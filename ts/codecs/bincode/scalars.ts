import { isBytes } from '../../base/values.js'
import type { Reader } from '../bytes/reader.js'
import { readUtf8, writeUtf8 } from '../bytes/utf8.js'
import { corrupt, mismatch } from '../fault.js'
import type { ScalarKind } from '../shape/shape.js'
import { readUuid, UUID_BYTES, writeUuid } from '../uuid.js'
import { writeJson } from './json.js'
import { numbers } from './numbers.js'
import type { Part } from './part.js'

/** The byte of a `bool`, or the one that starts an option. */
export function readFlag(r: Reader): boolean {
  const byte = r.bytes[r.take(1)]
  if (byte > 1) throw corrupt(`expected the byte 0 or 1, found ${byte}`)
  return byte === 1
}

function readString(r: Reader): string {
  const size = r.length(1)
  const start = r.pos
  r.pos = start + size
  return readUtf8(r, start, start + size)
}

export const scalars: Readonly<Record<ScalarKind, Part>> = {
  ...numbers,
  bool: {
    write(w, value) {
      if (typeof value !== 'boolean') throw mismatch('a boolean', value)
      w.u8(value ? 1 : 0)
    },
    read: readFlag,
  },
  unit: {
    write(_, value) {
      if (value !== null) throw mismatch('null', value)
    },
    read: () => null,
  },
  string: {
    write(w, value) {
      if (typeof value !== 'string') throw mismatch('a string', value)
      // The length is filled in once the bytes are written.
      w.length(0)
      const start = w.pos
      writeUtf8(w, value)
      w.view.setUint32(start - 8, w.pos - start, true)
    },
    read: readString,
  },
  char: {
    write(w, value) {
      if (typeof value !== 'string' || value.length !== (value.codePointAt(0)! > 0xffff ? 2 : 1)) {
        throw mismatch('a string of one code point (char)', value)
      }
      writeUtf8(w, value)
    },
    read(r) {
      const start = r.take(1)
      const lead = r.bytes[start]
      if (lead < 0x80) return String.fromCharCode(lead)
      // In UTF-8, the first byte says how many follow.
      r.take(lead < 0xe0 ? 1 : lead < 0xf0 ? 2 : 3)
      return readUtf8(r, start, r.pos)
    },
  },
  bytes: {
    write(w, value) {
      if (!isBytes(value)) throw mismatch('a Uint8Array', value)
      w.length(value.length)
      w.raw(value)
    },
    read(r) {
      const start = r.take(r.length(1))
      return r.copy(start, r.pos)
    },
  },
  // serde gives a Uuid to bincode as bytes, so a length comes first.
  uuid: {
    write(w, value) {
      w.length(UUID_BYTES)
      writeUuid(w, value)
    },
    read(r) {
      if (r.length(1) !== UUID_BYTES) throw corrupt('a UUID is not 16 bytes long')
      return readUuid(r)
    },
  },
  json: {
    write(w, value, depth) {
      w.length(0)
      const start = w.pos
      writeJson(w, value, depth)
      w.view.setUint32(start - 8, w.pos - start, true)
    },
    read(r) {
      const text = readString(r)
      try {
        return JSON.parse(text)
      } catch {
        throw corrupt('a string is not JSON')
      }
    },
  },
}
