// Choosing a field's type: by the column's declaration, and by its values where they contradict that or it says nothing.

import { t } from '../../codecs/t.js'
import type { Schema } from '../../codecs/types.js'
import { timeOn } from '../../import-export/time-numbers.js'
import type { Column } from './declarations.js'
import { isoDateOf } from './iso-dates.js'
import type { Stored } from './source.js'
import type { Survey } from './survey.js'

type Value = NonNullable<Stored>

export interface FieldType {
  readonly kind: 'bool' | 'integer' | 'float' | 'string' | 'bytes' | 'date' | 'json' | 'enum'
  /** Without the option that a nullable column adds. */
  readonly schema: Schema
  /** What the user should know of the choice, as the rest of a sentence about the column. */
  readonly remark?: string
  /** The value as the field holds it, or `undefined` if it does not fit. Each value of the surveyed column fits. */
  read(value: Value): unknown
}

/** What the column is for, beside its values. */
export interface Role {
  /** A key or a foreign key, whose numbers are neither flags nor times. */
  readonly isId: boolean
  /** Whether its table is one of Core Data's, whose times count from 2001. */
  readonly isCoreData: boolean
  /** Whether a key or a unique index has the column, and two of its values would be the same date. */
  wouldClash(dateOf: (value: Value) => Date | undefined): boolean
}

export const canBeKey = ({ kind }: FieldType): boolean => /^(integer|string|bytes|date)$/.test(kind)

export const canBeIndexed = ({ kind }: FieldType): boolean => kind !== 'json' && kind !== 'enum'

export const isDeclaredDate = ({ type }: Column): boolean => /DATE|TIMESTAMP/i.test(type)

const DECIMAL = /DEC|NUM|MONEY/i
const TIME_NAME = /(^|_)(at|on|date|time|timestamp|ts|created|updated|modified|expires|due)$|^(date|time)_|^[acm]time$/
/** The texts are for defaults, which SQLite leaves as text. */
const FLAGS = new Map<Value, boolean>([
  [0n, false],
  [1n, true],
  ['f', false],
  ['t', true],
  ['false', false],
  ['true', true],
])
const VARIANTS: Readonly<Record<string, string>> = { bigint: 'integer', number: 'real', string: 'text' }

const isSafe = (integer: bigint): boolean => integer >= Number.MIN_SAFE_INTEGER && integer <= Number.MAX_SAFE_INTEGER

function numberOf(value: Value): number | undefined {
  if (typeof value === 'bigint') return isSafe(value) ? Number(value) : undefined
  return typeof value === 'number' ? value : undefined
}

/** A value as an integer, if that loses nothing: `'7'` and `7.0` are 7, but `'07'` is none. */
function integerOf(value: Value): bigint | undefined {
  if (typeof value === 'bigint') return value
  const isInteger = typeof value === 'string' ? /^(0|-?[1-9]\d{0,17})$/.test(value) : Number.isSafeInteger(value)
  return isInteger ? BigInt(value as string | number) : undefined
}

function safeIntegerOf(value: Value): number | undefined {
  const integer = integerOf(value)
  return integer === undefined ? undefined : numberOf(integer)
}

function unsignedOf(value: Value): bigint | undefined {
  const integer = integerOf(value)
  return integer !== undefined && integer >= 0n ? integer : undefined
}

const BOOL: FieldType = {
  kind: 'bool',
  schema: t.bool,
  read: (value) => FLAGS.get(typeof value === 'string' ? value.toLowerCase() : value),
}
const INT: FieldType = { kind: 'integer', schema: t.int, read: safeIntegerOf }
const I64: FieldType = { kind: 'integer', schema: t.i64, read: integerOf }
const U64: FieldType = {
  kind: 'integer',
  schema: t.u64,
  read: unsignedOf,
}
const FLOAT: FieldType = { kind: 'float', schema: t.f64, read: numberOf }
const STRING: FieldType = {
  kind: 'string',
  schema: t.string,
  read: (value) => (typeof value === 'string' || typeof value === 'bigint' ? String(value) : undefined),
}
const BYTES: FieldType = {
  kind: 'bytes',
  schema: t.bytes,
  read: (value) => (typeof value === 'string' ? Buffer.from(value) : typeof value === 'object' ? value : undefined),
}
const JSON_VALUE: FieldType = {
  kind: 'json',
  schema: t.json,
  read: (value) => (typeof value === 'string' ? value : Number.isFinite(numberOf(value)) ? Number(value) : undefined),
  remark: 'holds both numbers and text, and is t.json',
}
const ANY: FieldType = {
  kind: 'enum',
  schema: t.enum({ integer: t.i64, real: t.f64, text: t.string, blob: t.bytes }),
  read: (value) => ({ type: VARIANTS[typeof value] ?? 'blob', value }),
  remark: 'holds values of several kinds, and is an enum with a variant for each',
}

