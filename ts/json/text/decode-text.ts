import { isUtf8 } from 'node:buffer'
import { TextDecoder } from 'node:util'
import { badArgument, checkName } from '../../base/arguments.js'
import { invalid } from './cursor.js'

/** The first bytes of kinds of file that are not JSON in any encoding. */
const REFUSED: readonly (readonly [hex: RegExp, what: string])[] = [
  [/^(fffe0000|0000feff|000000..|..000000)/, 'UTF-32. Save it as UTF-8'],
  [/^1f8b/, 'compressed with gzip. Unpack it first'],
  [/^504b0304/, 'a zip archive or a spreadsheet, not JSON'],
]

/** The standard name of an encoding. */
export function checkEncoding(label: unknown): string {
  const name = checkName('encoding', label)
  try {
    return new TextDecoder(name).encoding
  } catch {
    throw badArgument('encoding', 'the name of a text encoding, such as "windows-1252"', name)
  }
}

/** JSON starts with an ASCII character, so UTF-16 shows by its zeros even without a byte-order mark. */
function detect(head: Buffer): string | undefined {
  const hex = head.toString('hex', 0, 4)
  const refused = REFUSED.find(([start]) => start.test(hex))
  if (refused) throw invalid(`the file is ${refused[1]}`)
  if (hex.startsWith('efbbbf')) return 'utf-8'
  if (/^(fffe|..00)/.test(hex)) return 'utf-16le'
  return /^(feff|00)/.test(hex) ? 'utf-16be' : undefined
}

/** Where the last character starts if it may be cut short, and otherwise the end. */
function lastBoundary(bytes: Buffer): number {
  for (let at = bytes.length - 1; at >= Math.max(0, bytes.length - 3) && bytes[at] >= 0x80; at--) {
    if (bytes[at] >= 0xc0) return at
  }
  return bytes.length
}

/** Gives the text before a bad byte and then fails, so that the error can name the record and the field. */
function* decodeUtf8(bytes: Buffer): Generator<string> {
  if (isUtf8(bytes)) return yield bytes.toString()
  const mended = Buffer.from(bytes.toString())
  yield bytes.toString(
    'utf8',
    0,
    bytes.findIndex((byte, at) => byte !== mended[at]),
  )
  throw invalid('the text is not UTF-8. Save the file as UTF-8, or name its encoding, such as "windows-1252"')
}

function decodeOther(decoder: TextDecoder, bytes: Buffer, stream: boolean): string {
  try {
    return decoder.decode(bytes, { stream })
  } catch {
    throw invalid(`the text that follows is not ${decoder.encoding}`)
  }
}

/** Bytes to text. What the file says of its own encoding wins over `fallback`. */
export async function* decodeText(chunks: AsyncIterable<Uint8Array>, fallback = 'utf-8'): AsyncGenerator<string> {
  let held: Buffer = Buffer.alloc(0)
  let encoding: string | undefined
  let decoder: TextDecoder | undefined
  function* drain(isLast: boolean): Generator<string> {
    encoding ??= detect(held) ?? fallback
    const end = isLast || encoding !== 'utf-8' ? held.length : lastBoundary(held)
    const ready = held.subarray(0, end)
    held = held.subarray(end)
    if (encoding === 'utf-8') return yield* decodeUtf8(ready)
    decoder ??= new TextDecoder(encoding, { fatal: true })
    yield decodeOther(decoder, ready, !isLast)
  }
  for await (const chunk of chunks) {
    held = Buffer.concat([held, chunk])
    if (encoding !== undefined || held.length >= 4) yield* drain(false)
  }
  yield* drain(true)
}
