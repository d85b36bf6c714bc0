// The recipes of docs/packaging.md, as far as they run without Electron and its packagers.
import { basename } from 'node:path'
import test from 'ava'
import { build } from 'esbuild'
import { buildNotes } from '../../examples/electron-notes/build.js'
import { parse, read } from '../docs/markdown.js'
import { rehearse } from './electron-rehearsal.js'
import { Project } from './project.js'

const project = new Project()
test.after.always(() => project.remove())
project.installPacked()

const { blocks } = parse(read('docs/packaging.md'))
const recipe = (word) => blocks.find(({ lines }) => lines.some((line) => line.includes(word))).lines

test.serial('the main script builds as CommonJS, and closes the database however the app ends', async (t) => {
  project.write('main.ts', recipe('will-quit').join('\n'))
  const options = { bundle: true, platform: 'node', format: 'cjs', external: ['electron'] }
  await build({ ...options, entryPoints: [project.path('main.ts')], outfile: project.path('main.cjs') })
  await t.notThrowsAsync(rehearse(project, 'main.cjs'))
})

test.serial('the notes app opens its window, and closes the database however it ends', async (t) => {
  await buildNotes(project.path('dist'))
  const files = await rehearse(project, 'dist/main.js')
  t.deepEqual(
    files.map((file) => basename(file)),
    ['preload.cjs', 'index.html'],
  )
})

test("the notes app's packagers are set up as the manual says", (t) => {
  const has = (file, lines) => t.true(read(`examples/electron-notes/${file}`).includes(lines.join('\n')), file)
  has('electron-builder.yml', recipe('asarUnpack'))
  has('forge.config.cjs', recipe('packageAfterCopy').slice(1, -1))
})
