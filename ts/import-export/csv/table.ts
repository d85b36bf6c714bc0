// From the cells of a row to the fields of an entity, by the headings of their columns.

import { defineField, quote, show } from '../../base/values.js'
import { Fault } from '../../codecs/fault.js'
import { invalid } from '../../codecs/serde/cursor.js'
import { setField } from '../../codecs/serde/read-scalars.js'
import { missingField, requiredOf } from '../../codecs/serde/read-value.js'
import type { EntityDefinition } from '../../entity/definition.js'
import type { Row } from '../../operations/stored-classes.js'
import { converter } from '../convert-values.js'
import { mapped } from '../pipeline.js'
import { type CellStyle, cellReader } from './cells.js'
import { readField } from './decimal-marks.js'
import { guard, unguard } from './formula-guard.js'
import { type Header, needsHeader } from './header/find.js'
import type { FieldOf } from './header/names.js'
import { isBlank } from './lines.js'
import type { ImportCsvOptions } from './options.js'

export interface Table {
  /** Gives `undefined` for a row to skip. */
  rowOf(cells: readonly string[]): Row | undefined
  /** The heading of a field's column. */
  headingOf(field: string): string | undefined
}

const listed = (names: readonly string[]): string => names.map(quote).join(', ')

export interface TableSettings extends Pick<ImportCsvOptions, 'header' | 'map'>, Pick<Header, 'rivals'> {
  readonly fieldOf: FieldOf
  readonly style: CellStyle
}

export function tableOf({ fields }: EntityDefinition, header: readonly string[], settings: TableSettings): Table {
  const { fieldOf, style, map } = settings
  const headings = header.map((cell) => unguard(cell).trim())
  const names = map === undefined ? header.map(fieldOf) : headings.map((heading) => heading || undefined)
  const twins = new Set(names.flatMap((name, at) => (name !== undefined && names.indexOf(name) < at ? name : [])))
  if (map === undefined && twins.size > 0) throw invalid(`the header has two columns for ${listed([...twins])}`)
  const dropsUnnamed = map !== undefined || Array.isArray(settings.header)
  const required = requiredOf(Object.entries(fields))
  const checkWidth = (cells: readonly string[]): void => {
    for (let at = dropsUnnamed ? names.length : 0; at < cells.length; at++) {
      if (names[at] !== undefined || isBlank(cells[at])) continue
      throw invalid(
        `cell ${at + 1} holds ${show(cells[at])}, but has no heading. A cell with a delimiter in it needs quotes`,
      )
    }
  }
  const complete = (row: Row): Row => {
    for (const name of required) if (!Object.hasOwn(row, name)) throw missingField(name)
    return row
  }
  const headingOf = (field: string): string | undefined => headings[header.findIndex((cell) => fieldOf(cell) === field)]
  if (map !== undefined) {
    const convert = resultConverter(fields, fieldOf, style)
    let { rivals } = settings
    const rowOf = (cells: readonly string[]): Row | undefined => {
      checkWidth(cells)
      const record: Record<string, string> = {}
      for (const [at, name] of names.entries()) {
        if (name !== undefined && at < cells.length) setField(record, name, unguard(cells[at]))
      }
      refuseTwins(record, twins)
      if (rivals !== undefined) refuseRivals(record, rivals, names)
      // Only the first record is checked.
      rivals = undefined
      const result = mapped(map, record)
      return result && complete(convert(result))
    }
    return { rowOf, headingOf }
  }

  const unknown = headings.filter((heading, at) => heading !== '' && names[at] === undefined)
  if (unknown.length > 0) {
    const problem = `the store has no field for the column ${listed(unknown)}. Its fields are ${listed(Object.keys(fields))}`
    throw new Fault('invalid', problem, { expected: 'no such field' })
  }
  const absent = required.filter((name) => !names.includes(name))
  if (absent.length > 0) throw invalid(`the header has no column for ${listed(absent)}`)
  const columns = names.flatMap((name, at) =>
    name === undefined ? [] : { name, at, read: cellReader(fields[name], style) },
  )
  const rowOf = (cells: readonly string[]): Row => {
    checkWidth(cells)
    const row: Row = {}
    for (const { name, at, read } of columns) if (at < cells.length) readField(row, name, read, cells[at])
    return cells.length < names.length ? complete(row) : row
  }
  return { rowOf, headingOf }
}

/** `twins` are the headings that two columns have. */
function refuseTwins(record: object, twins: ReadonlySet<string>): void {
  for (const name of twins) {
    const problem = `\`map\` reads ${quote(name)}, which is the heading of two columns. Rename one of them`
    refuseReading(record, name, true, () => invalid(problem))
  }
}

/** The headings that `map` asks the first record for show whether the right line was taken for the header. */
function refuseRivals(record: object, rivals: ReadonlyMap<string, number>, own: readonly unknown[]): void {
  for (const [name, line] of rivals) {
    // `then` is read to tell whether `map` returned a promise.
    if (own.includes(name) || name in record || name === 'then') continue
    const problem = `\`map\` reads ${quote(name)}, which is on line ${line}, but another line looks like the header`
    refuseReading(record, name, false, () => needsHeader(problem))
  }
}

/** Makes reading `record[name]` throw. */
function refuseReading(record: object, name: string, enumerable: boolean, faultOf: () => Fault): void {
  const get = (): never => {
    throw faultOf()
  }
  // `map` may still set or delete it.
  const set = (value: unknown): void => defineField(record, name, value)
  Object.defineProperty(record, name, { get, set, enumerable, configurable: true })
}

/** Reads what `map` returns. Its names match as headings do, but a field's exact name wins. */
function resultConverter(fields: EntityDefinition['fields'], fieldOf: FieldOf, style: CellStyle): (result: Row) => Row {
  const readers = new Map(
    Object.entries(fields).map(([name, schema]) => {
      const readCell = cellReader(schema, style)
      const convert = converter(schema, { timeZone: style.timeZone, hasJsonText: true })
      // `map` saw the text without its guard, so an apostrophe that is left belongs to it.
      const readText = (text: string): unknown => readCell(text.includes("'") ? guard(text) : text)
      return [
        name,
        (value: unknown, depth: number) => (typeof value === 'string' ? readText(value) : convert(value, depth)),
      ]
    }),
  )
  const matches = new Map<string, string>()
  return (result) => {
    const row: Row = {}
    for (const [given, value] of Object.entries(result)) {
      if (!matches.has(given)) matches.set(given, readers.has(given) ? given : (fieldOf(given) ?? given))
      const name = matches.get(given)!
      if (value === undefined || (name !== given && Object.keys(result).includes(name))) continue
      const read = readers.get(name)
      if (read) readField(row, name, read, value)
      else setField(row, name, value)
    }
    return row
  }
}
