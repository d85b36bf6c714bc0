// Runs the project's tools without a shell, so that arguments and paths mean the same on every system.
import { spawnSync } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

export const root = fileURLToPath(new URL('..', import.meta.url))

export const readJson = (...path) => JSON.parse(readFileSync(join(...path), 'utf8'))

export const manifest = readJson(root, 'package.json')

export function fail(message) {
  console.error(message)
  process.exit(1)
}

/** Runs a program in the checkout. If it fails, this process ends with its status. */
export function run(program, args, options = {}) {
  const { error, status, signal, stdout } = spawnSync(program, args, { cwd: root, stdio: 'inherit', ...options })
  if (error) fail(`Could not run ${program}: ${error.message}`)
  if (signal) fail(`${[program, ...args].join(' ')} ended with ${signal}`)
  if (status !== 0) process.exit(status)
  return stdout
}

/** The same, and returns what the program prints. */
export const output = (program, args, options) =>
  run(program, args, { stdio: ['ignore', 'pipe', 'inherit'], encoding: 'utf8', maxBuffer: 1 << 26, ...options }).trim()

/** The script behind a package's command. The shims in `node_modules/.bin` need a shell on Windows. */
export function toolPath(name, command) {
  const folder = join(root, 'node_modules', name)
  const { bin } = readJson(folder, 'package.json')
  return join(folder, typeof bin === 'string' ? bin : bin[command])
}

export const tool = (name, command, args, options) => run(process.execPath, [toolPath(name, command), ...args], options)

/** The program and arguments that run npm, which on Windows is a batch file that only a shell could start. */
export function npmCommand(args) {
  const cli = process.env.npm_execpath
  if (cli?.endsWith('npm-cli.js')) return [process.execPath, [cli, ...args]]
  if (process.platform !== 'win32') return ['npm', args]
  return [process.execPath, [join(process.execPath, '../node_modules/npm/bin/npm-cli.js'), ...args]]
}
