import test from 'ava'
import { manifest } from '../../scripts/run.js'
import { compile } from './compile.js'
import { filesIn, read, source } from './markdown.js'

/** Each entry point's name, with its source file. The declarations in dist/types are laid out as ts/ is. */
const entries = Object.entries(manifest.exports)
  .filter(([, target]) => target.require)
  .map(([path, { require }]) => [path.replace('.', 'pulka'), require.types.replace(/^.*types(.*)\.d\.ts$/, 'ts$1.ts')])

/** The code under each `@example` of a source file, as blocks that know their line. */
function examples(text) {
  const blocks = []
  let current
  for (const [index, line] of text.split('\n').entries()) {
    const [, body, end] = /^\s*(?:\/\*\*|\*(?!\/))? ?(.*?)(\*\/\s*)?$/.exec(line)
    if (/^\s*(\/\*)?\*(.* )?@example\b/.test(line)) {
      current = { line: index + 1, lines: [body.replace(/.*?@example/, '')] }
      blocks.push(current)
    } else if (body.startsWith('@')) {
      current = undefined
    } else {
      current?.lines.push(body.startsWith('```') ? '' : body)
    }
    if (end) current = undefined
  }
  return blocks
}

/** The imports that an example leaves out: the public names that it uses and does not declare. */
function importsFor(code, entryOf) {
  const isFree = (name) =>
    new RegExp(`\\b${name}\\b`).test(code) &&
    !new RegExp(`(class|const|let|function|type|interface) ${name}\\b|import [^']*\\b${name}\\b`).test(code)
  return [...entryOf].flatMap(([name, entry]) => (isFree(name) ? `import { ${name} } from '${entry}'\n` : [])).join('')
}

test('every @example in a doc comment type-checks', async (t) => {
  const entryOf = new Map()
  for (const [entry, file] of entries) {
    const index = read(file)
    const listed = [...index.matchAll(/^export (?:type )?\{([^}]*)\}/gm)].flatMap((list) =>
      list[1].match(/\w+(?=\s*(,|$))/g),
    )
    for (const name of [...listed, ...Object.keys(await import(entry))]) entryOf.set(name, entry)
  }
  const sources = {}
  for (const file of filesIn('ts', '.ts')) {
    for (const block of examples(read(file))) {
      const code = source([block])
      sources[`${file}-${block.line}.ts`] = code + importsFor(code, entryOf)
    }
  }
  t.not(Object.keys(sources).length, 0)

  const { errors, remove } = compile({ ...sources, 'prelude.ts': read('__test__/docs/prelude.ts') })
  t.teardown(remove)
  t.falsy(errors)
})
