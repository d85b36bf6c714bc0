import { parseArgs } from 'node:util'
import { PulkaError } from '../base/errors.js'
import { quote } from '../base/values.js'
import type { Command, Context, Option } from './command.js'
import { backups } from './commands/backups.js'
import { fromSqliteCommand } from './commands/from-sqlite.js'
import { info } from './commands/info.js'
import { backup, compact, restore, verify } from './commands/maintain.js'
import { get, list } from './commands/read.js'
import { schema } from './commands/schema.js'
import { studio } from './commands/studio.js'
import { exportCommand, importCommand } from './commands/transfer.js'
import { watch } from './commands/watch.js'
import { Exit, exitCodeOf, Stop, UsageError } from './failure.js'
import { COMMON_OPTIONS, commandHelp, generalHelp, usageOf } from './help.js'
import { reachFolder } from './opening.js'
import { Terminal } from './terminal.js'

declare const PULKA_VERSION: string

const COMMANDS: ReadonlyMap<string, Command> = new Map(
  Object.entries({
    info,
    schema,
    get,
    list,
    watch,
    studio,
    export: exportCommand,
    import: importCommand,
    'from-sqlite': fromSqliteCommand,
    verify,
    backup,
    backups,
    restore,
    compact,
  }),
)

/** Runs a command line, and resolves to its exit code. */
export async function run(args: readonly string[]): Promise<number> {
  const terminal = new Terminal()
  try {
    const code = await dispatch(args, terminal)
    return typeof code === 'number' ? code : Exit.ok
  } catch (error) {
    if (error instanceof Stop) return error.exitCode
    const { code, message, store, path, file, record, line, column, backup } = error as PulkaError
    const facts = { code, message, store, path, file, record, line, column, backup }
    terminal.note(args.includes('--json') ? JSON.stringify({ error: facts }) : `pulka: ${message}`)
    return exitCodeOf(error)
  } finally {
    terminal.clearProgress()
  }
}

async function dispatch(args: readonly string[], terminal: Terminal): Promise<unknown> {
  const at = args.findIndex((arg) => !arg.startsWith('-'))
  const [name, rest] = [args[at], args.filter((_, position) => position !== at)]
  if (name === 'help') return dispatch([...rest, '--help'], terminal)
  if (name === undefined) {
    const { switches } = parse(rest, { ...COMMON_OPTIONS, version: { help: '' } })
    if (switches.has('version')) return terminal.printLine(PULKA_VERSION)
    if (switches.has('help')) return terminal.print(generalHelp(COMMANDS))
    process.stderr.write(generalHelp(COMMANDS))
    return Exit.usage
  }
  const command = COMMANDS.get(name)
  if (command === undefined) {
    throw new UsageError(`There is no command ${quote(name)}. There are ${[...COMMANDS.keys()].join(', ')}`)
  }
  const { operands: given, ...options } = parse(rest, { ...command.options, ...COMMON_OPTIONS })
  if (options.switches.has('help')) return terminal.print(commandHelp(name, command))
  const [[folder, ...operands], [least, most]] = [given, command.operands]
  if (!folder || operands.length < least || operands.length > most) {
    throw new UsageError(`Too ${operands.length > most ? 'many' : 'few'} arguments. Usage: ${usageOf(name, command)}`)
  }
  if ('runUnopened' in command) return command.runUnopened({ operands: given, terminal, ...options })
  const reached = await reachFolder(folder, options.switches, {
    write: command.writes,
    needsClosed: command.needsClosed,
  })
  try {
    return await command.run({ reached, operands, terminal, ...options })
  } catch (error) {
    if (!reached.isShared || (error as PulkaError).code !== 'CLOSED') throw error
    const outcome = command.writes ? '. Either all of it was saved, or none' : ''
    throw new PulkaError('CLOSED', `The app ended or closed the database while ${name} ran${outcome}`)
  } finally {
    await reached.close()
  }
}

/** Hides a negative number from `parseArgs`, which takes it for options. No real argument holds a NUL. */
const MASK = '\0'

function parse(
  args: readonly string[],
  known: Readonly<Record<string, Option>>,
): Pick<Context, 'operands' | 'values' | 'switches'> {
  const types = Object.entries(known).map(([name, { value }]) => [name, { type: value ? 'string' : 'boolean' }])
  const { tokens } = parseArgs({
    args: args.map((arg) => (/^-\d/.test(arg) ? MASK + arg : arg)),
    options: { ...Object.fromEntries(types), help: { type: 'boolean', short: 'h' } },
    strict: false,
    tokens: true,
  })
  const parsed = { operands: [] as string[], values: {} as Record<string, string>, switches: new Set<string>() }
  for (const token of tokens) {
    if (token.kind === 'positional') parsed.operands.push(token.value.replace(MASK, ''))
    if (token.kind !== 'option') continue
    const { name, rawName } = token
    if (!Object.hasOwn(known, name)) {
      const names = Object.keys(known).map((one) => `--${one}`)
      throw new UsageError(`There is no option ${quote(rawName)} here. There are ${names.join(', ')}`)
    }
    const [wanted, value] = [known[name].value, token.value?.replace(MASK, '')]
    if (wanted === undefined) {
      if (value !== undefined) throw new UsageError(`${rawName} takes no value`)
      parsed.switches.add(name)
    } else if (value === undefined || (!token.inlineValue && value.startsWith('--'))) {
      throw new UsageError(`${rawName} needs a value`)
    } else if (typeof wanted !== 'string' && !wanted.includes(value)) {
      throw new UsageError(`${rawName} takes ${wanted.join(', ')}, not ${quote(value)}`)
    } else {
      parsed.values[name] = value
    }
  }
  return parsed
}
