// Accounts whose balances add up to the same at every commit, for tests with several threads.
import { workerData } from 'node:worker_threads'
import { Entity, open, t as s } from 'pulka'
import { programsWith } from '../support/child.js'
import { openFor } from '../support/database.js'

export class Account extends Entity(
  'account',
  { id: s.u32, branch: s.u8, balance: s.int },
  { indexes: { byBalance: 'balance' } },
) {}
/** Its one row counts the transfers. */
export class Clock extends Entity('clock', { id: s.u8, transfers: s.int }) {}
const entities = [Account, Clock]

export const LAYOUTS = ['plain', 'packed']
export const [ACCOUNTS, OPENING_BALANCE] = [400, 1000]

/** What transfer number `at` adds to which accounts. Every tenth is a large commit, which touches them all. */
function movesOf(at) {
  if (at % 10 === 0) return Array.from({ length: ACCOUNTS }, (_, id) => [id, id % 2 ? at : -at])
  return [
    [(at * 7) % ACCOUNTS, -at],
    [(at * 13 + 1) % ACCOUNTS, at],
  ]
}

/** The balances, by id, after so many transfers. */
export function balancesAfter(transfers) {
  const balances = Array(ACCOUNTS).fill(OPENING_BALANCE)
  for (let at = 1; at <= transfers; at++) for (const [id, amount] of movesOf(at)) balances[id] += amount
  return balances
}

export const transfersIn = (owner) => owner.store(Clock).get(0).transfers

/** Makes the next transfer, as one commit. */
export function transfer(db) {
  db.transaction(() => {
    const [accounts, at] = [db.store(Account), transfersIn(db) + 1]
    for (const [id, amount] of movesOf(at)) accounts.update(id, { balance: accounts.get(id).balance + amount })
    db.store(Clock).save({ id: 0, transfers: at })
  })
}

export async function openBank(t, layout) {
  const db = await openFor(t, { entities, layout })
  db.store(Account).saveMany(balancesAfter(0).map((balance, id) => ({ id, branch: id % 4, balance })))
  db.store(Clock).save({ id: 0, transfers: 0 })
  return db
}

/** In a worker: the test's database, and the number that the two threads share. */
export async function joinBank() {
  return { db: await open(workerData.path, { entities }), shared: workerData.shared }
}

/** Runs `program` in a worker. It gets this module's exports. */
export function startBeside(t, db, program, args) {
  const shared = new Int32Array(new SharedArrayBuffer(4))
  const worker = programsWith(import.meta.url).startWorker(program, args, { workerData: { path: db.path, shared } })
  t.teardown(() => worker.terminate())
  return { worker, shared }
}
