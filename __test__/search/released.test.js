import test from 'ava'
import { Entity, open, t as s } from 'pulka'
import { pulka } from '../cli/support.js'
import { FIXTURES, formatOf, unpack } from '../formats/fixtures.js'
import { Ticket } from '../formats/model-2.js'
import { ids } from '../queries/support.js'
import { fails, folder } from '../support/database.js'
import { fields, options, ROWS, Word } from './released-model.js'

const Migrated = Entity('word', { ...fields, note: s.option(s.string) }, options)

for (const [how, Class] of Object.entries({ 'as they are': Word, 'with a migration': Migrated })) {
  test(`the indexes of an earlier release are rebuilt under the present rules, ${how}`, async (t) => {
    const db = await open(unpack('../search/released', folder(t)), { entities: [Class] })
    t.teardown(() => db.close())
    const words = db.store(Class)
    const query = words.query()
    t.deepEqual(query.select('id', 'name', 'text').toArray(), ROWS)
    for (const { id, name } of ROWS) t.deepEqual(ids(query.where('byName', name)), [id])
    t.deepEqual(ids(query.orderBy('byName').limit(2)), [1, 2])
    t.deepEqual(
      ['gözlük', 'ภาษาไทย', "п'ять"].map((input) => ids(query.search('words', input, { prefix: false }))),
      [[0], [1], [2]],
    )
    words.save({ id: 20, name: 'かき', text: '' })
    fails(t, 'UNIQUE_VIOLATION', () => words.save({ id: 21, name: 'カギ', text: '' }))
    for (const { id } of ROWS) words.update(id, { text: 'edited' })
    t.deepEqual((await db.verify()).problems, [])
  })
}

test('a command rebuilds them too, and leaves the format as it is', async (t) => {
  const path = unpack('../search/released', folder(t))
  t.like(await pulka('verify', path), { code: 0, err: '' })
  t.is(formatOf(path), 2)
})

for (const fixture of ['2-plain-killed', '2-packed-closed', '2-encrypted-closed']) {
  test(`a search index that was stored without the places of its words finds phrases: ${fixture}`, async (t) => {
    const db = await open(unpack(fixture, folder(t)), { entities: [Ticket], ...FIXTURES[fixture] })
    t.teardown(() => db.close())
    const query = db.store(Ticket).query()
    const titles = (input) => Array.from(query.search('text', input, { match: 'phrase' }), ({ title }) => title)
    t.deepEqual(['v10 sleds', 'sledding v10', 'v2 東京の'].map(titles), [['v10 sledding'], [], ['v2 東京の雪']])
    t.deepEqual((await db.verify()).problems, [])
  })
}
