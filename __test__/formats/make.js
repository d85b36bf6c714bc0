// How the fixtures of a format were made: node make.js CHECKOUT FORMAT, with a build that writes that format.
// Format 1 is that of commit e013d60, and format 2 that of 98908ec. A fixture of a released format is never made again.
import assert from 'node:assert/strict'
import { spawnSync } from 'node:child_process'
import * as fs from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { brotliCompressSync } from 'node:zlib'
import { FIXTURES } from './fixtures.js'

// In a project of its own, `pulka` is that checkout and not this one.
const project = fs.mkdtempSync(join(tmpdir(), 'pulka-format-'))
fs.mkdirSync(join(project, 'node_modules'))
fs.symlinkSync(resolve(process.argv[2]), join(project, 'node_modules/pulka'))
fs.writeFileSync(join(project, 'package.json'), '{ "type": "module" }')
for (const name of ['model.js', 'model-2.js', 'write.js'])
  fs.copyFileSync(new URL(name, import.meta.url), join(project, name))

for (const [fixture, form] of Object.entries(FIXTURES).filter(([name]) => name.startsWith(`${process.argv[3]}-`))) {
  const [path, ending] = [join(project, fixture), fixture.split('-').at(-1)]
  const { status, signal } = spawnSync(
    process.execPath,
    [join(project, 'write.js'), path, ending, JSON.stringify(form), process.argv[3]],
    {
      stdio: 'inherit',
    },
  )
  assert.equal(signal ?? status, ending === 'killed' ? 'SIGKILL' : 0)
  const names = fs.readdirSync(path, { recursive: true }).filter((name) => fs.statSync(join(path, name)).isFile())
  const pack = (name) => [name, brotliCompressSync(fs.readFileSync(join(path, name))).toString('base64')]
  const files = Object.fromEntries(names.sort().map(pack))
  fs.writeFileSync(new URL(`${fixture}.json`, import.meta.url), `${JSON.stringify(files, null, 2)}\n`)
}
fs.rmSync(project, { recursive: true })
