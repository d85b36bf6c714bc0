// A spreadsheet runs a cell that starts with =, +, - or @ as a formula. An apostrophe before it keeps it text.

/** Also blank text, which would pass for an empty cell, and whatever would pass for a guarded cell. */
const NEEDS_GUARD = /^'*(?:\s*[=+\-@＝＋－＠]|[\t\r\n]|\s*$)/

/**
 * A spreadsheet that splits at semicolons or tabs does not see the quotes of a file with commas. For it, a cell starts
 * after each of those and after each line break, and it may drop spaces and quotes there.
 */
const BREAK = /([;\t\r\n])/.source
const FORMULA = /(?=(?:['"]|[^\S\t\r\n])*[=+\-@＝＋－＠])/.source
const INNER_FORMULA = /* @__PURE__ */ new RegExp(`${BREAK}${FORMULA}`, 'g')
const INNER_GUARD = /* @__PURE__ */ new RegExp(`${BREAK}'${FORMULA}`, 'g')

/** Text with a guard inside it gets one at its start too. That tells it from other programs' text, such as `x;'=1`. */
export function guard(text: string): string {
  const inner = text.replace(INNER_FORMULA, "$1'")
  return inner !== text || NEEDS_GUARD.test(text) ? `'${inner}` : text
}

/** Leaves any other apostrophe, as in `'tis`. */
export function unguard(cell: string): string {
  if (cell[0] !== "'") return cell
  const text = cell.slice(1).replace(INNER_GUARD, '$1')
  if (guard(text) === cell) return text
  // Earlier releases guarded only the start.
  return NEEDS_GUARD.test(cell) ? cell.slice(1) : cell
}
