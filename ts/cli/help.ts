import type { Command, Option } from './command.js'

export const COMMON_OPTIONS: Readonly<Record<string, Option>> = {
  json: { help: 'Print results and errors as JSON' },
  help: { help: 'Show the help, of one command too' },
}

function list(rows: readonly (readonly [string, string])[]): string {
  const width = Math.max(...rows.map(([term]) => term.length))
  return rows.map(([term, meaning]) => `  ${term.padEnd(width)}  ${meaning}\n`).join('')
}

function listOptions(options: Readonly<Record<string, Option>>): string {
  return list(
    Object.entries(options).map(([name, { value, help }]) => {
      const shown = typeof value === 'string' ? ` <${value}>` : value ? ` ${value.join('|')}` : ''
      return [`--${name}${shown}`, help]
    }),
  )
}

export function usageOf(name: string, { folder = '<folder>', usage }: Command): string {
  return `pulka ${name} ${folder} ${usage}`.trimEnd()
}

export function commandHelp(name: string, command: Command): string {
  const details = command.details ? `\n${command.details}\n` : ''
  const options = listOptions({ ...command.options, ...COMMON_OPTIONS })
  return `Usage: ${usageOf(name, command)} [options]\n\n${command.summary}.\n${details}\nOptions:\n${options}`
}

export function generalHelp(commands: ReadonlyMap<string, Command>): string {
  return `Usage: pulka <command> <folder> [arguments] [options]

Reads and looks after a pulka database, without the code of its app. While
the app runs, it must have opened the database with \`share: true\`.

Commands:
${list([...commands].map(([name, { summary }]) => [name, summary]))}
Options:
${listOptions({ ...COMMON_OPTIONS, version: { help: 'Show the version' } })}
Examples:
  pulka info ./data
  pulka get ./data user ada@example.com
  pulka schema ./data --format rust > model.rs

The key of an encrypted database comes from PULKA_PASSPHRASE, from PULKA_KEY
(64 hexadecimal digits), or from a prompt.

Exit codes:
  0 done, 1 failed, 2 usage, 3 not found, 4 in use, 5 data refused, 6 damaged,
  7 wrong key, 8 not granted
`
}
