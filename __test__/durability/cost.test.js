// What opening reads and writes, and what idling wakes, as Linux counts them.
import { existsSync } from 'node:fs'
import test from 'ava'
import { folder } from '../support/database.js'
import { crash, run } from './support/script.js'
import { testIf } from './support/system.js'

const counted = testIf(process.platform === 'linux' && existsSync('/proc/self/io'), test.serial)

async function load({ open, t, path, count, size, ending }) {
  const db = await open(path)
  const tree = db.tree('rows', { key: t.u32 })
  for (let key = 0; key < count; key++) tree.insert(key, Buffer.alloc(size, key))
  if (ending === 'close') return db.close()
  await db.verify()
  tree.insert(count, Buffer.alloc(1))
  process.kill(process.pid, 'SIGKILL')
}

async function bytesToOpen({ open, t, path }) {
  const { readFileSync } = await import('node:fs')
  const moved = () => readFileSync('/proc/self/io', 'utf8').match(/\d+/g).slice(0, 2).map(Number)
  const before = moved()
  const db = await open(path)
  const [read, written] = moved().map((bytes, at) => bytes - before[at])
  return { read, written, count: db.tree('rows', { key: t.u32 }).count() }
}

for (const [count, size] of [
  [120, 500_000],
  [50_000, 1000],
]) {
  counted(`opening ${count} rows of ${size} bytes after a close moves few bytes`, async (t) => {
    const path = folder(t)
    await run(load, { path, count, size, ending: 'close' })
    const { read, written, ...rest } = await run(bytesToOpen, { path })
    t.deepEqual(rest, { count })
    t.true(read < 3e6 && written < 10e6, `${read} read, ${written} written`)
  })

  counted(
    `opening ${count} rows of ${size} bytes after a kill reads only recent log, and copies nothing`,
    async (t) => {
      const path = folder(t)
      await crash(load, { path, count, size, ending: 'kill' })
      const { read, written, ...rest } = await run(bytesToOpen, { path })
      t.deepEqual(rest, { count: count + 1 })
      t.true(read < (size > 1000 ? 30e6 : 70e6) && written < 20e6, `${read} read, ${written} written`)
    },
  )
}

counted("no thread of an idle or closed database wakes, and sled's threads still work afterwards", async (t) => {
  const program = async ({ openWorkload, path }) => {
    const { readdirSync, readFileSync } = await import('node:fs')
    const { setTimeout } = await import('node:timers/promises')
    const statuses = () =>
      readdirSync('/proc/self/task').map((id) => readFileSync(`/proc/self/task/${id}/status`, 'utf8'))
    const wakes = () =>
      statuses()
        .filter((status) => /^Name:\s+(pulka|sled)/.test(status))
        .map((status) => status.match(/ctxt_switches:\s+\d+/g))
        .join()
    // sled's threads wake once a second, so a longer stillness shows that they have stopped.
    async function fallsAsleep() {
      for (let tries = 0; tries < 20; tries++) {
        await setTimeout(500)
        const before = wakes()
        await setTimeout(1500)
        if (before !== '' && wakes() === before) return true
      }
      return false
    }
    const { db, advance, check } = await openWorkload(path)
    for (let made = 0; made < 500; made++) advance()
    const open = await fallsAsleep()
    for (let made = 0; made < 500; made++) advance()
    await check()
    await db.close()
    return { open, closed: await fallsAsleep() }
  }
  t.deepEqual(await run(program, { path: folder(t) }), { open: true, closed: true })
})
