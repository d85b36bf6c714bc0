import { readFileSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { fileURLToPath, pathToFileURL } from 'node:url'
import test from 'ava'
import fc from 'fast-check'
import { children, Entity, open, reference, t as s } from 'pulka'
import { compile } from '../docs/compile.js'
import { Sample, samples } from '../json/sample.js'
import { outputOf } from '../support/child.js'
import { folder } from '../support/database.js'
import { crossBuilt } from '../support/rust.js'
import { CONTROL, closedDatabase, model, pulka, shop } from './support.js'

const evil = 'a"\'`{x}\\ */ // %%{init}%% <b>\n\r\u2028\x1b\u202e direction TB'
const names = ['type', 'self', 'Self', 'gen', 'class', 'constructor', 'fooBar', 'foo_bar', '', '1st', '名', 'pk', evil]
const each = (value) => Object.fromEntries(names.map((name) => [name, value]))

const expression = s.enum({
  Leaf: s.f64,
  Pair: s.tuple(
    s.lazy(() => expression),
    s.option(s.lazy(() => expression)),
  ),
  Block: s.struct({ items: s.array(s.option(s.lazy(() => expression)), 1), note: s.json }),
})
const nest = s.vec(s.lazy(() => nest))
const chain = s.option(s.tuple(s.lazy(() => chain)))
const point = s.struct({ x: s.u8 })

class Names extends Entity(
  evil,
  { id: s.u32, ...each(s.u8), choice: s.enum(names), union: s.enum(each(s.unit)) },
  { indexes: { [evil]: { on: ['', evil] }, ['__proto__']: 'type' } },
) {}
class Child extends Entity('String', { [evil]: s.tuple(s.u32, s.u32), '-': s.option(s.u32) }, { key: evil }) {}
class Shapes extends Entity('entity', {
  id: s.u8,
  expression,
  nest,
  chain,
  from: point,
  to: point,
  long: s.array(point, 33),
  many: s.tuple(...Array(17).fill(s.u8)),
  none: s.tuple(),
  empty: s.struct({}),
  floats: s.set(s.f32),
  byFloat: s.map(s.f64, s.set(point)),
}) {}
class Ticket extends Entity(
  'ticket',
  { token: s.uuid.generated(), shapeId: s.u8, until: s.option(s.date), seen: s.set(s.uuid) },
  { key: ['shapeId', 'token'], expire: { at: 'until' } },
) {}
const twins = ['string', 'Self', '?'].map((name) => Entity(name, { id: s.u8 }))

const hard = {
  entities: [...model.entities, Sample, Names, Child, Shapes, Ticket, ...twins],
  relations: [
    ...model.relations,
    children(Names, Child),
    reference(Child, '-', Names),
    reference(Ticket, 'shapeId', Shapes),
  ],
}

function hardDatabase(t) {
  return closedDatabase(t, hard, (db) => {
    const floats = fc.constantFrom(0.5, -3)
    db.store(Sample).saveMany(samples(20, floats, floats))
    db.store(Names).saveMany(names.map((name, id) => ({ id, ...each(id), choice: name, union: { type: name } })))
    db.store(Child).save({ [evil]: [1, 2], '-': 3 })
    const leaf = { type: 'Leaf', value: 1.5 }
    db.store(Shapes).save({
      id: 1,
      expression: { type: 'Pair', value: [leaf, { type: 'Block', value: { items: [leaf], note: [1] } }] },
      nest: [[], [[]]],
      chain: [[null]],
      from: { x: 1 },
      to: { x: 2 },
      long: Array.from({ length: 33 }, (_, x) => ({ x })),
      many: Array.from({ length: 17 }, (_, at) => at),
      none: [],
      empty: {},
      floats: new Set([2.5, 1]),
      byFloat: new Map([[0.25, new Set([{ x: 3 }])]]),
    })
    db.store(Ticket).save({ shapeId: 1, seen: new Set(['f190a6f2-7c3b-7def-8123-456789abcdef']) })
    for (const twin of twins) db.store(twin).save({ id: 1 })
  })
}

async function printed(t, path, ...args) {
  const { code, out, err } = await pulka('schema', path, ...args)
  t.is(code, 0, err)
  t.notRegex(out, CONTROL)
  return out
}

test('the TypeScript compiles strictly, and opens the database without changing its catalog', async (t) => {
  const path = await hardDatabase(t)
  const catalog = await printed(t, path, '--json')
  const compiled = compile({ 'model.ts': await printed(t, path) })
  t.teardown(compiled.remove)
  t.falsy(compiled.errors)
  const { entities, relations, Sample: Printed } = await import(pathToFileURL(join(compiled.folder, 'model.js')))
  const db = await open(path, { entities, relations, onProgress: () => t.fail('it migrates') })
  t.is(db.store(Printed).all().length, 20)
  await db.close()
  t.is(entities.length, hard.entities.length)
  t.is(await printed(t, path, '--json'), catalog)
})

/** Builds a program against the crates that crate/interop has already compiled. */
function buildRust(source) {
  const cwd = fileURLToPath(new URL('../..', import.meta.url))
  const args = ['build', '--locked', '-p', 'pulka-interop', '--message-format=json']
  const messages = outputOf('cargo', args, { cwd })
  const files = messages.split('\n').flatMap((line) => JSON.parse(line || '{}').filenames ?? [])
  const crates = ['sled', 'bincode', 'serde', 'serde_json', 'uuid']
  const libraries = crates.map((name) => files.find((file) => new RegExp(`lib${name}-\\w+\\.rlib$`).test(file)))
  const externs = crates.flatMap((name, at) => ['--extern', `${name}=${libraries[at]}`])
  const program = source.replace(/\.rs$/, '.exe')
  const flags = ['--edition=2024', '-Dwarnings', '-Adead_code', '-Cstrip=debuginfo', '-L', dirname(libraries[0])]
  outputOf('rustc', [...flags, ...externs, source, '-o', program], { cwd })
  return program
}

const withRust = crossBuilt ? test.skip : test

withRust('the Rust structs compile, decode every stored value, and agree with the export', async (t) => {
  const [path, root] = [await hardDatabase(t), folder(t)]
  const rust = await printed(t, path, '--format', 'rust')
  const structs = [...rust.matchAll(/^impl (\w+) \{$/gm)].map((match) => match[1])
  t.is(structs.length, hard.entities.length)
  writeFileSync(join(root, 'model.rs'), rust)
  const main = `mod model;
    fn print<T: serde::Serialize + serde::de::DeserializeOwned>(db: &sled::Db, tree: &str) {
        println!("{}", serde_json::to_string(tree).unwrap());
        for value in db.open_tree(tree).unwrap().iter().values().map(Result::unwrap) {
            let json = serde_json::to_string(&bincode::deserialize::<T>(&value).unwrap()).unwrap();
            assert_eq!(bincode::serialize(&serde_json::from_str::<T>(&json).unwrap()).unwrap(), &value[..]);
            println!("{json}");
        }
    }
    fn main() {
        let db = sled::open(std::env::args().nth(1).unwrap()).unwrap();
        ${structs.map((name) => `print::<model::${name}>(&db, model::${name}::TREE);`).join('\n')}
    }`
  writeFileSync(join(root, 'main.rs'), main)
  const decoded = outputOf(buildRust(join(root, 'main.rs')), [path])

  const { stores } = JSON.parse(await printed(t, path, '--json'))
  const db = await open(path, hard)
  t.teardown(() => db.close())
  const byName = new Map(hard.entities.map((entity) => [db.store(entity).name, db.store(entity)]))
  let expected = ''
  for (const { name } of stores) {
    await byName.get(name).exportJson(join(root, 'a.jsonl'))
    expected += `${JSON.stringify(name)}\n${readFileSync(join(root, 'a.jsonl'), 'utf8')}`
  }
  t.is(decoded, expected)
})

test('the diagram has each store, key and relation', async (t) => {
  const diagram = await printed(t, await shop(t), '--format', 'mermaid')
  const lines = diagram.split('\n').map((line) => line.trim())
  t.is(lines[0], 'erDiagram')
  for (const line of [
    's_user["user"] {',
    'string email PK',
    'string name UK',
    'option tagId FK "option(i64)"',
    's_user |o--o| s_profile : "sibling (cascade, reverse error)"',
    's_user ||--o{ s_note : "children (cascade)"',
    's_user }o..o| s_tag : "tagId (breakLink)"',
  ]) {
    t.true(lines.includes(line), line)
  }
})

test('in the diagram, stored names are only ever inert text in quotes', async (t) => {
  const diagram = await printed(t, await hardDatabase(t), '--format', 'mermaid')
  const text = /"(?:[\p{L}\p{N} ,.()-]|#\d+;)*"/u.source
  const forms = [`s_\\w+\\[${text}\\] \\{`, `\\w+ \\w+( [PFU]K,?)*( ${text})?`, '\\}', `s_\\w+ \\S{6} s_\\w+ : ${text}`]
  for (const line of diagram.trimEnd().split('\n').slice(1)) t.regex(line, new RegExp(`^ +(${forms.join('|')})$`, 'u'))
  t.notRegex(diagram, /direction\s/)
  const ids = diagram.match(/^ {2}s_\w+(?=\[)/gm)
  t.is(new Set(ids).size, hard.entities.length)
})

test('naming stores leaves out the others, and their relations', async (t) => {
  const text = await printed(t, await shop(t), 'user', 'note')
  t.deepEqual(text.match(/(?<=class )\w+/g).sort(), ['Note', 'User'])
  t.regex(text, /relations = \[\s*children\(User, Note, [^)]+\),?\s*\]/)
})
