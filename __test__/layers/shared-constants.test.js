// TypeScript and Rust each declare the numbers and the names that cross between them. These tests read both sources.
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import test from 'ava'

const root = fileURLToPath(new URL('../..', import.meta.url))

/** All the code of a folder, without its comments. */
function codeIn(folder, extension) {
  const files = readdirSync(join(root, folder), { recursive: true }).filter((file) => file.endsWith(extension))
  const text = files.map((file) => readFileSync(join(root, folder, file), 'utf8')).join('\n')
  return text.replaceAll('\r', '').replace(/^ *(\/\/.*|\/\*\*[\s\S]*?\*\/)\n/gm, '')
}

const ts = codeIn('ts', '.ts')
const rust = codeIn('crate/core/src', '.rs')

const matchesOf = (text, pattern) => Array.from(text.matchAll(new RegExp(pattern, 'gm')))

/** The first group of the one match. So a declaration that is renamed fails its test, and does not drop out of it. */
function only(text, pattern) {
  const matches = matchesOf(text, pattern)
  if (matches.length !== 1) throw new Error(`${pattern} has ${matches.length} matches, and should have one`)
  return matches[0][1]
}

const stringsIn = (text) => matchesOf(text, /['"]([^'"]+)['"]/).map(([, string]) => string)

/** The value of a literal, or of arithmetic on literals, which both languages write alike. */
const evaluate = (expression) => new Function(`return ${expression}`)()
const tsConstant = (name, code = ts) => evaluate(only(code, `^(?:export )?const ${name} = (.*)`))
const rustConstant = (name) => evaluate(only(rust, `\\bconst ${name}: [^=]+ = (.*);`))
const rustLimit = (name) => evaluate(only(rust, `\\bconst ${name}: Limit = .* bytes: (.*) };`))

/** The text of a type, which may go on in indented lines. */
const tsType = (name) => only(ts, `^export type ${name} =(.*(?:\\n .*)*)`)
const tsMember = (owner, name) =>
  only(only(ts, `^export interface ${owner} .*\\{([^]*?)^\\}`), `readonly ${name}: (.*)`)

const SERDE_CASES = {
  lowercase: (name) => name.toLowerCase(),
  camelCase: (name) => name[0].toLowerCase() + name.slice(1),
  SCREAMING_SNAKE_CASE: (name) => name.replace(/\B[A-Z]/g, '_$&').toUpperCase(),
}

/** The names that serde gives the variants of an enum. `variant` is one of them, which tells it from its namesakes. */
function serdeNames(name, variant = '') {
  const enums = matchesOf(rust, `rename_all = "(\\w+)"\\)\\]\\n(?:pub\\S* )?enum ${name} \\{([^]*?)^\\}`)
  const [, serdeCase, body] = enums.find(([, , body]) => body.includes(variant))
  return matchesOf(body, /^ {4}([A-Z]\w*)/).map(([, one]) => SERDE_CASES[serdeCase](one))
}

const sameNames = (t, inTs, inRust) => t.deepEqual(inTs.toSorted(), inRust.toSorted())

/** The numbers of each table or module of tags, by names that are spelled alike for both languages. */
function tagsIn(code, table, entry) {
  const unify = (name) => name.replace(/Tag$|_/g, '').toLowerCase()
  const entriesOf = (body) => matchesOf(body, entry).map(([, name, number]) => [unify(name), Number(number)])
  return Object.fromEntries(
    matchesOf(code, table).map(([, name, body]) => [unify(name), Object.fromEntries(entriesOf(body))]),
  )
}

test('both languages have the same tags in a request', (t) => {
  const read = (file) => readFileSync(join(root, file), 'utf8')
  const inTs = tagsIn(read('ts/native/tags.ts'), /^export const (\w+) = \{([^}]*)\}/, /(\w+): (\d+)/)
  const inRust = tagsIn(read('crate/core/src/tags.rs'), /^pub mod (\w+) \{([^}]*)\}/, /const (\w+): u8 = (\d+);/)
  t.deepEqual(inTs, inRust)
  for (const tags of Object.values(inTs)) t.is(new Set(Object.values(tags)).size, Object.keys(tags).length)
  t.deepEqual(inTs.behaviour, { breaklink: 0, cascade: 1, error: 2 }, 'these are stored')
})

test('both languages have the same limits and fixed sizes', (t) => {
  t.is(tsConstant('MAX_KEY_BYTES'), rustLimit('KEY'))
  t.is(tsConstant('MAX_VALUE_BYTES'), rustLimit('VALUE'))
  t.is(tsConstant('MAX_NAME_BYTES', codeIn('ts/entity', '.ts')), rustLimit('TREE_NAME'))
  t.is(tsConstant('TRANSACTION_LIMIT'), rustLimit('TRANSACTION'))
  t.is(tsConstant('MAX_TIME'), rustConstant('MAX_DATE'))
  t.is(tsConstant('UUID_BYTES'), rustConstant('UUID_BYTES'))
  t.is(tsConstant('ENCRYPTION_KEY_BYTES'), evaluate(only(rust, /^ {4}Key\(.*\[u8; (\d+)\]\),/)))
})

test('both languages have the same format, default tree and reserved names', (t) => {
  t.is(tsConstant('FORMAT'), rustConstant('NEWEST'))
  t.is(tsConstant('DEFAULT_TREE'), rustConstant('DEFAULT_TREE'))
  const own = evaluate(only(rust, /const RESERVED: &str = (.*);/))
  sameNames(t, tsConstant('RESERVED_PREFIXES'), [own, ...rustConstant('FOREIGN_PREFIXES')])
})

test('TypeScript declares every error code of the core, and the rest are its own', (t) => {
  const own = ['UNREGISTERED_ENTITY', 'ASYNC_TRANSACTION']
  const ofCustomStores = ['UNDEFINED_RANGE', 'RANGE_FULL', 'UNDEFINED_NAMESPACE', 'KEY_RESERVED']
  sameNames(t, stringsIn(tsType('ErrorCode')), [...serdeNames('Code'), ...own, ...ofCustomStores])
})

test('both languages have the same nodes in a shape', (t) => {
  const scalars = stringsIn(tsType('IntegerKind') + tsType('ScalarKind'))
  const containers = matchesOf(tsType('ShapeNode'), /\{ readonly (\w+):/).map(([, name]) => name)
  sameNames(t, [...scalars, ...containers], serdeNames('Node'))
})

test('both languages have the same choices for each option', (t) => {
  sameNames(t, stringsIn(tsType('Layout')), serdeNames('Layout'))
  sameNames(t, stringsIn(tsType('Collation')), serdeNames('Collation'))
  sameNames(t, stringsIn(tsType('DeleteBehaviour')), serdeNames('Behaviour'))
  const languages = (code) => stringsIn(only(code, /\bconst LANGUAGES: .* = \[([\s\S]*?)^\]/))
  sameNames(t, languages(ts), languages(rust))
})

test('the reports declare the kinds that the core gives', (t) => {
  sameNames(t, stringsIn(tsMember('Blocker', 'relation')), serdeNames('RelationKind'))
  sameNames(t, stringsIn(tsMember('Problem', 'kind')), serdeNames('Kind', 'Orphan'))
  sameNames(t, stringsIn(tsMember('SpacePart', 'kind')), serdeNames('Kind', 'Links'))
})
