import { serialize } from 'node:v8'
import test from 'ava'
import { connected, Secret, settle, Tag } from '../electron/support.js'
import { fails } from '../support/database.js'
import { follow, turn } from './support.js'

const label = (id) => Array.from({ length: 40 }, (_, at) => ((id + 1) * 7919 * (at + 3)).toString(36)).join(' ')

async function settleFully(client) {
  for (let rounds = 0; rounds < 4; rounds++) await settle(client)
}

test('only the difference crosses the port, and unchanged rows stay the same objects', async (t) => {
  const { db, client, sent } = await connected(t)
  db.store(Tag).saveMany(Array.from({ length: 200 }, (_, id) => ({ id, label: label(id) })))
  const page = (from) => from.store(Tag).query().reverse().limit(100)
  const lives = [page(client).live(), client.live((client) => page(client).toArray())]
  const seen = lives.map((live) => follow(t, live))
  await settleFully(client)
  sent.length = 0
  db.store(Tag).save({ id: 200, label: label(200) })
  await settleFully(client)
  t.true(serialize(sent).length < 1500, `${serialize(sent).length} bytes`)
  for (const [before, after, ...more] of seen) {
    t.deepEqual([after, more], [page(db).toArray(), []])
    t.true(after.slice(1).every((row, at) => row === before[at]))
  }
})

test('reads that depend on each other are of one moment, and results come while writes never stop', async (t) => {
  const { db, client } = await connected(t)
  const tags = db.store(Tag)
  const moveOn = (id) =>
    db.transaction(() => [
      tags.remove(id - 1),
      tags.saveMany([
        { id: 0, label: `${id}` },
        { id, label: 'here' },
      ]),
    ])
  moveOn(2)
  const seen = follow(
    t,
    client.live(async (client) => {
      const pointer = await client.store(Tag).get(0)
      return [Number(pointer.label), (await client.store(Tag).get(Number(pointer.label)))?.label]
    }),
  )
  for (let id = 3; seen.length < 20 && id < 10_000; id++) {
    moveOn(id)
    await turn()
  }
  t.deepEqual(
    seen.map(([, found]) => found),
    Array(20).fill('here'),
  )
})

test("a client's live result fails as its function does, recovers, and may only read what is granted", async (t) => {
  const { db, client, sent } = await connected(t, { write: [Tag] })
  const functions = [
    async (client) => (await client.store(Tag).get(1)).label,
    (client) => client.store(Secret).count(),
    (client) => client.store(Tag).remove(1),
  ]
  const lives = functions.map((read) => client.live(read))
  const stops = lives.map((live) => live.subscribe(() => {}))
  await settleFully(client)
  t.throws(lives[0].getSnapshot, { instanceOf: TypeError })
  for (const live of lives.slice(1)) fails(t, 'FORBIDDEN', live.getSnapshot)
  db.store(Tag).save({ id: 1, label: 'a' })
  await settleFully(client)
  t.is(lives[0].getSnapshot(), 'a')
  for (const stop of stops) stop()
  await settle(client)
  sent.length = 0
  db.store(Tag).remove(1)
  await turn()
  t.deepEqual(sent, [])
})
