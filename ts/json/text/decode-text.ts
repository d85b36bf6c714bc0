import { isAscii, isUtf8 } from 'node:buffer'
import { TextDecoder } from 'node:util'
import { badArgument, checkName } from '../../base/arguments.js'
import { needsOption } from '../../schema/serde/advice.js'
import { invalid } from '../../schema/serde/cursor.js'

/** The first bytes of kinds of file that are not text in any encoding. */
const REFUSED: readonly (readonly [hex: RegExp, what: string])[] = [
  [/^(fffe0000|0000feff|000000..|..000000)/, 'UTF-32. Save it as UTF-8'],
  [/^1f8b/, 'compressed with gzip. Unpack it first'],
  [/^504b0304/, 'a zip archive or a workbook, not text. Unpack it, or save the sheet as CSV'],
  [/^d0cf11e0/, 'an Excel workbook, not text. Save the sheet as CSV'],
  [/^53514c69746520666f726d6174203300/, 'a SQLite database. Convert it with "pulka from-sqlite"'],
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

/** JSON starts with an ASCII character, and so does most CSV. So UTF-16 shows by its zeros even without a byte-order mark. */
function detect(head: Buffer): string | undefined {
  const hex = head.toString('hex', 0, 16)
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
  throw needsOption('the text is not UTF-8, and its encoding is not known', 'encoding', ['windows-1252'], 'for example')
}

function decodeOther(decoder: TextDecoder, bytes: Buffer, stream: boolean): string {
  try {
    return decoder.decode(bytes, { stream })
  } catch {
    throw invalid(`the text that follows is not ${decoder.encoding}`)
  }
}

/**
 * Whether text that is not UTF-8 looks like a Western language. Those have single accented letters among ASCII ones,
 * where other scripts have whole words of high bytes. UTF-8 with a damaged byte does not count.
 */
function looksWestern(bytes: Buffer): boolean {
  return !/[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]|[\xc2\xc3][\x80-\xbf]/.test(bytes.toString('latin1'))
}

/**
 * Bytes to text. What the file says of its own encoding wins over `named`. With neither it is UTF-8, or, if
 * `onGuess` is given and the first text beyond ASCII looks like it, Windows-1252.
 */
export async function* decodeText(
  chunks: AsyncIterable<Uint8Array>,
  named?: string,
  onGuess?: () => void,
): AsyncGenerator<string> {
  let held: Buffer = Buffer.alloc(0)
  let encoding: string | undefined
  let decoder: TextDecoder | undefined
  let mayGuess = onGuess !== undefined && named === undefined
  function* drain(isLast: boolean): Generator<string> {
    encoding ??= detect(held) ?? named ?? 'utf-8'
    const end = isLast || encoding !== 'utf-8' ? held.length : lastBoundary(held)
    const ready = held.subarray(0, end)
    held = held.subarray(end)
    if (mayGuess && encoding === 'utf-8' && !isAscii(ready)) {
      mayGuess = false
      if (!isUtf8(ready) && ready.toString('hex', 0, 3) !== 'efbbbf' && looksWestern(ready)) {
        encoding = 'windows-1252'
        onGuess?.()
      }
    }
    if (encoding === 'utf-8') return yield* decodeUtf8(ready)
    decoder ??= new TextDecoder(encoding, { fatal: true })
    // Always as a stream: outside one, some versions of Node read Windows-1252 as Latin-1.
    yield decodeOther(decoder, ready, true) + (isLast ? decodeOther(decoder, held, false) : '')
  }
  for await (const chunk of chunks) {
    held = Buffer.concat([held, chunk])
    if (encoding !== undefined || held.length >= 4) yield* drain(false)
  }
  yield* drain(true)
}
