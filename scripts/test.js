// npm test [-- arguments for ava]: sets up, builds and tests. With arguments, the Rust tests are left out.
import { spawn } from 'node:child_process'
import { closeSync, mkdirSync, openSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { checkBindingTypes } from './binding-types.js'
import { fail, root, tool } from './run.js'
import { build, preferPinnedRust } from './setup.js'

/**
 * Starts cargo now, since linking the addon leaves all cores but one idle. It returns the function that waits for it and
 * shows its output. That goes through a file, because the build keeps this process from reading a pipe.
 */
function cargoMeanwhile(...command) {
  mkdirSync(join(root, 'target'), { recursive: true })
  const log = join(root, 'target', `cargo-${command[0]}.log`)
  const file = openSync(log, 'w')
  const cargo = spawn('cargo', command, { cwd: root, stdio: ['ignore', file, file] })
  closeSync(file)
  process.on('exit', () => cargo.kill())
  const ended = new Promise((resolve) => cargo.on('error', resolve).on('exit', resolve))
  return async () => {
    const status = await ended
    await new Promise((resolve) => process.stdout.write(readFileSync(log), resolve))
    if (status !== 0) fail(`cargo ${command.join(' ')} failed: ${status}`)
  }
}

const args = process.argv.slice(2)
preferPinnedRust()
const started = [cargoMeanwhile('build', '--locked', '-p', 'pulka-interop')]
if (args.length === 0) started.push(cargoMeanwhile('test', '--locked', '--workspace', '--exclude', 'pulka-binding'))
await build()
checkBindingTypes()
for (const finish of started) await finish()
tool('ava', 'ava', args)
