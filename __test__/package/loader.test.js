import { cpSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'ava'
import { interfaceId } from '../../scripts/binding-types.js'
import { platforms } from '../../scripts/pack.js'
import { manifest, root } from '../../scripts/run.js'
import { filesIn } from '../docs/markdown.js'
import { Project, platform } from './project.js'

const binary = `pulka.${platform}.node`

/** A project that has pulka's JavaScript and no binary. */
function bare(t) {
  const project = new Project()
  t.teardown(() => project.remove())
  for (const part of ['dist', 'package.json']) {
    cpSync(join(root, part), project.path('node_modules/pulka', part), { recursive: true })
  }
  return project
}

function addPlatformPackage(project, parent, name = `@pulka/${platform}`) {
  const folder = project.path(parent, name)
  cpSync(join(root, 'npm', platform), folder, { recursive: true })
  cpSync(join(root, binary), join(folder, binary))
  return join(folder, binary)
}

/** Opens a database in a new process, which first runs `before`. Returns the error's facts, or `{ opened: true }`. */
function tryOpen(project, { env, before = '' } = {}) {
  project.write(
    'open.js',
    `import { open, PulkaError } from 'pulka'
     ${before}
     const facts = await open('data').then(
       () => ({ opened: true }),
       (error) => ({ ...error, message: error.message, isPulkaError: error instanceof PulkaError }),
     )
     console.log(JSON.stringify(facts))`,
  )
  return JSON.parse(project.run(process.execPath, ['open.js'], env))
}

const pretend = (facts) =>
  Object.entries(facts)
    .map(([name, value]) => `Object.defineProperty(process, '${name}', { value: '${value}' })`)
    .join('\n')

test('without a binary, importing works and opening names the platform and the cure', (t) => {
  const error = tryOpen(bare(t))
  t.like(error, { isPulkaError: true, code: 'IO', platform })
  t.true(error.message.includes(`npm install @pulka/${platform}@${manifest.version}`), error.message)
})

test('the name that each system asks for is that of a package under npm/', (t) => {
  const project = bare(t)
  for (const name of platforms.filter((other) => !other.startsWith('linux'))) {
    const [system, arch] = name.split('-')
    const { message } = tryOpen(project, { before: pretend({ platform: system, arch }) })
    t.true(message.includes(`npm install @pulka/${name}@`), message)
  }
})

test('a platform with no package is told to build from source', (t) => {
  const { message } = tryOpen(bare(t), { before: pretend({ platform: 'freebsd', arch: 'x64' }) })
  t.regex(message, /freebsd-x64.*no prebuilt binary.*npm run build/)
})

test('the platform package is found where only pulka can see it', (t) => {
  const project = bare(t)
  addPlatformPackage(project, 'node_modules/pulka/node_modules')
  t.deepEqual(tryOpen(project), { opened: true })
})

test('a platform package without the scope is found, unless there is one with it', (t) => {
  const project = bare(t)
  const unscoped = addPlatformPackage(project, 'node_modules', `pulka-${platform}`)
  t.deepEqual(tryOpen(project), { opened: true })
  writeFileSync(unscoped, 'not a library')
  addPlatformPackage(project, 'node_modules')
  t.deepEqual(tryOpen(project), { opened: true })
})

test('a damaged binary is an IO error that names the file', (t) => {
  const project = bare(t)
  const path = addPlatformPackage(project, 'node_modules')
  writeFileSync(path, 'not a library')
  const error = tryOpen(project)
  t.like(error, { isPulkaError: true, code: 'IO', path })
  t.regex(error.message, /could not be loaded.*Reinstall/s)
})

/** Opens with JavaScript in which one text is replaced by another. */
function openWithChanged(t, text, other) {
  const project = bare(t)
  addPlatformPackage(project, 'node_modules')
  for (const file of filesIn('dist', '.js')) {
    const path = project.path('node_modules/pulka', file)
    writeFileSync(path, readFileSync(path, 'utf8').replaceAll(text, other))
  }
  return tryOpen(project)
}

test('a binary of another version is refused', (t) => {
  const error = openWithChanged(t, manifest.version, '99.0.0')
  t.is(error.code, 'IO')
  t.true(error.message.includes(`is version ${manifest.version}, but the JavaScript is version 99.0.0`), error.message)
})

test('a binary of the same version with another interface is refused', (t) => {
  const error = openWithChanged(t, interfaceId(), 'other')
  t.is(error.code, 'IO')
  t.regex(error.message, /whose interface differs.*Reinstall/)
})

test('PULKA_BINARY names the binary, and a wrong one is never passed over', (t) => {
  const project = bare(t)
  const installed = addPlatformPackage(project, 'node_modules')
  const using = (PULKA_BINARY) => tryOpen(project, { env: { PULKA_BINARY } })
  t.regex(using('absent.node').message, /is not at .*absent\.node.*PULKA_BINARY/)
  t.regex(using('package.json').message, /must be a \.node file/)

  mkdirSync(project.path('resources'))
  renameSync(installed, project.path('resources/engine.node'))
  t.deepEqual(using('resources/engine.node'), { opened: true })
})
