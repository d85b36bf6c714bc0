/** The stable codes that a {@link PulkaError} can carry. */
export type ErrorCode =
  | 'INVALID_SCHEMA'
  | 'INVALID_VALUE'
  | 'INVALID_KEY'
  | 'DUPLICATE_KEY'
  | 'UNIQUE_VIOLATION'
  | 'NOT_FOUND'
  | 'INTEGRITY'
  | 'UNREGISTERED_ENTITY'
  | 'SCHEMA_MISMATCH'
  | 'ASYNC_TRANSACTION'
  | 'LIMIT_EXCEEDED'
  | 'WATCH_OVERFLOW'
  | 'CONFLICT'
  | 'LOCKED'
  | 'CLOSED'
  | 'CORRUPT'
  | 'UNSUPPORTED_FORMAT'
  | 'WRONG_KEY'
  | 'IO'
  | 'INTERNAL'
  | 'UNDEFINED_RANGE'
  | 'RANGE_FULL'
  | 'UNDEFINED_NAMESPACE'
  | 'KEY_RESERVED'
  | 'FORBIDDEN'

/**
 * The error that pulka throws. Its `code` is stable, and its other properties give the details.
 *
 * @example
 * try {
 *   db.store(User).remove('ada@example.com')
 * } catch (error) {
 *   if (error instanceof PulkaError && error.code === 'INTEGRITY') console.log(error.blockers)
 * }
 */
export class PulkaError extends Error {
  /** What went wrong. Test this rather than the message, whose wording may change. */
  readonly code: ErrorCode
  /** The store concerned. */
  declare readonly store?: string
  /** The key concerned. */
  declare readonly key?: unknown
  /** Where in a value the fault is, such as `tags[2].label`; for a fault of a file, its path. */
  declare readonly path?: string
  /** Further facts, which depend on the code: `blockers` for `INTEGRITY`, for example. */
  readonly [fact: string]: unknown

  /** Makes an error. Each of `facts` becomes a property. */
  constructor(code: ErrorCode, message: string, facts: Readonly<Record<string, unknown>> = {}) {
    const { cause, ...rest } = facts
    super(message, cause === undefined ? undefined : { cause })
    Object.assign(this, rest)
    this.code = code
  }
}

// On the prototype and spelled out, so that it survives minifying and heads the stack trace.
PulkaError.prototype.name = 'PulkaError'
