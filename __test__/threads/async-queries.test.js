// How a process or a worker ends while it has queries on the pool.
import test from 'ava'
import { open } from 'pulka'
import { KNOTS, Knot } from '../queries/endless.js'
import { programsWith } from '../support/child.js'
import { folder } from '../support/database.js'

const { run, inProcess, startWorker, inWorker } = programsWith(import.meta.resolve('../queries/endless.js'))

test('a pending query keeps the process alive, and an idle pool does not', async (t) => {
  const program = async ({ open, KNOTS, endless, path }) => {
    // Nothing awaits it, and nothing closes the database.
    endless(await open(path, KNOTS))
      .limit(10)
      .async()
      .toArray()
      .then((rows) => console.log(rows.length))
  }
  t.is(await run(program, { path: folder(t) }), 10)
})

for (const temporary of [false, true]) {
  test(`process.exit() stops the queries of a ${temporary ? 'temporary' : 'lasting'} database`, async (t) => {
    const path = folder(t)
    const program = async ({ open, KNOTS, endless, path, temporary }) => {
      const query = endless(await open(temporary ? undefined : path, { ...KNOTS, temporary }))
      for (let left = 10; left > 0; left--) query.async().toArray()
      setTimeout(process.exit, 30, 7)
    }
    t.like(await inProcess(program, { path, temporary }), { code: 7, stderr: '' })
    if (temporary) return
    const db = await open(path, KNOTS)
    t.teardown(() => db.close())
    t.is(db.store(Knot).query().count(), 40_000)
  })
}

test('a worker lives until its query is answered', async (t) => {
  const program = async ({ open, KNOTS, endless, path }) =>
    (
      await endless(await open(path, KNOTS))
        .limit(3)
        .async()
        .toArray()
    ).length
  t.is(await inWorker(program, { path: folder(t) }), 3)
})

for (const ending of ['terminate', 'exit', 'throw']) {
  test(`a worker that ends by ${ending} leaves no query behind`, async (t) => {
    const path = folder(t)
    const db = await open(path, KNOTS)
    t.teardown(() => db.close())
    const program = async ({ open, KNOTS, Knot, endless, path, ending }) => {
      const db = await open(path, KNOTS)
      const query = endless(db)
      const again = () => db.store(Knot).query().limit(5).async().toArray().then(again)
      again()
      setTimeout(() => {
        for (let left = 10; left > 0; left--) query.async().toArray()
        if (ending === 'exit') setTimeout(process.exit, 10)
        if (ending === 'throw') setTimeout(() => Promise.reject(new Error('The end')), 10)
      }, 10)
    }
    const errors = []
    const worker = startWorker(program, { path, ending }).on('error', ({ message }) => errors.push(message))
    if (ending === 'terminate') worker.on('message', () => setTimeout(() => worker.terminate(), 40))
    await new Promise((resolve) => worker.on('exit', resolve))
    t.deepEqual(errors, ending === 'throw' ? ['The end'] : [])
    // Compacting stores every commit, which it could not do past a version that is still pinned.
    db.store(Knot).save({ id: 1e6, rope: 0 })
    await db.compact()
    t.is(await db.store(Knot).query().async().count(), 40_001)
  })
}
