/** What a terminal obeys, and what reorders or breaks the line around it. */
const UNSAFE = /[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}\p{Surrogate}]/gu
const SHORT: Readonly<Record<string, string>> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' }

function unicodeEscape(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`
}

/** One harmless line. Inside a JSON or JavaScript string, the escapes mean what they replace. */
export function escapeControls(text: string, spell = unicodeEscape): string {
  return text.replace(UNSAFE, (character) => SHORT[character] ?? spell(character))
}

/** The same JSON, whose only raw control characters are the line breaks between values. */
export function escapeJson(json: string): string {
  return json.replace(UNSAFE, (character) => (character === '\n' ? character : unicodeEscape(character)))
}

const NO_WIDTH = /^[\p{Mn}\p{Me}\p{Cf}]/u
const DOUBLE_WIDTH =
  /^[\p{Emoji_Presentation}\u1100-\u115f\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\ufe30-\ufe6f\uff00-\uff60\uffe0-\uffe6\u{20000}-\u{3fffd}]|\ufe0f/u

let segmenter: Intl.Segmenter | undefined

function* clusters(text: string): Generator<[text: string, width: number]> {
  segmenter ??= new Intl.Segmenter()
  for (const { segment } of segmenter.segment(text)) {
    yield [segment, NO_WIDTH.test(segment) ? 0 : DOUBLE_WIDTH.test(segment) ? 2 : 1]
  }
}

/** In the columns of a terminal. */
export function widthOf(text: string): number {
  return /^[ -~]*$/.test(text) ? text.length : [...clusters(text)].reduce((sum, [, width]) => sum + width, 0)
}

export function truncate(text: string, columns: number): string {
  if (widthOf(text) <= columns) return text
  let [kept, left] = ['', columns - 1]
  for (const [cluster, width] of clusters(text)) {
    left -= width
    if (left < 0) break
    kept += cluster
  }
  return `${kept}…`
}
