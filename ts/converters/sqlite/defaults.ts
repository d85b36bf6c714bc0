// Carrying a column's DEFAULT into the model. SQLite evaluates it, so no SQL of the file's becomes JavaScript.

import { clockCode, PROBES } from './clocks.js'
import type { Column } from './declarations.js'
import { type SqliteSource, type Stored, withTextAsHex } from './source.js'
import { isWord, parse, split, sqlOf, stringLiteral, type Term, unquoted, upperCase } from './syntax.js'
import type { FieldType } from './types.js'

/** A value of the field, or a JavaScript expression that makes one. Of the globals, that uses `Date`, `Math`, `Number` and `String`. */
export type FieldDefault = { readonly value: unknown } | { readonly code: string }

/** What a DEFAULT gives, as its column stores it. */
export type Evaluated =
  | { readonly kind: 'constant'; readonly sample: Stored }
  | { readonly kind: 'clock'; readonly sample: Stored; readonly atProbes: readonly Stored[]; readonly isLocal: boolean }
  | { readonly kind: 'unknown'; readonly sample: null }

/** SQLite's functions of a time, and the place of the time among their arguments. */
const TIME_ARGUMENTS: Readonly<Record<string, number>> = {
  DATE: 0,
  TIME: 0,
  DATETIME: 0,
  JULIANDAY: 0,
  UNIXEPOCH: 0,
  STRFTIME: 1,
}
const TIME_KEYWORDS: Readonly<Record<string, string>> = {
  CURRENT_DATE: 'date',
  CURRENT_TIME: 'time',
  CURRENT_TIMESTAMP: 'datetime',
}

const isText = (argument: readonly Term[] | undefined, text: RegExp): boolean =>
  argument?.length === 1 && typeof argument[0] === 'string' && text.test(unquoted(argument[0]))

/** An expression as it would be at `moment`, in UTC. */
function atMoment(terms: readonly Term[], moment: string): Term[] {
  return terms.flatMap((term, at): Term[] => {
    if (typeof term === 'string') {
      const called = TIME_KEYWORDS[upperCase(term)]
      return called === undefined ? [term] : [called, [stringLiteral(moment)]]
    }
    const inner = atMoment(term, moment)
    const place = TIME_ARGUMENTS[upperCase(String(terms[at - 1]))]
    if (place === undefined) return [inner]
    const given = split(inner, ',').filter((argument) => argument.length > 0 && !isText(argument, /^(localtime|utc)$/i))
    // A time that is left out is now.
    if (given.length <= place || isText(given[place], /^subsec(ond)?$/i)) given.splice(place, 0, ["'now'"])
    if (!isText(given[place], /^now$/i) && !sqlOf(given[place]).includes(moment)) return [inner]
    if (isText(given[place], /^now$/i)) given[place] = [stringLiteral(moment)]
    return [given.flatMap((argument) => [',', ...argument]).slice(1)]
  })
}

/** A generated column applies the affinity, and refuses all that is not constant: `random()`, or a function of the app's. */
function evaluate(source: SqliteSource, { affinity }: Column, terms: readonly Term[]): Stored | undefined {
  const table = 'temp.pulka_default'
  const creation = `CREATE TABLE ${table} (unused, value ${affinity} AS (${sqlOf(terms)}) STORED)`
  if (source.refusalOf(creation) !== undefined) return undefined
  const isConstant = source.refusalOf(`INSERT INTO ${table} DEFAULT VALUES`) === undefined
  const [row] = isConstant ? [...source.rows(`SELECT ${withTextAsHex('value')} AS value FROM ${table}`)] : []
  source.run(`DROP TABLE ${table}`)
  return typeof row?.value === 'string' ? source.textOf(row.value) : row?.value
}

/** After DEFAULT, a lone name is a text, with or without quotes. */
function expressionOf(sql: string): Term[] {
  const terms = parse(sql)
  const [first] = terms
  if (terms.length > 1 || typeof first !== 'string' || /^([\d.]|x')/i.test(first)) return terms
  const isKeyword = ['NULL', 'TRUE', 'FALSE', ...Object.keys(TIME_KEYWORDS)].some((word) => isWord(first, word))
  return isKeyword ? terms : [stringLiteral(unquoted(first))]
}

/** `undefined` if a row that leaves the column out gets null, or the next rowid. */
export function evaluateDefault(source: SqliteSource, column: Column): Evaluated | undefined {
  if (column.defaultSql === undefined || column.isRowid) return undefined
  const terms = expressionOf(column.defaultSql)
  const constant = evaluate(source, column, terms)
  if (constant !== undefined) return constant === null ? undefined : { kind: 'constant', sample: constant }
  const atProbes = PROBES.map((probe) => evaluate(source, column, atMoment(terms, probe)) ?? null)
  if (atProbes.includes(null)) return { kind: 'unknown', sample: null }
  return { kind: 'clock', sample: atProbes[0], atProbes, isLocal: /localtime/i.test(sqlOf(terms)) }
}

/** The default of a field of this type, or why it can have none. */
export function fieldDefault(evaluated: Evaluated, type: FieldType): FieldDefault | string {
  if (evaluated.kind === 'unknown') return 'it is neither a constant nor the current time'
  if (evaluated.kind === 'clock') {
    const code = clockCode(evaluated.atProbes, evaluated.isLocal, type)
    return code === undefined ? "it gives no form of the current time that fits the field's type" : { code }
  }
  const value = type.read(evaluated.sample!)
  const fits = value !== undefined && type.schema['~standard'].validate(value).issues === undefined
  return fits ? { value } : "it does not fit the field's type"
}
