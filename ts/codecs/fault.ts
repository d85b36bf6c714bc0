import { PulkaError } from '../base/errors.js'
import { quote, show } from '../base/values.js'
import { MAX_DEPTH } from './limits.js'

export type PathStep = string | number

/**
 * A failure on its way up from inside a value. Each container adds its step to the path, so the
 * successful case keeps no path at all. It becomes a `PulkaError` before it leaves a codec.
 */
export class Fault {
  readonly path: PathStep[] = []

  constructor(
    readonly kind: 'invalid' | 'limit' | 'corrupt',
    readonly problem: string,
    readonly facts?: Readonly<Record<string, unknown>>,
  ) {}
}

export function mismatch(expected: string, value: unknown): Fault {
  const received = show(value)
  return new Fault('invalid', `expected ${expected}, got ${received}`, { expected, received })
}

export function corrupt(problem: string): Fault {
  return new Fault('corrupt', problem)
}

export function overLimit(problem: string, limit: number): Fault {
  return new Fault('limit', problem, { limit })
}

export function tooDeep(): Fault {
  return overLimit(`it nests more than ${MAX_DEPTH} levels deep, or contains itself`, MAX_DEPTH)
}

/** Notes where a fault happened. What the user's own code threw passes through untouched. */
export function within(error: unknown, ...steps: PathStep[]): unknown {
  if (error instanceof Fault) error.path.unshift(...steps)
  return error
}

const IDENTIFIER = String.raw`^[\p{L}_$][\p{L}\p{N}_$]*$`
let identifier: RegExp | undefined

function isIdentifier(name: string): boolean {
  // Built on first use: as a literal, it would take half a millisecond of every program's start.
  identifier ??= new RegExp(IDENTIFIER, 'u')
  return identifier.test(name)
}

/** `tags[2].label` */
export function formatPath(steps: readonly PathStep[]): string {
  let path = ''
  for (const step of steps) {
    if (typeof step === 'number') path += `[${step}]`
    else if (isIdentifier(step)) path += path === '' ? step : `.${step}`
    else path += `[${quote(step)}]`
  }
  return path
}

const SHOWN_STEPS = 16

/** The error that the user sees for whatever was thrown while a value or a key was written or read. */
export function toPulkaError(error: unknown, subject: 'value' | 'key', store: string | undefined): unknown {
  if (!(error instanceof Fault)) return error
  const { kind, problem } = error
  const path = formatPath(error.path)
  const shown = error.path.length > SHOWN_STEPS ? `${formatPath(error.path.slice(0, SHOWN_STEPS))}...` : path
  const place = `${store === undefined ? '' : ` in store ${quote(store)}`}${path === '' ? '' : ` at ${shown}`}`
  const facts = { ...(store === undefined ? {} : { store }), path, ...error.facts }
  if (kind === 'limit') return new PulkaError('LIMIT_EXCEEDED', `Oversized ${subject}${place}: ${problem}`, facts)
  if (kind === 'corrupt') return new PulkaError('CORRUPT', `Damaged ${subject}${place}: ${problem}`, facts)
  const code = subject === 'key' ? 'INVALID_KEY' : 'INVALID_VALUE'
  return new PulkaError(code, `Invalid ${subject}${place}: ${problem}`, facts)
}

export function invalidSchema(message: string, facts?: Readonly<Record<string, unknown>>): PulkaError {
  return new PulkaError('INVALID_SCHEMA', message, facts)
}
