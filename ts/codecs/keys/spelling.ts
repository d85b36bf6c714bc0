import { spellBytes } from '../../base/bytes.js'
import { readerOf } from '../bytes/reader.js'
import { withWriter } from '../bytes/writer.js'
import type { KeyCodec } from './codec.js'

/** Checks a key, and gives a string that is the same for equal keys: its stored bytes, as `spellBytes` spells them. */
export function spellKey(codec: KeyCodec, key: unknown): string {
  return withWriter((writer) => {
    codec.write(writer, key)
    return spellBytes(writer.bytes.subarray(0, writer.pos))
  })
}

/** The inverse of {@link spellKey}. */
export function keyOfSpelling(codec: KeyCodec, spelled: string): unknown {
  const bytes = new Uint8Array(spelled.length)
  for (let at = 0; at < bytes.length; at++) bytes[at] = spelled.charCodeAt(at)
  return codec.read(readerOf(bytes))
}
