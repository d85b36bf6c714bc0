// Catches calls that would do more, or less, than their author meant.

import { PulkaError } from '../../base/errors.js'
import { isPlainObject, quote, show, tagOf } from '../../base/values.js'
import { warnOnce } from '../../base/warnings.js'
import { BOUNDS, type Bounds } from '../bounds.js'

/** No key and no indexed value is a plain object, so one of those is a set of bounds. */
export function isBounds(wanted: unknown): wanted is Bounds<unknown> {
  return typeof wanted === 'object' && tagOf(wanted) === 'Object'
}

/**
 * Whether a condition names bounds that are all `undefined`, such as `{ lt: undefined }`, and so matches everything.
 */
export function isUnset(bounds: unknown): boolean {
  if (!isBounds(bounds)) return bounds === undefined
  return BOUNDS.every((name) => bounds[name] === undefined) && BOUNDS.some((name) => name in bounds)
}

/** `condition` is a step that {@link isUnset}, if the query has one. */
export function refuseUnset(action: 'remove' | 'update', store: string, condition: string | undefined): void {
  if (condition === undefined) return
  throw new PulkaError(
    'INVALID_VALUE',
    `Every bound of ${condition} is undefined, so it would not narrow what is ${action}d in ${quote(store)}. ` +
      `Give it a bound, or leave the condition out to ${action} without it`,
    { store },
  )
}

/**
 * Refuses a condition given to a call that removes everything, such as `clear()`. Other arguments are ignored, since
 * the call may be an event handler that gets an event.
 */
export function refuseCondition(call: string, [argument]: readonly unknown[], instead: string): void {
  if (typeof argument === 'function' || (isPlainObject(argument) && BOUNDS.some((name) => name in argument))) {
    throw new PulkaError('INVALID_VALUE', `${call} takes no condition, and would ignore this one. ${instead}`)
  }
}

export function checkRemoveArguments(given: readonly unknown[]): void {
  refuseCondition("A query's remove()", given, 'Narrow the query first')
}

/** `more` is what `orderBy` got after its index. */
export function warnOfDirection(owner: object, store: string, index: unknown, more: readonly unknown[]): void {
  const dropped = more.find((one) => one !== undefined && !(typeof one === 'string' && /^asc(ending)?$/i.test(one)))
  if (dropped === undefined) return
  warnOnce(
    owner,
    'PULKA_ORDER_DROPPED',
    `orderBy(${show(index)}, …) on ${quote(store)} takes one index, orders upwards, and ignores any other argument. ` +
      "For a descending order, add .reverse(), or name fields: orderBy({ field: 'desc' })",
  )
}

export function warnOfSecondOrder(owner: object, store: string, first: string | undefined, second: string): void {
  if (first === undefined || first === second) return
  warnOnce(
    owner,
    'PULKA_ORDER_DROPPED',
    `orderBy(${quote(second)}) on ${quote(store)} replaces the orderBy(${quote(first)}) before it. ` +
      "To order by several fields, name them: orderBy({ first: 'asc', second: 'desc' })",
  )
}
