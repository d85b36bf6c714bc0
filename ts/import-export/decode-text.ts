import { isUtf8 } from 'node:buffer'
import { TextDecoder } from 'node:util'
import { badArgument, checkName } from '../base/arguments.js'
import type { Fault } from '../codecs/fault.js'
import { needsOption } from '../codecs/serde/advice.js'
import { invalid } from '../codecs/serde/cursor.js'
import { EncodingSigns } from './encoding-signs.js'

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

/** The text before the first byte that is not UTF-8. */
function validStart(bytes: Buffer): string {
  const mended = Buffer.from(bytes.toString())
  const firstInvalid = bytes.findIndex((byte, at) => byte !== mended[at])
  return bytes.toString('utf8', 0, firstInvalid)
}

function decodeOther(decoder: TextDecoder, bytes: Buffer, stream: boolean): string {
  try {
    return decoder.decode(bytes, { stream })
  } catch {
    throw invalid(`the text that follows is not ${decoder.encoding}`)
  }
}

function strayByte({ isUncertain }: EncodingSigns): Fault {
  const problem = 'the text looks like UTF-8, but has a stray byte. Correct the file'
  return isUncertain ? needsOption(problem, 'encoding', [], 'only if all of it is in another one') : invalid(problem)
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
  const pieces = piecesOf(chunks, named)
  const signs = new EncodingSigns()
  let decoder: TextDecoder | undefined
  for await (const { bytes, encoding, isLast } of pieces) {
    if (encoding !== 'utf-8') decoder ??= new TextDecoder(encoding, { fatal: true })
    else if (decoder !== undefined) {
      // What follows a guess may disprove it.
      if (signs.add(bytes).isDamagedUtf8) throw strayByte(signs)
    } else if (isUtf8(bytes)) {
      signs.addUtf8(bytes)
      yield bytes.toString()
      continue
    } else if (signs.add(bytes).isWindows1252 && onGuess !== undefined && named === undefined) {
      decoder = new TextDecoder('windows-1252', { fatal: true })
      onGuess()
    } else {
      // The text up to the byte comes first, so that the error can name the record and the field.
      yield validStart(bytes)
      throw await faultOf(signs, pieces)
    }
    // Always as a stream: outside one, some versions of Node read Windows-1252 as Latin-1.
    yield decodeOther(decoder, bytes, true) + (isLast ? decodeOther(decoder, Buffer.alloc(0), false) : '')
  }
}

interface Piece {
  readonly bytes: Buffer
  readonly encoding: string
  readonly isLast: boolean
}

/** The chunks with their encoding. In UTF-8, none ends inside a character. */
async function* piecesOf(chunks: AsyncIterable<Uint8Array>, named: string | undefined): AsyncGenerator<Piece> {
  let held: Buffer = Buffer.alloc(0)
  let encoding: string | undefined
  const take = (isLast: boolean): Piece => {
    encoding ??= detect(held) ?? named ?? 'utf-8'
    const bytes = held.subarray(0, isLast || encoding !== 'utf-8' ? held.length : lastBoundary(held))
    held = held.subarray(bytes.length)
    return { bytes, encoding, isLast }
  }
  for await (const chunk of chunks) {
    held = Buffer.concat([held, chunk])
    if (encoding !== undefined || held.length >= 4) yield take(false)
  }
  yield take(true)
}

/** Why text is not UTF-8. It reads on, since advice to name another encoding would garble any UTF-8 that follows. */
async function faultOf(signs: EncodingSigns, rest: AsyncIterable<Piece>): Promise<Fault> {
  if (!signs.isDamagedUtf8) for await (const { bytes } of rest) if (signs.add(bytes).isEnough) break
  if (signs.isDamagedUtf8) return strayByte(signs)
  return needsOption(
    'the text is not UTF-8, and its encoding is not known',
    'encoding',
    ['windows-1252'],
    'for example',
  )
}
