// Warnings are for likely mistakes that cannot be errors, because released programs that make them still run.

export type WarningCode =
  | 'PULKA_TWO_PARENTS'
  | 'PULKA_MEMORY_PATH'
  | 'PULKA_ORDER_DROPPED'
  | 'PULKA_MIGRATION_UNDEFINED'
  | 'PULKA_MIGRATION_FAILED'
  | 'PULKA_FOREIGN_JSON'
  | 'PULKA_GUESSED_ENCODING'
  | 'PULKA_GUESSED_HEADER'
  | 'PULKA_DOUBTFUL_DATE'
  | 'PULKA_LISTENER_FAILED'
  | 'PULKA_BACKUP_FAILED'

interface Host {
  readonly process?: { emitWarning?(message: string, options: { type: string; code: string }): void }
}

/** A process warning. A page has no process, and gets it on its console. */
export function warn(code: WarningCode, message: string): void {
  const { process } = globalThis as Host
  if (typeof process?.emitWarning === 'function') process.emitWarning(message, { type: 'PulkaWarning', code })
  else console.warn(`[${code}] PulkaWarning: ${message}`)
}

const given = new WeakMap<object, Set<string>>()

/** Gives each message once for as long as `owner` lives. */
export function warnOnce(owner: object, code: WarningCode, message: string): void {
  const messages = given.get(owner) ?? new Set()
  if (messages.has(message)) return
  given.set(owner, messages.add(message))
  warn(code, message)
}
