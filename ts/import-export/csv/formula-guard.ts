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

export function guard(text: string): string {
  const inner = text.replace(INNER_FORMULA, "$1'")
  return NEEDS_GUARD.test(inner) ? `'${inner}` : inner
}

/** Leaves any other apostrophe, as in `'tis`. */
export function unguard(cell: string): string {
  if (!cell.includes("'")) return cell
  return (cell[0] === "'" && NEEDS_GUARD.test(cell) ? cell.slice(1) : cell).replace(INNER_GUARD, '$1')
}
