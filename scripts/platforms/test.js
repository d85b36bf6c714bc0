// npm run test:windows | test:arm64 | test:musl [-- options, and arguments for ava]: tests another platform's build
// on Debian or Ubuntu. With arguments for ava, the Rust tests are left out.
//
//   --rust         Runs the Rust tests all the same
//   --build-only   Sets up and builds
//   --no-build     Tests the Rust code as this checkout last built it
//   --trace        Under Wine, records syncs and renames for the tests to read, which slows them down
import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs'
import { join, relative } from 'node:path'
import { binaryName } from '../pack.js'
import { fail, npmCommand, output, root, run, toolPath } from '../run.js'
import { buildTs, install } from '../setup.js'
import { runBatches } from './batches.js'
import { cache, cached, digest, npmPackage } from './cache.js'
import { inside } from './debian.js'

if (process.platform !== 'linux' || process.arch !== 'x64') fail('This command needs Debian or Ubuntu on x64.')

const OPTIONS = ['--rust', '--build-only', '--no-build', '--trace']
const [name, ...words] = process.argv.slice(2)
const [rust, buildOnly, noBuild, traced] = OPTIONS.map((option) => words.includes(option))
const args = words.filter((word) => !OPTIONS.includes(word))
const withRust = rust || args.length === 0
const system = (await import(`./${name}.js`)).default
const built = join(cache, 'built', `${name}-${digest(root)}`)

/** The development tools, with the system's own binaries. */
function tools() {
  return cached(`tools-${name}-${digest(readFileSync(join(root, 'package-lock.json')))}`, (cwd) => {
    for (const file of ['package.json', 'package-lock.json', '__test__/package/typescript5/package.json']) {
      cpSync(join(root, file), join(cwd, file))
    }
    const flags = [
      '--prefer-offline',
      '--ignore-scripts',
      '--include=dev',
      '--no-audit',
      '--no-fund',
      '--loglevel=error',
      '--prefix',
      cwd,
    ]
    run(...npmCommand(['ci', ...flags, ...system.npm]), { cwd })
  })
}

/** Copies the checkout as it is now, with the system's tools and addon in place of its own. */
function copyCheckout(to) {
  run('cp', ['--archive', '--link', tools(), to])
  const files = output('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard']).split('\0')
  for (const file of [...files, 'dist'].filter((file) => file && existsSync(join(root, file)))) {
    // Writing through a link would change the cache.
    rmSync(join(to, file), { force: true })
    cpSync(join(root, file), join(to, file), { recursive: true })
  }
  cpSync(join(built, binaryName(system.platform)), join(to, binaryName(system.platform)))
}

/** A fresh system, as a function that gives the program and arguments which run a command there. */
function freshSystem(checkout, { traced }) {
  const folder = mkdtempSync(join(checkout, '../system-'))
  const [tmp, programs] = ['tmp', 'programs'].map((part) => join(folder, part))
  for (const part of [tmp, programs]) mkdirSync(part)
  const { prefix = [], env, mounts, launcher = cpSync } = system.prepare(folder, { traced })
  for (const file of readdirSync(join(built, 'programs'))) launcher(join(built, 'programs', file), join(programs, file))

  const { path = String } = system
  const npm_execpath = path(join(npmPackage('npm', '11.19.1'), 'bin/npm-cli.js'))
  return (...command) =>
    inside([...prefix, ...command], {
      cwd: checkout,
      env: { ...env, npm_execpath, PULKA_TEST_PROGRAMS: path(programs) },
      mounts: { '/tmp': ['--bind', tmp], ...mounts },
    })
}

async function test(checkout) {
  await buildTs()
  copyCheckout(checkout)
  const ava = (tests, options = { traced }) =>
    freshSystem(checkout, options)(system.node(), relative(root, toolPath('ava', 'ava')), ...tests)
  for (const file of withRust ? readdirSync(join(built, 'tests')) : []) {
    run(...freshSystem(checkout, { traced })(join(built, 'tests', file)))
  }
  if (args.length > 0) return run(...ava(args))
  if (system.isBatched) await runBatches(checkout, (files) => ava([...system.tests, ...files]))
  else run(...ava(system.tests))
  if (!traced && system.tracedTests) run(...ava(system.tracedTests, { traced: true }))
}

install()
mkdirSync(cache, { recursive: true })
if (!noBuild) {
  const build = [process.execPath, 'scripts/platforms/build.js', name, built, ...(withRust ? ['--rust'] : [])]
  run('flock', [join(cache, 'lock'), ...build])
} else if (!existsSync(join(built, withRust ? 'tests' : 'programs'))) {
  fail('These tests have not been built yet. Leave out --no-build.')
}
if (!buildOnly) {
  const folder = mkdtempSync(join(cache, 'run-'))
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }))
  // Ctrl-C reaches the tests too. This process outlives them, to clean up.
  process.on('SIGINT', () => {})
  await test(join(folder, 'checkout'))
}
