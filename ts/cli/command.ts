import { PulkaError } from '../base/errors.js'
import { quote } from '../base/values.js'
import type { Reached, ReachedStore } from '../remote/reach/reached.js'
import { UsageError } from './failure.js'
import type { Terminal } from './terminal.js'

export interface Option {
  /** What the help calls its value, or the values that it may have. A switch has none. */
  readonly value?: string | readonly string[]
  readonly help: string
}

/** What a command works with. The database is opened or attached to before it runs, and closed after. */
export interface Context {
  readonly reached: Reached
  /** What follows the folder. */
  readonly operands: readonly string[]
  readonly values: Readonly<Record<string, string | undefined>>
  readonly switches: ReadonlySet<string>
  readonly terminal: Terminal
}

/** What a command that opens no database works with. Its operands begin with the folder. */
export type UnopenedContext = Omit<Context, 'reached'>

export type Command = DatabaseCommand | UnopenedCommand

export interface DatabaseCommand extends CommandSyntax {
  readonly writes?: boolean
  /** For a command that cannot attach: what it says when an app has the database open. */
  readonly needsClosed?: string
  /** Resolves to the exit code, if that is not 0. */
  run(context: Context): Promise<unknown>
}

export interface UnopenedCommand extends CommandSyntax {
  runUnopened(context: UnopenedContext): Promise<unknown>
}

interface CommandSyntax {
  readonly summary: string
  /** What the help calls the first operand, if not `<folder>`. */
  readonly folder?: string
  /** What follows the folder, as the help shows it. */
  readonly usage: string
  readonly operands: readonly [least: number, most: number]
  readonly details?: string
  readonly options?: Readonly<Record<string, Option>>
}

/** For the commands that get data out of a damaged database. */
export const SALVAGE: Option = { help: 'Accept lost rows for good. Use it on a copy' }

export async function storeNamed({ reached }: Context, name: string): Promise<ReachedStore> {
  const store = reached.stores.get(name)
  if (store !== undefined) return store
  const names = [...reached.stores.keys()].map(quote).join(', ') || 'none'
  const isTree = (await reached.client.treeNames()).includes(name)
  if (!isTree && !reached.isWhole) {
    throw new PulkaError('FORBIDDEN', `The app does not share a store ${quote(name)}. It shares ${names}`, {
      store: name,
    })
  }
  const problem = isTree
    ? `${quote(name)} is a tree, whose types only the app knows, and not one of the database's stores`
    : `The database has no store ${quote(name)}`
  throw new PulkaError('NOT_FOUND', `${problem}. It has ${names}`, { store: name })
}

export function countOption({ values }: Context, name: string): number | undefined {
  const text = values[name]
  if (text === undefined) return undefined
  if (/^\d{1,15}$/.test(text)) return Number(text)
  throw new UsageError(`--${name} takes a whole number, not ${quote(text)}`)
}

/** Prints the outcome of a command as a sentence, or with `--json` as its facts. */
export function conclude({ switches, terminal }: UnopenedContext, sentence: string, facts: object): Promise<void> {
  return switches.has('json') ? terminal.printJson(facts) : terminal.printLine(sentence)
}
