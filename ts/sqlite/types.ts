// Choosing a field's type from a column's declaration and its values. No choice loses a value.

import { dateFrom, parseDate } from '../schema/serde/dates.js'
import { t } from '../schema/t.js'
import type { Schema } from '../schema/types.js'
import type { Column } from './declarations.js'
import type { Stored } from './source.js'
import type { Survey } from './survey.js'

export interface FieldType {
  /** Without the option that a nullable column adds. */
  readonly schema: Schema
  readonly canBeKey?: boolean
  readonly canBeIndexed?: boolean
  /** Whether text must be fetched as its bytes. */
  readonly readsBytes?: boolean
  /** What the user should know of the choice, as the rest of a sentence about the column. */
  readonly remark?: string
  read(value: NonNullable<Stored>): unknown
}

/** What the column is for, beside its values. */
export interface Role {
  /** A key or a foreign key, whose numbers are neither flags nor times. */
  readonly isId: boolean
  /** Whether a CHECK allows only 0 and 1. */
  readonly isChecked: boolean
  /** Whether its texts may become dates. Two spellings of one moment would break a unique index. */
  mayBeDates(): boolean
}

const FLAG_NAME =
  /^(is|has|can|was|should)_|(^|_)(done|active|enabled|disabled|visible|hidden|deleted|archived|completed|published|verified|flag)$/
const COUNT_NAME =
  /(^|_)(id|no|num|number|n|count|qty|quantity|amount|total|price|index|position|order|rank|level|version|size|score|stock|age|priority|status|type|kind)$/
const TIME_NAME = /(^|_)(at|on|date|time|timestamp|ts|created|updated|modified|expires|due)$|^(date|time)_|^[acm]time$/

const same = (value: unknown): unknown => value
const keyType = (schema: Schema, read: FieldType['read'] = same): FieldType => ({
  schema,
  read,
  canBeKey: true,
  canBeIndexed: true,
})

/** The type of a key that a table lacked. */
export const ROW_NUMBER = /* @__PURE__ */ keyType(t.u32, Number)

export function chooseType({ name, type }: Column, survey: Survey, role: Role): FieldType {
  const words = name.replace(/([a-z\d])([A-Z])|[ -]/g, (_, a = '', b = '') => `${a}_${b}`).toLowerCase()
  const { integers, reals, numbers, texts, blobs, least, most } = survey
  const isEmpty = numbers + texts + blobs === 0

  if (reals + texts + blobs === 0 && least >= 0n && most <= 1n && !role.isId) {
    const isDeclared = /BOOL|^BIT\b|^TINYINT ?\(1\)/i.test(type) || role.isChecked
    const isNamed = FLAG_NAME.test(words) && (integers > 0 || /INT/i.test(type))
    if (isDeclared || isNamed || (least === 0n && most === 1n && !COUNT_NAME.test(words))) {
      const remark = isDeclared ? undefined : 'holds only 0 and 1, and is a boolean'
      return { schema: t.bool, read: (value) => value === 1n, canBeIndexed: true, remark }
    }
  }
  const date = blobs === 0 ? dateType(/DATE|TIMESTAMP/i.test(type), TIME_NAME.test(words), survey, role) : undefined
  if (date !== undefined) return date
  if (isEmpty) return declaredType(type, survey, role)

  const areSafe = least >= Number.MIN_SAFE_INTEGER && most <= Number.MAX_SAFE_INTEGER
  if (texts + blobs === 0) {
    // A column of prices holds integers wherever the cents are 0.
    if (areSafe && (reals > 0 || (!role.isId && /DEC|NUM|MONEY/i.test(type)))) return floatType()
    if (reals === 0) return integerType(type, survey, role)
  }
  if (numbers === 0 && (survey.hasBadText || (blobs > 0 && texts === 0))) {
    const remark = survey.hasBadText ? 'holds text that is not UTF-8, and is bytes' : undefined
    return { ...keyType(t.bytes), readsBytes: survey.hasBadText, remark }
  }
  if (numbers + blobs === 0) {
    const read = survey.hasNul ? (bytes: unknown) => Buffer.from(bytes as Uint8Array).toString() : same
    return { ...keyType(t.string, read), readsBytes: survey.hasNul }
  }
  if (blobs === 0 && areSafe && !survey.hasInfinity && !survey.hasBadText) {
    const read = (value: Stored): unknown => (typeof value === 'bigint' ? Number(value) : value)
    return { schema: t.json, read, remark: 'holds both numbers and text, and is t.json' }
  }
  return {
    schema: t.enum({ integer: t.i64, real: t.f64, text: t.string, blob: t.bytes }),
    read: (value) => ({ type: VARIANTS[typeof value] ?? 'blob', value }),
    readsBytes: survey.hasBadText,
    remark: 'holds values of several kinds, and is an enum with a variant for each',
  }
}

const VARIANTS: Readonly<Record<string, string>> = { bigint: 'integer', number: 'real', string: 'text' }

function floatType(): FieldType {
  return { schema: t.f64, read: Number, canBeIndexed: true }
}

/** By SQLite's rules of affinity, for a column with no values. */
function declaredType(type: string, survey: Survey, role: Role): FieldType {
  if (/INT/i.test(type)) return integerType(type, survey, role)
  if (/BLOB/i.test(type)) return keyType(t.bytes)
  return /REAL|FLOA|DOUB|DEC|NUM|MONEY/i.test(type) ? floatType() : keyType(t.string)
}

/** A `number` where 32 bits will do. An id is unsigned if it can be, as `saveNext` needs. */
function integerType(type: string, { least, most }: Survey, { isId }: Role): FieldType {
  const isUnsigned = isId && least >= 0n
  const isWide = /BIG|INT8|INT64/i.test(type) || least < -(2n ** 31n) || most >= 2n ** (isUnsigned ? 32n : 31n)
  if (isWide) return keyType(isUnsigned ? t.u64 : t.i64)
  return keyType(isUnsigned ? t.u32 : t.i32, Number)
}

function dateType(isDeclared: boolean, isNamed: boolean, survey: Survey, role: Role): FieldType | undefined {
  const { texts, numbers, units } = survey
  if (!survey.areTextsDates || survey.hasNul || !survey.areTimesValid) return undefined
  if (numbers > 0 && (role.isId || !(isDeclared || (isNamed && units.size > 0 && survey.areTimesRecent))))
    return undefined
  if (texts === 0 ? numbers === 0 && !isDeclared : (role.isId && !isDeclared) || !role.mayBeDates()) return undefined
  // Milliseconds from the first months of 1970 look like seconds, so the largest unit is that of the whole column.
  const unit = units.has('milliseconds') ? 'milliseconds' : units.has('seconds') ? 'seconds' : 'Julian days'
  if (unit === 'milliseconds' && units.size > 1 && survey.areTimesRecent) return undefined
  // Numbers such as 2024 or 20240517 are no seconds.
  if (unit === 'seconds' && survey.reals === 0 && survey.least > -1e8 && survey.most < 1e8) return undefined
  const read = (value: Stored): Date => {
    if (typeof value === 'string') return parseDate(value, 'utc')
    return Number(value) === 0 ? new Date(0) : dateFrom(Number(value), unit)
  }
  const remarks = [
    ...(numbers > 0 ? [`its numbers are read as ${units.size === 0 ? 'seconds' : unit}`] : []),
    ...(survey.hasMicroseconds ? ['its times are cut to milliseconds'] : []),
  ]
  const remark = isDeclared && remarks.length === 0 ? undefined : ['is a date', ...remarks].join(', and ')
  return { ...keyType(t.date, read), remark }
}
