import test from 'ava'
import { connected, Tag } from './support.js'

/** The ids that a query gives, or the code of its error. */
async function outcome(run) {
  try {
    return (await run()).map(({ id }) => id)
  } catch (error) {
    return error.code ?? error
  }
}

test("an odd argument has the same outcome on a client as on the database's own thread", async (t) => {
  const { db, client } = await connected(t)
  db.store(Tag).saveMany(['a', 'é😀', ''].map((label, id) => ({ id, label })))
  const labels = [
    'é😀',
    '',
    '\ud800',
    null,
    undefined,
    -0,
    Number.NaN,
    2n ** 200n,
    -1n,
    new Date(Number.NaN),
    Uint8Array.of(97),
  ]
  const conditions = [
    ...labels.flatMap((label) => [{ label }, { id: { gte: label } }, { label: { in: [label] } }]),
    { label: { in: new Set(['a']) } },
    { label: new Map([['a', 1]]) },
    JSON.parse('{ "__proto__": { "label": "a" } }'),
  ]
  for (const condition of conditions) {
    const [local, remote] = [db, client].map((side) =>
      outcome(() => side.store(Tag).query().where(condition).toArray()),
    )
    t.deepEqual(await remote, await local)
  }
})

test('an argument whose shared parts would take for ever to send is refused at once', async (t) => {
  const { client } = await connected(t)
  const doubled = (seed, wrap) => Array.from({ length: 60 }).reduce(wrap, seed)
  const cycle = []
  cycle.push(cycle)
  const limits = [
    [cycle, 512],
    [doubled({}, (inner) => ({ a: inner, b: inner })), 2 ** 18],
    [Array(9).fill(Array(2 ** 20).fill(null)), 2 ** 23],
    [doubled('x'.repeat(1 << 20), (inner) => [inner, inner]), 64 << 20],
  ]
  for (const [label, limit] of limits) {
    t.like(
      t.throws(() => client.store(Tag).query().where({ label })),
      { code: 'LIMIT_EXCEEDED', limit },
    )
  }
  for (const label of [() => {}, Symbol('label'), new URL('file:///')]) {
    t.throws(() => client.store(Tag).query().where({ label }), { code: 'INVALID_VALUE' })
  }
})
