import { existsSync, readdirSync } from 'node:fs'
import { join } from 'node:path'
import test from 'ava'
import { folder } from '../support/database.js'
import { finish, run, start } from './support/script.js'
import { checkFolder } from './support/workload.js'

const endings = {
  'runs out of work': [0, () => {}],
  'calls process.exit()': [7, () => process.exit(7)],
  'throws an uncaught error': [
    1,
    () => {
      throw new Error('the end')
    },
  ],
  'is killed straight after a write': [undefined, () => process.kill(process.pid, 'SIGKILL')],
  'exits inside a transaction': [
    7,
    ({ db, advance }) =>
      db.transaction(() => {
        advance()
        process.exit(7)
      }),
  ],
  'exits with watchers, a flush and three jobs under way': [
    7,
    ({ db }, path) => {
      db.tree('marks').watch(() => {})
      db.tree('files').watch().next()
      for (const job of [db.flush(), db.verify(), db.compact(), db.backup(`${path}-backup`)]) job.catch(() => {})
      setTimeout(() => process.exit(7), 5)
    },
  ],
  'exits during close': [
    7,
    ({ db }) => {
      db.close()
      setImmediate(() => process.exit(7))
    },
  ],
}

for (const [name, [code, ending]] of Object.entries(endings)) {
  test(`a process that ${name} has lost nothing`, async (t) => {
    const path = join(folder(t), 'data')
    const program = `async ({ openWorkload, path }) => {
      const workload = await openWorkload(path)
      for (let made = 0; made < 1000; made++) workload.advance()
      ;(${ending})(workload, path)
    }`
    const ended = await finish(start(program, { path }))
    if (code !== undefined) t.is(ended.code, code, ended.stderr)
    t.is(await checkFolder(path), 1000)
    if (existsSync(`${path}-backup`)) t.is(await checkFolder(`${path}-backup`), 1000)
  })
}

for (const isExiting of [false, true]) {
  test(`a process that ${isExiting ? 'calls process.exit()' : 'runs out of work'} closes its databases`, async (t) => {
    const path = folder(t)
    const program = async ({ openWorkload, path, isExiting }) => {
      ;(await openWorkload(path)).advance()
      if (isExiting) process.exit(0)
    }
    await run(program, { path, isExiting })
    t.false(readdirSync(path).some((name) => name.includes('journal')))
  })
}

test('writes made in an exit listener are kept', async (t) => {
  const path = folder(t)
  const program = async ({ openWorkload, path }) => {
    process.on('exit', (await openWorkload(path)).advance)
    process.exit(0)
  }
  await run(program, { path })
  t.is(await checkFolder(path), 1)
})

for (const moment of ['rows are rewritten', 'rows are put in place']) {
  test(`an exit while a migration's ${moment} leaves it undone or whole`, async (t) => {
    const path = folder(t)
    const program = async ({ fillFolder, openWorkload, path, isEarly }) => {
      await fillFolder(path, 500)
      const onProgress = ({ done, total }) => {
        if (isEarly) process.exit(0)
        if (done === total) setTimeout(() => process.exit(0), 1)
      }
      await openWorkload(path, { version: 2, onProgress })
    }
    await run(program, { path, isEarly: moment === 'rows are rewritten' })
    t.is(await checkFolder(path, { version: 2 }), 500)
  })
}

test('an exit while open is under way leaves a folder that opens', async (t) => {
  const path = folder(t)
  const program = async ({ fillFolder, open, path }) => {
    await fillFolder(path, 100)
    open(path)
    process.exit(0)
  }
  await run(program, { path })
  t.is(await checkFolder(path), 100)
})
