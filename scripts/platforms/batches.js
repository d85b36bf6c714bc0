// Runs the tests a folder at a time, on every core, for a system that may crash under them.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { readdirSync } from 'node:fs'
import { availableParallelism } from 'node:os'
import { join } from 'node:path'
import { fail } from '../run.js'

/** The exit code which says that the system failed, and not a test. */
export const SYSTEM_CRASHED = 75
const TRIES = 3

/** Each folder with its test files. The largest come first, so that the cores finish together. */
function batchesOf(checkout) {
  const files = readdirSync(join(checkout, '__test__'), { recursive: true }).filter((file) => file.endsWith('.test.js'))
  const folderOf = (file) => file.split('/')[0]
  const filesIn = (folder) => files.filter((file) => folderOf(file) === folder).map((file) => `__test__/${file}`)
  const batches = Array.from(new Set(files.map(folderOf)), (folder) => [folder, filesIn(folder)])
  return batches.sort((a, b) => b[1].length - a[1].length)
}

/** Prints the output in one piece, since other batches run meanwhile. */
async function statusOf(title, [program, args]) {
  const [child, chunks] = [spawn(program, args, { stdio: ['ignore', 'pipe', 'pipe'] }), []]
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => chunks.push(chunk))
  const [status, signal] = await once(child, 'close')
  console.log(`${title}\n${Buffer.concat(chunks)}`)
  if (signal) fail(`${title} ended with ${signal}`)
  return status
}

/** `commandFor` gives the program and arguments that run some test files in a fresh system. */
export async function runBatches(checkout, commandFor) {
  const [waiting, failed] = [batchesOf(checkout), []]
  const lane = async () => {
    while (waiting.length > 0) {
      const [folder, files] = waiting.shift()
      let status = SYSTEM_CRASHED
      for (let tries = 0; tries < TRIES && status === SYSTEM_CRASHED; tries++) {
        status = await statusOf(`__test__/${folder}${tries > 0 ? ', again after a crash' : ''}`, commandFor(files))
      }
      if (status !== 0) failed.push(folder)
    }
  }
  await Promise.all(Array.from({ length: availableParallelism() }, lane))
  if (failed.length > 0) fail(`Tests failed in: ${failed.join(', ')}`)
}
