// node build.js SYSTEM FOLDER [--rust]: builds into a folder the addon, the programs of crate/interop and, if asked,
// the Rust tests. It is a program of its own so that it can run under a lock.
import { cpSync, rmSync } from 'node:fs'
import { basename, join } from 'node:path'
import { binaryName } from '../pack.js'
import { cargo } from './rust.js'

const [name, folder, rust] = process.argv.slice(2)
const { platform, triple, compiler } = (await import(`./${name}.js`)).default
// Optimising the test programs would take minutes, and save seconds.
const profile = ['--profile', 'quick', '--config', 'profile.quick.package.pulka-interop.opt-level=0']
const build = (...args) => cargo(triple, ['build', ...profile, ...args], compiler())

const made = build('-p', 'pulka-binding', '-p', 'pulka-interop')
const tests = rust ? build('-p', 'pulka-core', '--tests') : []

rmSync(folder, { recursive: true, force: true })
const addon = made.find(({ target }) => target.name === 'pulka_binding')
cpSync(addon.filenames[0], join(folder, binaryName(platform)))
for (const [kind, artifacts] of Object.entries({ programs: made, tests })) {
  for (const { executable } of artifacts) if (executable) cpSync(executable, join(folder, kind, basename(executable)))
}
