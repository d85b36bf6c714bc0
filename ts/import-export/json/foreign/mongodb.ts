// MongoDB's extended JSON, as mongoexport and Compass write it: canonical, relaxed, or the older strict form.

import { isRecord } from '../../../base/values.js'
import { mismatch } from '../../../codecs/fault.js'
import { isNumber } from '../../../codecs/serde/cursor.js'
import { parseDate } from '../../../codecs/serde/dates.js'
import { INTEGER, notFinite } from '../../../codecs/serde/read-scalars.js'
import { isNumberKind } from '../../../codecs/shape/number-kinds.js'
import type { Dialect } from '../../convert-values.js'
import { fromBase64, type Unwrap } from './wrappers.js'

const UUID_SUBTYPE = 4
const BASE64 = /^[A-Za-z\d+/]*={0,2}$/
/** An ObjectId or a UUID. */
const ID = /^(?:[\da-f]{24}|[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12})$/i

function text(value: unknown): string {
  if (typeof value !== 'string') throw mismatch('a string', value)
  return value
}

function integer(value: unknown): number | bigint {
  const digits = typeof value === 'object' ? '' : String(value)
  if (!INTEGER.test(digits)) throw mismatch('the digits of an integer', value)
  return Number.isSafeInteger(Number(digits)) ? Number(digits) : BigInt(digits)
}

function float(value: unknown): number {
  const number = isNumber(text(value)) ? Number(value) : notFinite(text(value))
  if (number === undefined) throw mismatch('the digits of a number', value)
  return number
}

function binary(value: unknown, wrapper: Record<string, unknown>): Uint8Array | string {
  const [base64, subtype] = isRecord(value) ? [value.base64, value.subType] : [value, wrapper.$type]
  if (!BASE64.test(text(base64))) throw mismatch('base64', base64)
  const bytes = fromBase64(text(base64))
  if (Number(subtype) !== UUID_SUBTYPE || bytes.length !== 16) return bytes
  return Buffer.from(bytes)
    .toString('hex')
    .replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-')
}

const WRAPPERS = new Map<string, (value: unknown, wrapper: Record<string, unknown>) => unknown>([
  ['$oid', text],
  ['$uuid', text],
  ['$symbol', text],
  ['$numberInt', integer],
  ['$numberLong', integer],
  ['$numberDouble', float],
  // As text, which keeps every digit.
  ['$numberDecimal', text],
  ['$date', (value) => (typeof value === 'string' ? parseDate(value, 'utc') : new Date(Number(integer(value))))],
  ['$binary', binary],
  ['$timestamp', (value) => value],
  ['$regularExpression', (value) => value],
  ['$undefined', () => undefined],
])

export const unwrapMongo: Unwrap = (object) => {
  const names = Object.keys(object)
  const name = names.length === 2 && names.includes('$type') ? '$binary' : names.length === 1 ? names[0] : ''
  const unwrap = Object.hasOwn(object, name) ? WRAPPERS.get(name) : undefined
  return unwrap ? unwrap(object[name], object) : object
}

/** A decimal may go to a field of numbers, and an id to one of bytes. */
export const prepareMongo: Dialect['prepare'] = ({ kind }) => {
  if (kind === 'bytes') {
    return (value) =>
      typeof value === 'string' && ID.test(value) ? Buffer.from(value.replaceAll('-', ''), 'hex') : value
  }
  if (!isNumberKind(kind)) return undefined
  return (value) => {
    if (typeof value !== 'string' || !isNumber(value)) return value
    return INTEGER.test(value) ? integer(value) : Number(value)
  }
}
