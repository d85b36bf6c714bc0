// What Electron demands of a native module, as far as it can be checked without Electron.
import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'ava'
import { open, openSync, PulkaError } from 'pulka'
import { root } from '../../scripts/run.js'
import { packApp } from './electron-archive.js'
import { Project, platform } from './project.js'

// On Windows napi-rs looks up every function by name, used or not, so the names there tell nothing.
const withImportTable = process.platform === 'win32' ? test.skip : test

withImportTable('the addon imports no function that makes an external buffer', (t) => {
  const names = readFileSync(join(root, `pulka.${platform}.node`), 'latin1').match(/(napi|node_api)_\w+/g)
  t.true(names.includes('napi_create_function'))
  t.deepEqual(
    names.filter((name) => /create_external_\w*buffer/.test(name)),
    [],
  )
})

test('a database path inside an asar archive is refused, and nothing is made', async (t) => {
  const project = new Project()
  t.teardown(() => project.remove())
  const refusal = { instanceOf: PulkaError, code: 'IO', message: /asar.*userData/s }
  const path = project.path('resources/app.asar/data')
  await t.throwsAsync(open(path), refusal)
  t.throws(() => openSync(path), refusal)
  t.false(existsSync(project.path('resources')))
})

test('a folder whose name only resembles an archive can hold a database', async (t) => {
  const project = new Project()
  t.teardown(() => project.remove())
  for (const name of ['app.asar.unpacked', 'quasar']) {
    await (await open(project.path(name, 'data'))).close()
    t.true(existsSync(project.path(name, 'data')))
  }
})

test("the smoke test's app packs with its binary outside the archive, and its checks pass in Node", async (t) => {
  const project = new Project()
  t.teardown(() => project.remove())
  const archive = await packApp(project)
  t.true(existsSync(`${archive}.unpacked/node_modules/@pulka/${platform}/pulka.${platform}.node`))

  project.write(
    'app/node.js',
    `import { serve } from 'pulka/electron'
     import { checkDatabase } from './checks.js'
     import { copyPhoto, Photo } from './photo.js'
     const [db, { port1, port2 }] = [await checkDatabase('data'), new MessageChannel()]
     serve(db, port1, { write: [Photo] })
     console.log(await copyPhoto(port2), db.store(Photo).count())
     await db.close()`,
  )
  t.is(project.node('app/node.js'), 'DUPLICATE_KEY 5')
})
