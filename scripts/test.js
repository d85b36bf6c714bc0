// npm test [-- arguments for ava]: sets up, builds and tests. With arguments, the Rust tests are left out.
import { checkBindingTypes } from './binding-types.js'
import { run, tool } from './run.js'
import { build } from './setup.js'

const args = process.argv.slice(2)
await build()
checkBindingTypes()
if (args.length === 0) run('cargo', ['test', '--locked', '--workspace', '--exclude', 'pulka-binding'])
run('cargo', ['build', '--locked', '-p', 'pulka-interop'])
tool('ava', 'ava', args)
