import { type ErrorCode, PulkaError } from '../base/errors.js'

export const Exit = {
  ok: 0,
  failed: 1,
  usage: 2,
  notFound: 3,
  locked: 4,
  refused: 5,
  damaged: 6,
  wrongKey: 7,
  forbidden: 8,
} as const

/** A command line that makes no sense. */
export class UsageError extends Error {
  readonly code = 'USAGE'
}

/** Ends a command with no message: its output pipe was closed, or it was interrupted. */
export class Stop extends Error {
  constructor(readonly exitCode: number) {
    super()
  }
}

const EXITS: Partial<Record<ErrorCode, number>> = {
  NOT_FOUND: Exit.notFound,
  LOCKED: Exit.locked,
  FORBIDDEN: Exit.forbidden,
  INVALID_VALUE: Exit.refused,
  INVALID_KEY: Exit.refused,
  DUPLICATE_KEY: Exit.refused,
  UNIQUE_VIOLATION: Exit.refused,
  INTEGRITY: Exit.refused,
  LIMIT_EXCEEDED: Exit.refused,
  WRONG_KEY: Exit.wrongKey,
  CORRUPT: Exit.damaged,
  UNSUPPORTED_FORMAT: Exit.damaged,
}

export function exitCodeOf(error: unknown): number {
  if (error instanceof UsageError) return Exit.usage
  if (!(error instanceof PulkaError)) return Exit.failed
  // A record whose parent is missing is bad data, not a mistyped name.
  if (error.line !== undefined && error.code !== 'FORBIDDEN') return Exit.refused
  return EXITS[error.code] ?? Exit.failed
}