export function chooseType(column: Column, survey: Survey, role: Role): FieldType {
  const { reals, texts, blobs, least, most } = survey
  const isDeclaredFlag = /BOOL|^BIT\b|^TINYINT ?\( ?1 ?\)/i.test(column.type) || column.isFlag
  if (isDeclaredFlag && reals + texts + blobs === 0 && least >= 0n && most <= 1n && !role.isId) return BOOL

  const dateOrWhyNot = dateType(column, survey, role)
  if (typeof dateOrWhyNot === 'object') return dateOrWhyNot
  const type = survey.isEmpty ? declaredType(column, role) : typeOfValues(column, survey, role)
  if (dateOrWhyNot === undefined) return type
  return { ...type, remark: `${type.remark ?? 'keeps its values as they are'}. It is no date, since ${dateOrWhyNot}` }
}

/** A type for rowids from `least` to `most`. `saveNext` numbers `t.int` and `t.u64`, but not `t.i64`. */
export function rowidType(least: bigint, most: bigint): FieldType {
  if (isSafe(least) && isSafe(most)) return INT
  return least >= 0n ? U64 : { ...I64, remark: 'has both negative and huge keys, so it is t.i64 and has no saveNext' }
}

function declaredType({ type, affinity }: Column, { isId }: Role): FieldType {
  const isInteger = affinity === 'INTEGER' || /^(LONG|(BIG|SMALL)?SERIAL|YEAR)$/i.test(type)
  if (isInteger || (isId && DECIMAL.test(type) && affinity === 'NUMERIC')) return integerType(type)
  if (affinity === 'TEXT' || /ENUM/i.test(type)) return STRING
  if (/BLOB|BINARY|BYTEA/i.test(type)) return BYTES
  return affinity === 'REAL' || DECIMAL.test(type) ? FLOAT : STRING
}

function integerType(declared: string): FieldType {
  return /BIG|INT8|INT64/i.test(declared) ? I64 : INT
}

function typeOfValues({ type, isRowid }: Column, survey: Survey, { isId }: Role): FieldType {
  const { reals, numbers, texts, blobs, least, most, hasBadText } = survey
  if (isRowid) return rowidType(least, most)
  const areSafe = isSafe(least) && isSafe(most)
  if (texts + blobs === 0) {
    // A column of prices holds integers wherever the cents are 0.
    if (areSafe && (reals > 0 || (!isId && DECIMAL.test(type)))) return FLOAT
    if (reals === 0) return areSafe ? integerType(type) : I64
  }
  if (numbers === 0 && hasBadText) return { ...BYTES, remark: 'holds text that is not valid Unicode, and is bytes' }
  if (numbers + texts === 0) return BYTES
  if (numbers + blobs === 0) return STRING
  return blobs === 0 && areSafe && !survey.hasInfinity && !hasBadText ? JSON_VALUE : ANY
}

/** Whether a column that is declared for numbers or blobs holds ISO dates instead, alone or beside times as numbers. */
function holdsDatesInstead({ name, type, affinity }: Column, survey: Survey, { isId }: Role): boolean {
  const isForOthers = affinity === 'INTEGER' || affinity === 'REAL' || /DEC|\bNUM|MONEY|BOOL|BLOB/i.test(type)
  if (!isForOthers || isId || survey.texts === 0 || !survey.areTextsDates) return false
  const snakeCase = name.replace(/([a-z\d])([A-Z])|[ -]/g, (_, a = '', b = '') => `${a}_${b}`).toLowerCase()
  return survey.numbers === 0 || (TIME_NAME.test(snakeCase) && !survey.times.areAllZero)
}

/** The type of a column of dates, or why it cannot have that. `undefined` for any other column. */
function dateType(column: Column, survey: Survey, role: Role): FieldType | string | undefined {
  const { numbers, blobs, times } = survey
  const isDeclared = isDeclaredDate(column)
  if (!isDeclared && !holdsDatesInstead(column, survey, role)) return undefined
  if (blobs > 0 || !survey.areTextsDates) return 'not all of them are ISO dates'
  if (numbers > 0 && role.isId) return 'its numbers are keys'
  const scale = times.evidentScale(role.isCoreData)
  if (scale === undefined && !times.areAllZero) return 'its numbers have no one plain unit and epoch'
  const read = (value: Value): Date | undefined => {
    if (typeof value === 'string') return isoDateOf(value)
    if (typeof value === 'object') return undefined
    if (Number(value) === 0 && !role.isCoreData) return new Date(0)
    return scale && new Date(timeOn(scale, Number(value)))
  }
  if (role.wouldClash(read)) return 'two that must differ are in the same millisecond'
  const remarks = [
    ...(numbers > 0 ? [scale ? `its numbers are read as ${scale.name}` : 'its zeros are the start of 1970'] : []),
    ...(survey.hasMicroseconds || survey.reals > 0 ? ['its times are kept to the millisecond'] : []),
  ]
  const remark = isDeclared && remarks.length === 0 ? undefined : ['is a date', ...remarks].join(', and ')
  return { kind: 'date', schema: t.date, read, remark }
}
