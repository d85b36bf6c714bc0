import { quote, show } from './values.js'

/** Only this much of a name is compared, so that a huge one costs nothing. */
const COMPARED_LENGTH = 64

/** The number of letters to add, drop, replace or swap to get from one name to the other, in any letter case. */
function distance(first: string, second: string): number {
  const [a, b] = [first, second].map((name) => name.slice(0, COMPARED_LENGTH).toLowerCase())
  const rows = [Array.from({ length: b.length + 1 }, (_, at) => at)]
  for (let i = 1; i <= a.length; i++) {
    const row = [i]
    for (let j = 1; j <= b.length; j++) {
      row[j] = Math.min(row[j - 1] + 1, rows[i - 1][j] + 1, rows[i - 1][j - 1] + Number(a[i - 1] !== b[j - 1]))
      if (i > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1]) row[j] = Math.min(row[j], rows[i - 2][j - 2] + 1)
    }
    rows.push(row)
  }
  return rows[a.length][b.length]
}

/** `"titel". Did you mean "title"?` */
export function showWithNearest(name: unknown, known: readonly string[]): string {
  if (typeof name !== 'string' || known.length === 0) return show(name)
  const distances = known.map((other) => distance(name, other))
  const least = distances.reduce((a, b) => Math.min(a, b))
  return `${show(name)}. Did you mean ${quote(known[distances.indexOf(least)])}?`
}
