// npm test [-- arguments for ava]: sets up, builds and tests. With arguments, the Rust tests are left out.
import { spawn } from 'node:child_process'
import { checkBindingTypes } from './binding-types.js'
import { root, run, tool } from './run.js'
import { build, preferPinnedRust } from './setup.js'

const args = process.argv.slice(2)
const rustTests = ['test', '--locked', '--workspace', '--exclude', 'pulka-binding']
const peers = ['build', '--locked', '-p', 'pulka-interop']

/** Linking the addon leaves all cores but one idle. The same command, run later, waits for this one and shows any error. */
function compileMeanwhile(command) {
  const cargo = spawn('cargo', command, { cwd: root, stdio: 'ignore' })
  cargo.on('error', () => {}).unref()
  process.on('exit', () => cargo.kill())
}

preferPinnedRust()
if (args.length === 0) compileMeanwhile([...rustTests, '--no-run'])
compileMeanwhile(peers)
await build()
checkBindingTypes()
if (args.length === 0) run('cargo', rustTests)
run('cargo', peers)
tool('ava', 'ava', args)
