// Testing JavaScript values, and showing them in messages. `instanceof` alone would refuse the values of another realm,
// such as Jest's.

/** The built-in kind of an object: `Object`, `Map`, `Date` and so on. */
export function tagOf(value: unknown): string {
  return Object.prototype.toString.call(value).slice(8, -1)
}

export function isBytes(value: unknown): value is Uint8Array {
  return ArrayBuffer.isView(value) && (value as Uint8Array)[Symbol.toStringTag] === 'Uint8Array'
}

/** Any object but an array. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
}

export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (!isRecord(value)) return false
  const prototype = Object.getPrototypeOf(value)
  return prototype === null || Object.getPrototypeOf(prototype) === null
}

/** The milliseconds of a `Date`, or `NaN` for an invalid date and for anything else. */
export function timeOf(value: unknown): number {
  try {
    return Date.prototype.getTime.call(value)
  } catch {
    return Number.NaN
  }
}

/** Whether a string has no lone surrogate, and so has a UTF-8 form. */
export const isWellFormed: (text: string) => boolean =
  'isWellFormed' in String.prototype
    ? (text) => (text as unknown as { isWellFormed(): boolean }).isWellFormed()
    : (text) => !/[\ud800-\udfff]/u.test(text)

/** Makes an ordinary own property, whatever the prototypes hold under that name. */
export function defineField(target: object, name: string, value: unknown): void {
  Object.defineProperty(target, name, { value, writable: true, enumerable: true, configurable: true })
}

const SHOWN_LENGTH = 60

/** A short account of a value for an error message. Text comes out escaped. */
export function show(value: unknown): string {
  switch (typeof value) {
    case 'string':
      return value.length > SHOWN_LENGTH ? `${quote(value.slice(0, SHOWN_LENGTH))}...` : quote(value)
    case 'bigint':
      return BigInt.asIntN(256, value) === value ? `${value}n` : 'a huge bigint'
    case 'function':
    case 'symbol':
      return `a ${typeof value}`
    case 'object': {
      if (value === null) return 'null'
      if (Array.isArray(value)) return `an array of length ${value.length}`
      const tag = tagOf(value)
      if (tag === 'Date' && Number.isNaN(timeOf(value))) return 'an invalid Date'
      if (tag === 'Object') return isPlainObject(value) ? 'an object' : 'an instance of a class'
      return `${/^[AEIO]/.test(tag) ? 'an' : 'a'} ${tag}`
    }
    default:
      return String(value)
  }
}

const SHOWN_BYTES = 32

/** As {@link show}, but a key or an indexed value is spelled out. */
export function showKey(key: unknown): string {
  if (Array.isArray(key)) return `[${key.map(showKey).join(', ')}]`
  if (!Number.isNaN(timeOf(key))) return (key as Date).toISOString()
  if (!isBytes(key)) return typeof key === 'bigint' ? String(key) : show(key)
  const digits = Array.from(key.subarray(0, SHOWN_BYTES), (byte) => byte.toString(16).padStart(2, '0'))
  return `0x${digits.join('')}${key.length > SHOWN_BYTES ? '...' : ''}`
}

/** A string literal. JSON leaves the second block of control characters as it is, and terminals obey some of them. */
export function quote(text: string): string {
  return JSON.stringify(text).replace(/[\x7f-\x9f]/g, (control) => `\\u00${control.charCodeAt(0).toString(16)}`)
}

/** About how many bytes a value takes. */
export function weightOf(value: unknown): number {
  if (typeof value === 'string' || value instanceof Uint8Array) return 8 + value.length
  if (typeof value !== 'object' || value === null) return 8
  let weight = 8
  for (const item of Symbol.iterator in value ? (value as Iterable<unknown>) : Object.values(value))
    weight += weightOf(item)
  return weight
}
