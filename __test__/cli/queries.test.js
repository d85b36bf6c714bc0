import test from 'ava'
import { Entity, t as s } from 'pulka'
import { closedDatabase, pulka } from './support.js'

class Note extends Entity(
  'note',
  {
    id: s.u64,
    title: s.string.collate('natural'),
    body: s.string,
    done: s.bool,
    due: s.option(s.date),
    tags: s.set(s.string),
    place: s.option(s.struct({ city: s.string })),
  },
  { indexes: { text: { search: ['title', 'body'], weights: { title: 2.5 }, language: 'english' } } },
) {}
const Memo = Entity(
  'memo',
  { id: s.u8, a: s.string, b: s.string },
  { indexes: { a: { search: 'a' }, b: { search: 'b' } } },
)

const BIG = 2n ** 63n + 1n
const notes = (t) =>
  closedDatabase(t, { entities: [Note, Memo] }, (db) => {
    db.store(Memo).save({ id: 1, a: 'one', b: 'two' })
    db.store(Note).saveMany([
      { id: 1, title: 'v10', body: 'winters', done: false, tags: new Set(['a']), place: { city: 'Oslo' } },
      { id: 2, title: 'V2', body: 'a long winter', done: false, due: new Date('2024-05-17'), tags: new Set() },
      { id: BIG, title: 'Winter', body: '', done: true, tags: new Set(['a', 'b']) },
    ])
  })

test('list takes a condition, an order and a search', async (t) => {
  const path = await notes(t)
  const cases = [
    ['1 2', '--where', '{"done":false}'],
    [`${BIG}`, '--where', `{"id":{"in":[${BIG},${BIG - 1n}]}}`],
    ['1 2', '--where', '{"OR":[{"due":{"gte":"2024-01-01T00:00:00Z"}},{"place":{"city":{"not":{"prefix":"B"}}}}]}'],
    ['1', '--where', '{"due":null,"tags":{"has":"a","isEmpty":false},"NOT":{"tags":{"hasAny":["b"]}}}'],
    ['1', '--where', '{"place":{"not":{"in":[null,{"city":"Bern"}]}}}'],
    ['2', '--where', '{"done":false,"place":{"not":{"city":"Oslo"}}}'],
    [`${BIG} 2 1`, '--order-by', 'done:desc,title'],
    [`${BIG} 1 2`, '--search', 'winter'],
    ['2 1', '--where', '{"done":false}', '--order-by', 'title', '--search', 'winter'],
  ]
  for (const [expected, ...args] of cases) {
    const { out, err } = await pulka('list', path, 'note', ...args)
    t.is(
      out
        .split('\n')
        .slice(1, -1)
        .map((line) => line.split('\t')[0])
        .join(' '),
      expected,
      `${args} ${err}`,
    )
  }
  t.is(JSON.parse((await pulka('list', path, 'memo', '--search', 'two', '--index', 'b', '--json')).out).length, 1)
})

test('list says what is wrong with a query', async (t) => {
  const path = await notes(t)
  const cases = [
    [5, /Did you mean "done"/, 'note', '--where', '{"dnoe":false}'],
    [5, /Did you mean "gte"/, 'note', '--where', '{"id":{"$gte":1}}'],
    [5, /a name in double quotes/, 'note', '--where', '{done:false}'],
    [5, /at done: expected true or false/, 'note', '--where', '{"done":"no"}'],
    [5, /Did you mean "title"/, 'note', '--order-by', 'titel:desc'],
    [2, /with --index: "a", "b"/, 'memo', '--search', 'one'],
  ]
  for (const [expected, message, ...args] of cases) {
    const { code, err } = await pulka('list', path, ...args)
    t.is(code, expected, err)
    t.regex(err, message)
  }
})

test('schema and info show collations and search indexes', async (t) => {
  const path = await notes(t)
  const { out } = await pulka('schema', path, 'note')
  t.regex(out, /title: t\.string\.collate\('natural'\),\s+body: t\.string,/)
  t.regex(out, /search: \['title', 'body'\],\s+weights: \{ title: 2\.5 \},\s+language: 'english'/)
  t.regex((await pulka('info', path)).out, /words of title, body/)
})
