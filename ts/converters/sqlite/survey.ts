// What the columns of a table really hold. SQLite lets any column hold any value.

import { TimeNumbers } from '../../import-export/time-numbers.js'
import { pace } from '../../native/pace.js'
import type { Column, Table } from './declarations.js'
import { isoDateOf } from './iso-dates.js'
import { type SqliteSource, type Stored, withTextAsHex } from './source.js'
import { identifier } from './syntax.js'

/** The facts about one column's values. */
export class Survey {
  nulls = 0
  integers = 0
  reals = 0
  texts = 0
  blobs = 0
  /** Of the integers. */
  least = 0n
  most = 0n
  hasInfinity = false
  /** The bytes of the longest text or blob. */
  longest = 0
  /** Whether every text is an ISO date, and whether any is finer than a millisecond. */
  areTextsDates = true
  hasMicroseconds = false
  readonly times = new TimeNumbers()
  /** Whether a driver may change a text, which must then be fetched by `withTextAsHex`. */
  hasFragileText = false
  /** Whether a text is not valid in the database's encoding. */
  hasBadText = false

  get numbers(): number {
    return this.integers + this.reals
  }

  get isEmpty(): boolean {
    return this.numbers + this.texts + this.blobs === 0
  }

  add(value: Stored): void {
    if (value === null) this.nulls++
    else if (typeof value === 'string') this.#addText(value)
    else if (typeof value === 'object') {
      this.blobs++
      this.longest = Math.max(this.longest, value.length)
    } else {
      if (typeof value === 'number') this.reals++
      else {
        if (this.integers === 0 || value < this.least) this.least = value
        if (this.integers === 0 || value > this.most) this.most = value
        this.integers++
      }
      this.hasInfinity ||= !Number.isFinite(Number(value))
      this.times.add(Number(value))
    }
  }

  addFragileText(text: string | Uint8Array): void {
    this.hasFragileText = true
    this.hasBadText ||= typeof text !== 'string'
    this.#addText(typeof text === 'string' ? text : '?'.repeat(text.length))
  }

  #addText(text: string): void {
    this.texts++
    // A UTF-16 unit takes at most 3 bytes, so most texts need no measuring.
    if (3 * text.length > this.longest) this.longest = Math.max(this.longest, Buffer.byteLength(text))
    this.hasFragileText ||= text.includes('\ufffd')
    this.areTextsDates &&= isoDateOf(text) !== undefined
    this.hasMicroseconds ||= this.areTextsDates && /[.,]\d{3}0*[1-9]/.test(text)
  }
}

export async function surveyTable(source: SqliteSource, table: Table, onRow: () => void): Promise<Map<Column, Survey>> {
  const from = `FROM ${identifier(table.name)}`
  const scan = async (columns: readonly Column[], asHex: boolean, onEach?: () => void): Promise<[Column, Survey][]> => {
    const values = columns.map(({ name }) => (asHex ? withTextAsHex(identifier(name)) : identifier(name)))
    const surveys = columns.map((_, at) => [`c${at}`, new Survey()] as const)
    for (const row of source.rows(`SELECT ${values.map((value, at) => `${value} AS c${at}`).join(', ')} ${from}`)) {
      for (const [alias, survey] of surveys) {
        const value = row[alias]
        if (asHex && typeof value === 'string') survey.addFragileText(source.textOf(value))
        else survey.add(value)
      }
      onEach?.()
      await pace()
    }
    return columns.map((column, at) => [column, surveys[at][1]])
  }
  const hasNul = (name: string): boolean =>
    source.count(
      `SELECT EXISTS (SELECT 1 ${from} WHERE typeof(${name}) = 'text' AND instr(CAST(${name} AS BLOB), x'00'))`,
    ) === 1

  // SQLite's own conversion from UTF-16 silently changes a lone surrogate and the letter after it.
  if (source.encoding !== 'utf-8') return new Map(await scan(table.columns, true, onRow))
  const first = await scan(table.columns, false, onRow)
  const fragile = first
    .filter(([{ name }, survey]) => survey.hasFragileText || (survey.texts > 0 && hasNul(identifier(name))))
    .map(([column]) => column)
  return new Map([...first, ...(fragile.length === 0 ? [] : await scan(fragile, true))])
}
