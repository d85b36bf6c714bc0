import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import test from 'ava'
import { outputOf } from '../support/child.js'
import { compile } from './compile.js'
import { manualPages, programs, read, source } from './markdown.js'
import { brokenClaims, instrument } from './printed.js'

const sources = {}
const runnable = []
// The reference's blocks are signatures, and the examples that doc-comments.test.js checks.
for (const page of manualPages().filter((page) => !page.startsWith('docs/reference/'))) {
  for (const blocks of programs(read(page))) {
    const name = `${page}-${blocks[0].line}`
    const firstNoRun = blocks.findIndex((block) => block.flags.includes('no-run'))
    if (firstNoRun !== -1) sources[`${name}-no-run.ts`] = source(blocks)
    if (firstNoRun === 0) continue
    const text = source(firstNoRun === -1 ? blocks : blocks.slice(0, firstNoRun))
    sources[`${name}.ts`] = instrument(text)
    runnable.push({ title: `${page}:${blocks[0].line}`, file: `${name}.js`, text })
  }
}

const compiled = compile(sources)
test.after.always(compiled.remove)

test.serial('every ts block of the manual compiles strictly', (t) => {
  t.falsy(compiled.errors)
})

for (const { title, file, text } of runnable) {
  test.serial(`${title} runs and prints what it says`, (t) => {
    const cwd = mkdtempSync(join(tmpdir(), 'pulka-docs-'))
    t.teardown(() => rmSync(cwd, { recursive: true, force: true }))
    const stdout = outputOf(process.execPath, [join(compiled.folder, file)], { cwd, timeout: 60_000 })
    t.deepEqual(brokenClaims(text, stdout), [])
  })
}

test.serial('a block that does not compile is reported with its line in the page', (t) => {
  const [blocks] = programs('# Title\n\n```ts\nconst a = 1\n```\n\n```ts continued\nconst b: string = a\n```\n')
  const { errors, remove } = compile({ 'page.ts': source(blocks) })
  t.teardown(remove)
  t.regex(errors, /page\.ts\(8,7\).*TS2322/)
})

test.serial('a claim is held to the output of its own line', (t) => {
  const text = 'console.log(1 + 1) // => 3\nconsole.log([1 + 2]) // => [ 3 ]\n'
  const { folder, remove } = compile({ 'page.ts': instrument(text) })
  t.teardown(remove)
  const stdout = outputOf(process.execPath, [join(folder, 'page.js')])
  t.deepEqual(brokenClaims(text, stdout), ['line 1 claims "3" but prints "2"'])
})
