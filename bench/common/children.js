// Running a measurement in a process of its own.
import { execFileSync, spawnSync } from 'node:child_process'
import { mkdtempSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

export const here = fileURLToPath(new URL('..', import.meta.url))

/** The folder is beside the benchmark, since the system's temporary folder may be in memory. */
export function withFolder(use) {
  const folder = mkdtempSync(join(here, '.data-'))
  try {
    return use(folder)
  } finally {
    rmSync(folder, { recursive: true, force: true })
  }
}

export const runJson = (program, args) =>
  JSON.parse(execFileSync(program, args, { stdio: ['ignore', 'pipe', 'inherit'] }))

export const runScript = (script, ...args) => runJson(process.execPath, [join(here, script), ...args.map(String)])

/** The same, for a script that ends by killing itself. */
export function runUntilKilled(script, ...args) {
  const { status, signal } = spawnSync(process.execPath, [join(here, script), ...args.map(String)], {
    stdio: 'inherit',
  })
  if (status === 0 || (signal !== 'SIGKILL' && process.platform !== 'win32'))
    throw new Error(`${script} was not killed`)
}

/** The sides in the order for a round. Each round starts with another, so that none always comes first. */
export const inTurn = (sides, round) => sides.map((_, at) => sides[(at + round) % sides.length])
