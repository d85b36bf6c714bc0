import { existsSync, readdirSync } from 'node:fs'
import test from 'ava'
import { open, t as types } from 'pulka'
import { folder } from '../support/database.js'

const ROUNDS = 4 * Number(process.env.PULKA_ROUNDS ?? 40)

const descriptors = () => (existsSync('/dev/fd') ? readdirSync('/dev/fd').length : 0)

test(`close and reopen works ${ROUNDS} times in a row, and leaks no file`, async (t) => {
  const path = folder(t)
  let [before, rounds] = [0, 0]
  for (let round = 0; round < ROUNDS; round++) {
    // By now the threads that stay have started. Under Wine each one takes descriptors.
    if (round === 100) before = descriptors()
    const db = await open(path)
    rounds = db.tree('tree', { key: types.u8, value: types.u32 }).updateAndFetch(0, (seen = 0) => seen + 1)
    await db.close()
  }
  t.is(rounds, ROUNDS)
  t.true(descriptors() < before + 20)
})
