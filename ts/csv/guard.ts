// A spreadsheet runs a cell that starts with =, +, - or @ as a formula. An apostrophe before it keeps it text.

/** Also blank text, which would pass for an empty cell, and whatever would pass for a guarded cell. */
const NEEDS_GUARD = /^'*(?:\s*[=+\-@＝＋－＠]|[\t\r\n]|\s*$)/

export function guard(text: string): string {
  return NEEDS_GUARD.test(text) ? `'${text}` : text
}

/** Leaves any other apostrophe, as in `'tis`. */
export function unguard(cell: string): string {
  return cell[0] === "'" && NEEDS_GUARD.test(cell) ? cell.slice(1) : cell
}
