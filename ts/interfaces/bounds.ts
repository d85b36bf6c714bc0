import { checkOptions } from '../base/arguments.js'

/** The ends of a range. Those left out are open. */
export interface Bounds<T, Prefix = T> {
  /** Only what is greater than this. */
  readonly gt?: T
  /** Only what is greater than or equal to this. */
  readonly gte?: T
  /** Only what is less than this. */
  readonly lt?: T
  /** Only what is less than or equal to this. */
  readonly lte?: T
  /** The start of a string or of bytes, or the leading parts of a tuple. */
  readonly prefix?: Prefix
}

export const BOUNDS = ['gt', 'gte', 'lt', 'lte', 'prefix'] as const

export function checkBounds(what: string, bounds: unknown): Bounds<unknown> {
  return checkOptions(what, bounds as Bounds<unknown> | undefined, BOUNDS)
}
