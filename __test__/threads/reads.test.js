// A read ends while another thread is in the midst of its work.
import { once } from 'node:events'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setImmediate as turn } from 'node:timers/promises'
import test from 'ava'
import { folder } from '../support/database.js'
import { ACCOUNTS, Account, Clock, LAYOUTS, OPENING_BALANCE, openBank, startBeside, transfersIn } from './bank.js'

const TOTAL = ACCOUNTS * OPENING_BALANCE

/** Every kind of read must find the bank as it was opened. */
function checkUntouched(t, db) {
  const read = (owner) => {
    const accounts = owner.store(Account)
    const byIndex = accounts.query().where({ balance: OPENING_BALANCE })
    return [accounts.get(7).balance, accounts.query().sum('balance'), byIndex.count(), [...accounts.query()].length]
  }
  const snapshot = db.snapshot()
  for (const found of [read(db), read(snapshot), db.live(() => read(db)).getSnapshot()])
    t.deepEqual(found, [OPENING_BALANCE, TOTAL, ACCOUNTS, ACCOUNTS])
  snapshot.close()
}

function release(shared) {
  Atomics.store(shared, 0, 1)
  Atomics.notify(shared, 0)
}

for (const layout of LAYOUTS) {
  test.serial(`reads end while a worker is inside a transaction, in the ${layout} layout`, async (t) => {
    const db = await openBank(t, layout)
    const { worker, shared } = startBeside(t, db, async ({ joinBank, Account }) => {
      const [{ parentPort }, { db, shared }] = [await import('node:worker_threads'), await joinBank()]
      db.transaction(() => {
        db.store(Account).query().update({ balance: 1 })
        parentPort.postMessage('inside')
        Atomics.wait(shared, 0, 0)
      })
      await db.close()
    })
    await once(worker, 'message')
    checkUntouched(t, db)
    release(shared)
    await once(worker, 'exit')
    t.is(db.store(Account).query().sum('balance'), ACCOUNTS)
  })

  test.serial(`reads and saves end within one query of a worker, in the ${layout} layout`, async (t) => {
    const db = await openBank(t, layout)
    db.store(Account).saveMany(Array.from({ length: 20_000 }, (_, at) => ({ id: 1000 + at, branch: 9, balance: 0 })))
    // The sum tells how many saves the query saw, and the shared number how many there were by its end.
    const { worker, shared } = startBeside(t, db, async ({ joinBank, Account }) => {
      const { db, shared } = await joinBank()
      const slow = db.store(Account).query().where({ branch: 9 })
      let most = 0
      for (let tries = 0; tries < 500 && most < 10; tries++) {
        const seen = slow.sum('balance')
        most = Math.max(most, Atomics.load(shared, 0) - seen)
      }
      await db.close()
      return most
    })
    const outcome = once(worker, 'message')
    for (let saves = 1; !(await Promise.race([outcome, turn(false)])); saves++) {
      db.store(Account).save({ id: 20_999, branch: 9, balance: saves })
      Atomics.store(shared, 0, db.store(Account).get(20_999).balance)
    }
    const [most] = await outcome
    t.true(most >= 10, `At most ${most} ended within one query`)
  })

  test.serial(`reads end during a worker's import, and see none of it or all, in the ${layout} layout`, async (t) => {
    const db = await openBank(t, layout)
    const [file, count] = [join(folder(t), 'accounts.json'), 8000]
    writeFileSync(file, JSON.stringify(Array.from({ length: count }, (_, id) => ({ id, branch: 0, balance: 1 }))))
    const program = async ({ joinBank, Account, file, count }) => {
      const [{ parentPort }, { db, shared }] = [await import('node:worker_threads'), await joinBank()]
      const map = (record) => {
        if (record.id === count - 1) {
          parentPort.postMessage('inside')
          Atomics.wait(shared, 0, 0)
        }
        return record
      }
      await db.store(Account).importJson(file, { map })
      await db.close()
    }
    const { worker, shared } = startBeside(t, db, program, { file, count })
    await once(worker, 'message')
    checkUntouched(t, db)
    db.store(Clock).save({ id: 0, transfers: 5 })
    release(shared)
    const [ended, sums] = [once(worker, 'exit'), new Set([TOTAL])]
    do sums.add(db.store(Account).query().sum('balance'))
    while (!(await Promise.race([ended, turn(false)])))
    sums.add(db.store(Account).query().sum('balance'))
    t.deepEqual([...sums], [TOTAL, count])
    t.is(transfersIn(db), 5)
  })
}
