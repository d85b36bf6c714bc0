export const LINE_BREAK = /\r\n|\r|\n/g

export const isBlank = (cell: string): boolean => cell.trim() === ''

/** The number of lines that a row takes. */
export function linesOf(cells: readonly string[]): number {
  let lines = 1
  for (const cell of cells) if (cell.includes('\n') || cell.includes('\r')) lines += cell.match(LINE_BREAK)!.length
  return lines
}

/** Where the line after the first `count` lines starts. */
export function afterLines(text: string, count: number): number {
  let [left, end] = [count, 0]
  for (const { index, 0: mark } of text.matchAll(LINE_BREAK)) {
    if (left-- === 0) return end
    end = index + mark.length
  }
  return left > 0 ? text.length : end
}
