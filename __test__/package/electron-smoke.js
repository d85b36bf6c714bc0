// npm run test:electron: runs the packed package in real Electron, which it downloads. Then it packages the notes app
// by each recipe of docs/packaging.md, and uses the result.
// npm run test:electron -- --without-electron: on Linux, packages the notes app around an empty placeholder for
// Electron, and runs the packaged main process in Node.
import assert from 'node:assert/strict'
import { mkdirSync, readdirSync, readFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import { parseArgs } from 'node:util'
import { extractAll } from '@electron/asar'
import { _electron } from 'playwright-core'
import { binaryName } from '../../scripts/pack.js'
import { fail, readJson } from '../../scripts/run.js'
import { buildMissing } from '../../scripts/setup.js'
import { packApp } from './electron-archive.js'
import { packagers } from './electron-packagers.js'
import { Project, platform } from './project.js'

const { 'without-electron': rehearsal } = parseArgs({ options: { 'without-electron': { type: 'boolean' } } }).values
if (Number.parseInt(process.versions.node, 10) < 24) fail('This test needs Node 24 or later, for the packagers.')
if (rehearsal && process.platform !== 'linux') fail('--without-electron works only on Linux.')
await buildMissing()
const { rehearse } = await import('./electron-rehearsal.js')

// Chromium refuses to start its sandbox as root.
const flags = process.getuid?.() === 0 ? ['--no-sandbox'] : []

async function inProject(work) {
  const project = new Project()
  try {
    return await work(project)
  } finally {
    project.remove()
  }
}

async function checkPackage(project) {
  const [archive, { default: electron }] = [await packApp(project), await import('electron')]
  mkdirSync(project.path('user-data'))
  project.run(electron, [...flags, archive], { SMOKE_FOLDER: project.path('user-data') })
  console.log(`Passed in Electron ${readFileSync(project.path('user-data/passed'), 'utf8')}`)
}

/** Edits a note, quits, and finds the edit at the next start. */
async function useNotes(project, { program }) {
  const args = [...flags, `--user-data-dir=${project.path('user-data')}`]
  for (const heading of ['Welcome', 'Packaged']) {
    const app = await _electron.launch({ executablePath: program, args })
    try {
      const page = await app.firstWindow()
      await page.locator('li').getByText(heading, { exact: true }).click()
      await page.getByLabel('Title').fill('Packaged')
      await page.locator('li').getByText('Packaged', { exact: true }).waitFor()
    } finally {
      await app.close()
    }
  }
}

/** The project is a new one, so the app has nothing but what was packaged. */
async function rehearseNotes(project, { resources }) {
  const unpacked = readdirSync(join(resources, 'app.asar.unpacked'), { recursive: true })
  assert.ok(unpacked.some((file) => basename(file) === binaryName(platform)))
  extractAll(join(resources, 'app.asar'), project.path('app'))
  const files = await rehearse(project, join('app', readJson(project.path('app/package.json')).main))
  assert.equal(files.length, 2)
}

function placeholderIn(project) {
  for (const file of ['electron', 'version', 'resources/empty']) project.write(`placeholder/${file}`, '')
  return project.path('placeholder')
}

if (!rehearsal) await inProject(checkPackage)
for (const [name, pack] of Object.entries(packagers)) {
  await inProject(async (project) => {
    const app = await pack(project, rehearsal && placeholderIn(project))
    await inProject((other) => (rehearsal ? rehearseNotes : useNotes)(other, app))
    console.log(`The notes app from ${name} ran in ${rehearsal ? 'Node, without Electron' : 'Electron'}`)
  })
}
