// A comma splits `Shop;5,50` into two cells as well as a semicolon does. This tells when the commas belong inside cells.

import { count, isValue, type SampleRow } from './sample.js'

/** Such as `-1.250,00` or `5,50 EUR`. */
const WITH_DECIMAL_COMMA = /^[^\d",]{0,4}\d[\d.\s'’]*,\d+[^\d",]{0,4}$/

function hasDecimalComma({ cells, kinds }: SampleRow): boolean {
  const isAmount = cells.map((cell, at) => kinds[at] === 'number' && WITH_DECIMAL_COMMA.test(cell.trim()))
  // In `1,10;20;30` and `1,10;20,Rent`, the first comma more likely parts a key from a list.
  const mayEndList = kinds.every((kind) => kind === 'number') || cells.slice(1).some((cell) => /,\S/.test(cell))
  const isKeyAndList = mayEndList && !isAmount.includes(true, 1)
  return cells.length > 1 && isAmount.includes(true) && !isKeyAndList
}

/** As `17.05.2024;Shop, Oslo` does. Not a list of dates, and not a date that a tab pads before its comma. */
function startsWithDate({ cells: [first, second], kinds }: SampleRow): boolean {
  return kinds[0] === 'date' && !first.includes(',') && second !== undefined && !/^\s*,|^[\d./-]+,/.test(second)
}

/** Whether most of the records that commas seem to split hold an amount or a date when another delimiter splits them. */
export function areCommasInCells(byComma: readonly SampleRow[], byOther: readonly SampleRow[]): boolean {
  const splitWell = byOther.filter((row) => hasDecimalComma(row) || startsWithDate(row))
  if (splitWell.length === 0) return false
  const records = count(
    byComma,
    ({ cells, kinds, skipped }) => cells.length > 1 && (skipped >= splitWell[0].skipped || kinds.some(isValue)),
  )
  return 2 * splitWell.length >= records
}
