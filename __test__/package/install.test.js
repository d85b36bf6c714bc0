import { readdirSync } from 'node:fs'
import test from 'ava'
import { readJson, toolPath } from '../../scripts/run.js'
import { Project } from './project.js'

const project = new Project()
test.after.always(() => project.remove())
const tarball = project.installPacked()

test("the README's example runs from the tarballs with no Rust", (t) => {
  t.throws(() => project.run('cargo', ['--version']), { code: 'ENOENT' })
  t.notThrows(() => project.checkReadme())
})

test('npm ci accepts the lock file that installing the tarballs wrote', (t) => {
  project.npm('ci', '--offline', '--no-audit', '--no-fund')
  t.notThrows(() => project.checkReadme())
})

test('the main package has no binary, no script and nothing to fetch', (t) => {
  const files = readdirSync(project.path('node_modules/pulka'))
  t.deepEqual(files.sort(), ['LICENSE', 'README.md', 'dist', 'docs', 'package.json'])
  const { scripts, dependencies, optionalDependencies } = readJson(project.path('node_modules/pulka/package.json'))
  t.deepEqual([scripts, dependencies, optionalDependencies], [undefined, undefined, undefined])
})

test('import and require give the same objects, in every entry', (t) => {
  project.write(
    'both.js',
    `import assert from 'node:assert/strict'
     import { createRequire } from 'node:module'
     const require = createRequire(import.meta.url)
     const main = require('pulka')
     for (const entry of ['pulka', 'pulka/schema', 'pulka/stores', 'pulka/electron']) {
       const required = require(entry)
       assert.notEqual(Object.keys(required).length, 0)
       assert.deepEqual({ ...required }, { ...(await import(entry)) })
       for (const name of Object.keys(required)) if (name in main) assert.equal(required[name], main[name], name)
     }
     console.log(main.PulkaError === require('pulka/schema').PulkaError)`,
  )
  t.is(project.node('both.js'), 'true')
})

test("a loader that cannot require ES modules, as Jest's, gets one CommonJS instance", (t) => {
  project.write(
    'old.cjs',
    `const { openSync, PulkaError } = require('pulka')
     const { Entity, t } = require('pulka/schema')
     const { RangeStore } = require('pulka/stores')
     require('pulka/electron')
     const Tag = Entity('tag', { id: t.u32, label: t.string })
     const db = openSync('old', { entities: [Tag] })
     db.store(Tag).saveNext({ label: 'errands' })
     try {
       new RangeStore(db).assign('absent', new Uint8Array())
     } catch (error) {
       console.log(require.resolve('pulka').endsWith('.cjs'), db.store(Tag).get(0).label, error instanceof PulkaError)
     }`,
  )
  t.is(project.node('--no-experimental-require-module', 'old.cjs'), 'true errands true')
})

test('the command line is installed', (t) => {
  t.regex(project.npm('exec', '--offline', '--', 'pulka', '--help'), /verify/)
})

test('publint finds nothing', (t) => {
  t.regex(project.node(toolPath('publint', 'publint'), 'run', tarball, '--strict'), /All good/)
})

test('are-the-types-wrong finds nothing', (t) => {
  t.regex(project.node(toolPath('@arethetypeswrong/cli', 'attw'), tarball, '--no-definitely-typed'), /No problems/)
})
