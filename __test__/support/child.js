// How the tests run other code: a command, or a function as a process or a thread of its own.
import { spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { Worker } from 'node:worker_threads'

/** A child that hangs is killed, so that its test fails and leaves nothing running. */
const LIMITS = { timeout: 240_000, killSignal: 'SIGKILL' }

/** Starts a command. `options` are those of `spawn`. */
export function startCommand(command, args, options) {
  return spawn(command, args, { ...LIMITS, ...options })
}

/** Waits for a started child, and gives how it ended: `{ code, signal, stdout, stderr }`. */
export async function finish(child) {
  const text = async (stream) => Buffer.concat(await stream.toArray()).toString()
  const [[code, signal], stdout, stderr] = await Promise.all([
    once(child, 'close'),
    text(child.stdout),
    text(child.stderr),
  ])
  return { code, signal, stdout, stderr }
}

/** Runs a command with `input` on its standard input, and gives how it ended. */
export function runCommand(command, args, { input, ...options } = {}) {
  const child = startCommand(command, args, options)
  // A child may end without reading its input.
  child.stdin.on('error', () => {}).end(input)
  return finish(child)
}

/** The same, blocking. It throws if the command cannot start or is stopped by the time limit. */
export function runCommandSync(command, args, options) {
  const settings = { ...LIMITS, encoding: 'utf8', maxBuffer: 1 << 28, ...options }
  const { error, status: code, signal, stdout, stderr } = spawnSync(command, args, settings)
  if (error) throw error
  return { code, signal, stdout, stderr }
}

/** What a command prints. It throws, with all the output, unless the command succeeds. */
export function outputOf(command, args, options) {
  const { code, signal, stdout, stderr } = runCommandSync(command, args, options)
  if (code !== 0) throw new Error(`${[command, ...args].join(' ')} ended with ${signal ?? code}:\n${stdout}${stderr}`)
  return stdout
}

/**
 * The ways to run a function as a program of its own. The function is sent as source, so it cannot see the variables
 * around it. Its one parameter has the exports of pulka, those of the modules at `urls`, and the JSON data `args`.
 */
export function programsWith(...urls) {
  const imports = [import.meta.resolve('pulka'), ...urls].map((url) => `...(await import(${JSON.stringify(url)}))`)

  /** The source of a module that calls `program`, and hands the result to the function `deliver`. */
  function sourceOf(program, args, deliver = '() => {}') {
    return `const result = await (${program})({ ${imports.join(', ')}, ...${JSON.stringify(args ?? {})} })
    ;(${deliver})(result)`
  }

  /** Starts a process, which prints its result as JSON. `prefix` is a command that runs Node, such as strace. */
  function start(program, args, { prefix = [], ...options } = {}) {
    const source = sourceOf(program, args, '(result) => result !== undefined && console.log(JSON.stringify(result))')
    const [command, ...rest] = [...prefix, process.execPath, '--input-type=module', '--eval', source]
    return startCommand(command, rest, { timeout: 120_000, ...options })
  }

  /** Runs a process, and gives how it ended. */
  function inProcess(program, args, options) {
    return finish(start(program, args, options))
  }

  /** Runs a process that must succeed in silence, and gives its result. */
  async function run(program, args, options) {
    const { code, signal, stdout, stderr } = await inProcess(program, args, options)
    if (code !== 0 || stderr !== '') throw new Error(`The program ended with ${signal ?? code}: ${stderr}`)
    return stdout === '' ? undefined : JSON.parse(stdout)
  }

  /** Runs a process that must end by killing itself, and gives what it printed. */
  async function crash(program, args) {
    const { code, stdout, stderr } = await inProcess(program, args)
    if (code === 0 || stderr !== '') throw new Error(`The program did not kill itself: ${stderr}`)
    return stdout
  }

  /** Starts a thread, which posts its result as a message. `options` are those of `Worker`. */
  function startWorker(program, args, options) {
    const deliver = "(result) => import('node:worker_threads').then((it) => it.parentPort.postMessage(result))"
    return new Worker(new URL(`data:text/javascript,${encodeURIComponent(sourceOf(program, args, deliver))}`), options)
  }

  /** Runs a thread, and gives its result once it has ended. */
  async function inWorker(program, args) {
    const worker = startWorker(program, args)
    const [[result]] = await Promise.all([once(worker, 'message'), once(worker, 'exit')])
    return result
  }

  return { start, inProcess, run, crash, startWorker, inWorker }
}

export const { inProcess, inWorker, startWorker } = programsWith(import.meta.resolve('pulka/stores'))
