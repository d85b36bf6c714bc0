// The compiler lets Rust modules import each other in a circle, so this test holds the core's order.
import { readdirSync, readFileSync } from 'node:fs'
import { join, sep } from 'node:path'
import test from 'ava'
import { root } from '../../scripts/run.js'

const SOURCE = join(root, 'crate/core/src')

/** A module may import only those before it. Two that are joined by `+` may import each other. */
const LAYERS =
  `error limits tags wire progress options+storage text schema scanner index search catalog entity query tree
  changes live inspection ids engine staging upgrade import session backups database`
    .split(/\s+/)
    .map((layer) => layer.split('+'))

const layerOf = (module) => LAYERS.findIndex((modules) => modules.includes(module))
const read = (file) => readFileSync(join(SOURCE, file), 'utf8').replace(/\/\/.*/g, '')

/** The module behind each name that lib.rs exports, such as `engine` for `crate::Engine`. */
const exported = new Map(
  Array.from(read('lib.rs').matchAll(/pub use (\w+)::([^;]+);/g)).flatMap(([, module, names]) =>
    names.match(/\w+(?!\w|::)/g).map((name) => [name, module]),
  ),
)

/** The top modules that a text names through `crate::`. */
function importsOf(text) {
  const paths = Array.from(text.matchAll(/\bcrate::(?:(\w+)|\{([^;]+)\};)/g), ([, one, many]) => one ?? many)
  const names = paths.flatMap((list) => list.replace(/::(\{[^}]*\}|\w+)/g, '').match(/\w+/g))
  return [...new Set(names.map((name) => exported.get(name) ?? name))]
}

const files = readdirSync(SOURCE, { recursive: true })
  .filter((file) => file.endsWith('.rs') && !/^lib\.rs|\btest(s|ing)\b/.test(file))
  .map((file) => ({ file, module: file.split(sep)[0].replace('.rs', '') }))

test('every top module of the core has a place in the order', (t) => {
  t.deepEqual([...new Set(files.map(({ module }) => module))].sort(), LAYERS.flat().sort())
})

test('a module of the core imports only those before it', (t) => {
  const upward = files.flatMap(({ file, module }) =>
    importsOf(read(file))
      .filter((other) => layerOf(other) > layerOf(module))
      .map((other) => `${file} imports ${other}`),
  )
  // A conversion copies from an open database to a foreign folder, and the other way.
  const allowed = `${join('storage', 'sled_adapter', 'foreign.rs')} imports engine`
  t.deepEqual(
    upward.filter((line) => line !== allowed),
    [],
  )
})

test('only its adapter, and the folder that joins the two stores, know of sled', (t) => {
  const isAllowed = (file) => /^storage.(sled_adapter|stored)\b/.test(file)
  const mentions = (file) => /sled/i.test(readFileSync(join(SOURCE, file), 'utf8').replace('mod sled_adapter;', ''))
  t.true(files.some(({ file }) => isAllowed(file) && mentions(file)))
  t.deepEqual(
    files.filter(({ file }) => !isAllowed(file) && mentions(file)),
    [],
  )
})

test('an import is seen in a path, in a list, and behind a name that lib.rs exports', (t) => {
  const text = 'use crate::live::{Moment, Past};\nuse crate::{Engine, import, staging::{self, Walk}};\ncrate::tree::f()'
  t.deepEqual(importsOf(text), ['live', 'engine', 'import', 'staging', 'tree'])
})
