import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { basename, join } from 'node:path'
import test from 'ava'
import { open } from 'pulka'
import { entriesOf, partsOf, readApi, uncommented } from '../../scripts/reference/read-api.js'
import { render } from '../../scripts/reference/render.js'
import { manifest, root } from '../../scripts/run.js'
import { filesIn, read } from './markdown.js'

const entries = entriesOf(root, manifest)
const items = readApi(entries)

/** Each comment gets a line of its own, without which TypeScript ignores it. */
function apiOf(t, declarations) {
  const folder = mkdtempSync(join(tmpdir(), 'pulka-reference-'))
  t.teardown(() => rmSync(folder, { recursive: true }))
  writeFileSync(join(folder, 'index.d.ts'), `${declarations.replaceAll('/**', '\n/**')}\nexport {}`)
  return readApi({ sample: join(folder, 'index.d.ts') })
}

test('the reference is what the doc comments say', (t) => {
  const pages = render(items)
  const files = filesIn('docs/reference', '.md').map((file) => basename(file))
  t.deepEqual(files, [...pages.keys()].sort(), 'Run `npm run docs`')
  for (const [file, text] of pages) t.is(read(`docs/reference/${file}`), text, 'Run `npm run docs`')
})

test('every public name, method and option has a doc comment', (t) => {
  t.deepEqual(uncommented(items), [])
})

test('the reference has each value that an entry point exports, and no other', async (t) => {
  for (const specifier of Object.keys(entries)) {
    const values = items.filter(({ from, isValue }) => isValue && from.includes(specifier)).map(({ name }) => name)
    t.deepEqual(values.sort(), Object.keys(await import(specifier)).sort())
  }
})

test('the reference has each method of a real database, inherited ones too', async (t) => {
  const db = await open({ temporary: true })
  t.teardown(() => db.close())
  const listed = partsOf(items.find(({ name }) => name === 'Database')).map(({ name }) => name)
  const own = Object.getPrototypeOf(db)
  const names = [own, Object.getPrototypeOf(own)]
    .flatMap(Object.getOwnPropertyNames)
    .filter((name) => typeof db[name] === 'function')
  t.true(names.includes('saveChild'))
  t.deepEqual(
    names.filter((name) => !listed.includes(name) && !(name in {})),
    [],
  )
})

test('a missing comment is found on an export, an inherited method, and an option whose type is not exported', (t) => {
  const api = apiOf(
    t,
    `declare class Base { inherited(): void; private hidden }
     /** Options. */ interface Options { /** Said. */ said?: number; unsaid?: number }
     /** A class. */ export declare class Thing extends Base { /** Runs. */ run(options: Options): void }
     /** A union. */ export type Choice = { /** Said. */ a: 1; b?: never } | { b: 2 }
     export declare function bare(): void`,
  )
  t.deepEqual(uncommented(api).sort(), ['Choice.b', 'Options.unsaid', 'Thing.inherited', 'bare'])
})

test("an inherited method shows the types that its class gives the base's parameters", (t) => {
  const [thing] = apiOf(
    t,
    `type Result<M, T> = M extends 'later' ? Promise<T> : T
     declare class Base<M, V> { get(): Result<M, V[]> }
     export declare class Thing extends Base<'later', string> {}`,
  )
  t.is(thing.methods[0].forms[0].code, 'get(): Promise<string[]>')
})

test('an export that has no page is refused', (t) => {
  t.throws(() => render([...items, { name: 'Newcomer', from: ['pulka'] }]), { message: /pages\.js.*Newcomer/ })
})
