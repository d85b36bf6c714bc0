// What the columns of a table really hold. SQLite lets any column hold any value.

import { isUtf8 } from 'node:buffer'
import { pace } from '../native/pace.js'
import { Fault } from '../schema/fault.js'
import { MAX_TIME } from '../schema/limits.js'
import { parseDate, type TimeUnit, timeUnitOf } from '../schema/serde/dates.js'
import type { Column, Table } from './declarations.js'
import { identifier, type SqliteSource, type Stored } from './source.js'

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
  hasZero = false
  hasInfinity = false
  /** The bytes of the longest text or blob. */
  longest = 0
  /** Whether every text is an ISO date, and whether any is finer than a millisecond. */
  areTextsDates = true
  hasMicroseconds = false
  /** The units that the numbers other than 0 would have as times. */
  readonly units = new Set<TimeUnit>()
  /** Whether every one of them would lie between 1973 and 2286. */
  areTimesRecent = true
  areTimesValid = true
  /** Text that a driver would change: some cut it at a NUL, and all replace what is not UTF-8. */
  hasNul = false
  hasBadText = false

  get numbers(): number {
    return this.integers + this.reals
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
        if (this.integers++ === 0 || value < this.least) this.least = value
        if (this.integers === 1 || value > this.most) this.most = value
      }
      this.#addNumber(Number(value))
    }
  }

  #addNumber(value: number): void {
    this.hasZero ||= value === 0
    this.hasInfinity ||= !Number.isFinite(value)
    if (value === 0) return
    const unit = timeUnitOf(value)
    this.units.add(unit)
    this.areTimesValid &&= Math.abs(value) <= MAX_TIME
    this.areTimesRecent &&= unit === 'seconds' ? value >= 1e8 : value >= 1e11 && value < 1e13
  }

  #addText(text: string): void {
    this.texts++
    if (3 * text.length > this.longest) this.longest = Math.max(this.longest, Buffer.byteLength(text))
    this.hasBadText ||= text.includes('\ufffd')
    if (!this.areTextsDates) return
    try {
      parseDate(text, 'utc')
      this.hasMicroseconds ||= /[.,]\d{3}0*[1-9]/.test(text)
    } catch (error) {
      if (!(error instanceof Fault)) throw error
      this.areTextsDates = false
    }
  }
}

export async function surveyTable(source: SqliteSource, table: Table, onRow: () => void): Promise<Map<Column, Survey>> {
  const from = `FROM ${identifier(table.name)}`
  const names = table.columns.map(({ name }) => identifier(name))
  const surveys = table.columns.map((_, at) => [`c${at}`, new Survey()] as const)
  for (const row of source.rows(`SELECT ${names.map((name, at) => `${name} AS c${at}`).join(', ')} ${from}`)) {
    for (const [alias, survey] of surveys) survey.add(row[alias])
    onRow()
    await pace()
  }
  const isUtf8Database = source.count("SELECT encoding = 'UTF-8' FROM pragma_encoding") === 1
  for (const [at, [, survey]] of surveys.entries()) {
    const texts = `${from} WHERE typeof(${names[at]}) = 'text'`
    const bytes = `CAST(${names[at]} AS BLOB)`
    survey.hasBadText &&= isUtf8Database && hasBadText(source.rows(`SELECT ${bytes} AS bytes ${texts}`))
    if (survey.texts === 0 || !isUtf8Database) continue
    survey.hasNul = source.count(`SELECT EXISTS (SELECT 1 ${texts} AND instr(${bytes}, x'00'))`) === 1
  }
  return new Map(table.columns.map((column, at) => [column, surveys[at][1]]))
}

function hasBadText(rows: Iterable<Record<string, Stored>>): boolean {
  for (const { bytes } of rows) if (!isUtf8(bytes as Uint8Array)) return true
  return false
}
