// node worker.js ROLE FOLDER FRACTION. The lead owns the database, starts the others, and prints the figures of tables.js.

import { fork } from 'node:child_process'
import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { monitorEventLoopDelay } from 'node:perf_hooks'
import { attach, Entity, open, t } from '../../dist/index.js'
import { LAYOUT_OPTIONS } from '../common/checkout.js'
import { time } from '../common/gauges.js'
import { batches, random, record, sequence, shrunk } from '../common/records.js'
import { median } from '../common/statistics.js'

const [role, folder, fraction] = process.argv.slice(2)
const [ROWS, CALLS, SAVES] = [100_000, 2000, 50_000].map((count) => shrunk(count, fraction))
const [ROUNDS, IN_FLIGHT] = [15, 256]

class Item extends Entity('item', { id: t.u32, name: t.string, bio: t.string }) {}

function item(id) {
  const { name, bio } = record(id)
  return { id, name, bio }
}

const heard = async (from) => (await once(from, 'message'))[0]

/** Starts the processes of a role together, once all have attached, and gives what each says. */
async function together(role, tasks, onStart) {
  const children = tasks.map(() => fork(process.argv[1], [role, folder, fraction]))
  await Promise.all(children.map(heard))
  onStart?.()
  return Promise.all(children.map((child, at) => child.send(tasks[at]) && heard(child)))
}

async function lead() {
  const db = await open(folder, { entities: [Item], share: true, ...LAYOUT_OPTIONS })
  for (const batch of batches(ROWS, item)) db.store(Item).saveMany(batch)
  await db.compact()
  for (let id = 0; id < ROWS; id++) db.store(Item).get(id)

  const address = join(process.platform === 'win32' ? '\\\\.\\pipe' : tmpdir(), `pulka-bench-${process.pid}`)
  const server = createServer((socket) => socket.on('data', (bytes) => socket.write(bytes))).listen(address)
  const [figures] = await together('reader', [address])
  server.close()

  const delays = monitorEventLoopDelay({ resolution: 1 })
  let start
  await together('writer', [1, 2, 3, 4], () => {
    start = performance.now()
    delays.enable()
  })
  const saves = (4 * SAVES * 1000) / (performance.now() - start)
  delays.disable()
  if (db.store(Item).count() !== ROWS + 4 * SAVES) throw new Error('Some saves are missing')
  await db.close()
  console.log(JSON.stringify({ ...figures, saves, late: delays.percentile(99) / 1e6 }))
}

/** Microseconds for each. */
const timeCalls = (call) =>
  time(CALLS, async () => {
    for (let count = 0; count < CALLS; count++) await call()
  })

async function reader(items, address) {
  const [socket, pick, bytes] = [connect(address), random(1), Buffer.from(JSON.stringify(item(0)))]
  let answered
  socket.on('data', () => answered())
  const echo = () =>
    new Promise((resolve) => {
      answered = resolve
      socket.write(bytes)
    })
  const rounds = []
  for (let round = 0; round < ROUNDS; round++)
    rounds.push([await timeCalls(echo), await timeCalls(() => items.get(pick(ROWS)))])
  socket.destroy()
  const of = (figure) => median(rounds.map(figure))
  return { echo: of(([echo]) => echo), get: of(([, get]) => get), ratio: of(([echo, get]) => get / echo) }
}

async function writer(items, number) {
  let done = 0
  const lane = async () => {
    while (done < SAVES) await items.save(item(number * 1_000_000 + done++))
  }
  await Promise.all(sequence(IN_FLIGHT, lane))
  return done
}

if (role === 'lead') await lead()
else {
  const items = (await attach(folder, { entities: [Item] })).store(Item)
  process.send('ready')
  process.send(await { reader, writer }[role](items, await heard(process)), () => process.disconnect())
}
