import { PulkaError } from './errors.js'
import { isWellFormed, show, tagOf } from './values.js'

/** The error for an argument or an option that is not what it must be. */
export function badArgument(what: string, expected: string, received: unknown): PulkaError {
  return new PulkaError('INVALID_VALUE', `${what} must be ${expected}, not ${show(received)}`, { expected })
}

const NO_OPTIONS = Object.freeze({})

/** Refuses what is not an options object, and options that do not exist, which are mostly typos. */
export function checkOptions<T extends object>(
  what: string,
  options: T | undefined,
  known: readonly (keyof T & string)[],
): Partial<T> {
  if (options === undefined) return NO_OPTIONS
  if (tagOf(options) !== 'Object') throw badArgument(`The options of ${what}`, 'an object', options)
  for (const name of Object.keys(options)) {
    if (!known.includes(name as keyof T & string)) {
      throw new PulkaError('INVALID_VALUE', `${what} has no option ${show(name)}. It takes ${known.join(', ')}`)
    }
  }
  return options
}

export function checkFlag(what: string, flag: unknown): boolean {
  if (flag !== undefined && typeof flag !== 'boolean') throw badArgument(what, 'true or false', flag)
  return flag === true
}

export function checkCount(what: string, count: unknown, least = 0): number {
  if (typeof count === 'number' && count >= least && (Number.isSafeInteger(count) || count === Infinity)) return count
  throw badArgument(what, `a whole number, ${least} or more`, count)
}

export function checkFunction<T>(what: string, fn: T): T & {} {
  if (typeof fn !== 'function') throw badArgument(what, 'a function', fn)
  return fn
}

export function checkOptionalFunction<T>(what: string, fn: T): T {
  return fn === undefined ? fn : checkFunction(what, fn)
}

export function checkIterable<T>(what: string, items: Iterable<T>): Iterable<T> {
  if (typeof items !== 'object' || typeof items?.[Symbol.iterator] !== 'function') {
    throw badArgument(what, 'an array or another iterable', items)
  }
  return items
}

/** A string that is not empty and that UTF-8 can hold. */
export function checkName(what: string, name: unknown): string {
  if (typeof name === 'string' && name !== '' && isWellFormed(name)) return name
  throw badArgument(what, 'a string that is not empty and has no lone surrogate', name)
}

export function checkChoice<T extends string>(what: string, choice: T, choices: readonly T[]): T {
  if (!choices.includes(choice)) throw badArgument(what, `one of ${choices.map(show).join(', ')}`, choice)
  return choice
}
