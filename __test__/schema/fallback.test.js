import { fileURLToPath } from 'node:url'
import { runInNewContext } from 'node:vm'
import test from 'ava'
import { buildSync } from 'esbuild'
import { runCommand } from '../support/child.js'

const here = (name) => fileURLToPath(new URL(name, import.meta.url))

async function transcript(flags, args) {
  const command = [...flags, here('transcript.js'), ...args]
  const { code, stdout, stderr } = await runCommand(process.execPath, command)
  if (code !== 0) throw new Error(stderr)
  return stdout.split('\n')
}

const compiled = transcript([], [])

for (const [title, flags, args] of [
  ['without code generation', ['--disallow-code-generation-from-strings'], []],
  ['without Buffer', [], ['bare']],
]) {
  test(`bytes, values and errors are the same ${title}`, async (check) => {
    const [expected, actual] = await Promise.all([compiled, transcript(flags, args)])
    for (const start of ['{ value: Row', 'INVALID_VALUE', 'CORRUPT']) {
      check.true(expected.filter((line) => line.startsWith(start)).length > 100)
    }
    check.is(actual.length, expected.length)
    const at = expected.findIndex((line, number) => line !== actual[number])
    check.is(at, -1, `${expected[at]}\n${actual[at]}`)
  })
}

test('pulka/schema bundles for a browser, and runs with nothing of Node and no eval', (check) => {
  const contents = `
    import { decode, Entity, encode, t } from 'pulka/schema'
    class Note extends Entity('note', { id: t.u32, text: t.string }) {}
    const { value } = Note['~standard'].validate({ id: 1, text: 'é'.repeat(50) })
    report(value instanceof Note, value.text, decode(t.string, encode(t.string, '😀')))
  `
  const options = { stdin: { contents, resolveDir: here('.') }, bundle: true, platform: 'browser', write: false }
  let reported
  const page = { TextEncoder, TextDecoder, report: (...values) => (reported = values) }
  runInNewContext(buildSync(options).outputFiles[0].text, page, { contextCodeGeneration: { strings: false } })
  check.deepEqual(reported, [true, 'é'.repeat(50), '😀'])
})
