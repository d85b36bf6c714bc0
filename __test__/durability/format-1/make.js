// How closed.json and killed.json were made: node make.js CHECKOUT, with a build of pulka 0.1.0 (commit e013d60).
// A later format gets a folder of its own.
import assert from 'node:assert/strict'
import { spawnSync } from 'node:child_process'
import * as fs from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { brotliCompressSync } from 'node:zlib'

// In a project of its own, `pulka` is that checkout and not this one.
const project = fs.mkdtempSync(join(tmpdir(), 'pulka-format-'))
fs.mkdirSync(join(project, 'node_modules'))
fs.symlinkSync(resolve(process.argv[2]), join(project, 'node_modules/pulka'))
fs.writeFileSync(join(project, 'package.json'), '{ "type": "module" }')
for (const name of ['model.js', 'write.js']) fs.copyFileSync(new URL(name, import.meta.url), join(project, name))

for (const ending of ['closed', 'killed']) {
  const path = join(project, ending)
  const { status, signal } = spawnSync(process.execPath, [join(project, 'write.js'), path, ending], {
    stdio: 'inherit',
  })
  assert.equal(signal ?? status, ending === 'killed' ? 'SIGKILL' : 0)
  const names = fs.readdirSync(path, { recursive: true }).filter((name) => fs.statSync(join(path, name)).isFile())
  const pack = (name) => [name, brotliCompressSync(fs.readFileSync(join(path, name))).toString('base64')]
  const files = Object.fromEntries(names.sort().map(pack))
  fs.writeFileSync(new URL(`${ending}.json`, import.meta.url), `${JSON.stringify(files, null, 2)}\n`)
}
fs.rmSync(project, { recursive: true })
