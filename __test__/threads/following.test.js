// Snapshots, live results and watchers, while a worker commits.
import { once } from 'node:events'
import { setImmediate as turn } from 'node:timers/promises'
import test from 'ava'
import { ACCOUNTS, Account, balancesAfter, Clock, LAYOUTS, openBank, startBeside, transfersIn } from './bank.js'

const TRANSFERS = 120

/** Calls `look` on each turn until the worker has ended. The worker makes at most four transfers between two looks. */
async function whileTransferring(t, db, look) {
  const program = async ({ joinBank, transfer, count }) => {
    const { db, shared } = await joinBank()
    for (let at = 1; at <= count; at++) {
      const looks = Atomics.load(shared, 0)
      transfer(db)
      if (at % 4 === 0) Atomics.wait(shared, 0, looks)
      // This moves the commits into the stored trees.
      if (at % 45 === 0) await db.verify()
    }
    await db.close()
  }
  const { worker, shared } = startBeside(t, db, program, { count: TRANSFERS })
  const ended = once(worker, 'exit')
  while (!(await Promise.race([ended, turn(false)]))) {
    look()
    Atomics.add(shared, 0, 1)
    Atomics.notify(shared, 0)
  }
}

const balancesOf = (accounts) => accounts.map(({ balance }) => balance)
const sum = (numbers) => numbers.reduce((total, number) => total + number, 0)

for (const layout of LAYOUTS) {
  test.serial(`snapshots stay at their commit while a worker commits, in the ${layout} layout`, async (t) => {
    const db = await openBank(t, layout)
    const snapshots = new Map()
    const check = (snapshot, transfers) => {
      const [accounts, balances] = [snapshot.store(Account), balancesAfter(transfers)]
      t.is(transfersIn(snapshot), transfers)
      t.is(balancesOf(accounts.all()).join(), balances.join())
      const byIndex = accounts.query().orderBy({ balance: 'desc' }).toArray()
      t.is(balancesOf(byIndex).join(), balances.sort((a, b) => b - a).join())
    }
    await whileTransferring(t, db, () => {
      const snapshot = db.snapshot()
      const transfers = transfersIn(snapshot)
      if (snapshots.has(transfers)) return snapshot.close()
      snapshots.set(transfers, snapshot)
      check(snapshot, transfers)
    })
    t.true(snapshots.size >= TRANSFERS / 8)
    for (const [transfers, snapshot] of snapshots) {
      check(snapshot, transfers)
      snapshot.close()
    }
  })

  test.serial(`live results show whole commits of a worker, and miss none, in the ${layout} layout`, async (t) => {
    const db = await openBank(t, layout)
    const accounts = db.store(Account).query()
    const read = () => ({
      transfers: transfersIn(db),
      branch: accounts.where({ branch: 1 }).sum('balance'),
      branches: accounts.groupBy(['branch'], { total: { sum: 'balance' } }).map(({ total }) => total),
      rich: accounts.where({ balance: { gt: 1000 } }).count(),
      top: balancesOf(accounts.orderBy({ balance: 'desc' }).limit(5).toArray()),
    })
    const modelled = (transfers) => {
      const balances = balancesAfter(transfers)
      const branches = [0, 1, 2, 3].map((branch) => sum(balances.filter((_, id) => id % 4 === branch)))
      const rich = balances.filter((balance) => balance > 1000).length
      return { transfers, branch: branches[1], branches, rich, top: balances.sort((a, b) => b - a).slice(0, 5) }
    }
    const [view, heard] = [db.live(read), []]
    const last = new Promise((resolve) => {
      t.teardown(
        view.subscribe(() => {
          heard.push(view.getSnapshot())
          if (heard.at(-1).transfers === TRANSFERS) resolve()
        }),
      )
    })
    await whileTransferring(t, db, () => {
      // A result that begins to be followed in the midst of commits.
      const [committed, fresh] = [transfersIn(db), db.live(read)]
      const stop = fresh.subscribe(() => {})
      for (const result of [fresh.getSnapshot(), fresh.getSnapshot()]) {
        t.deepEqual(result, modelled(result.transfers))
        t.true(result.transfers >= committed)
      }
      stop()
    })
    await last
    for (const [at, result] of heard.entries()) {
      t.deepEqual(result, modelled(result.transfers))
      t.true(at === 0 || result.transfers >= heard[at - 1].transfers)
    }
  })

  test.serial(`a watcher hears each of a worker's commits once it can be read, in the ${layout} layout`, async (t) => {
    const db = await openBank(t, layout)
    const balances = Array(ACCOUNTS)
    const [ticks, changes] = [db.store(Clock).watch(), db.store(Account).watch()]
    const hearTicks = async () => {
      let expected = 1
      for await (const { value } of ticks) {
        t.is(value.transfers, expected)
        t.true(transfersIn(db) >= expected)
        if (expected++ === TRANSFERS) return
      }
    }
    const hearChanges = async () => {
      for await (const { value } of changes) {
        if (value.id === ACCOUNTS) return
        balances[value.id] = value.balance
      }
    }
    const end = () => db.store(Account).save({ id: ACCOUNTS, branch: 0, balance: 0 })
    await Promise.all([hearTicks(), hearChanges(), whileTransferring(t, db, () => {}).then(end)])
    t.deepEqual(balances, balancesAfter(TRANSFERS))
  })

  test.serial(`a watcher that begins during a worker's commits misses none, in the ${layout} layout`, async (t) => {
    const db = await openBank(t, layout)
    const [accounts, copies] = [db.store(Account), []]
    await whileTransferring(t, db, () => {
      if (copies.length > transfersIn(db) / 2) return
      const stop = accounts.watch(({ value }) => (balances[value.id] = value.balance))
      const balances = balancesOf(accounts.all())
      copies.push(balances)
      t.teardown(stop)
    })
    await db.close()
    t.deepEqual(new Set(copies.map(String)), new Set([String(balancesAfter(TRANSFERS))]))
  })
}
