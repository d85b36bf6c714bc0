import test from 'ava'
import { inProcess } from '../support/child.js'
import { folder } from '../support/database.js'

test('the last write of a program reaches its watchers, and it exits without a close', async (t) => {
  const program = ({ openSync, t, path }) => {
    const tree = openSync(path).tree('tree', { key: t.string, value: t.u32 })
    tree.watch(({ key }) => console.log('callback', key))
    const loop = async () => {
      for await (const { key } of tree.watch()) console.log('loop', key)
    }
    loop()
    setTimeout(() => tree.insert('last', 1), 1)
  }
  const ended = await inProcess(program, { path: folder(t) })
  t.like(ended, { code: 0, stdout: 'callback last\nloop last\n', stderr: '' })
})

test('the last write of a worker reaches the main thread before it exits', async (t) => {
  const program = async ({ openSync, t, path }) => {
    const { Worker } = await import('node:worker_threads')
    const tree = openSync(path).tree('tree', { key: t.string })
    tree.watch(({ key }) => console.log(key))
    const source = `
      const db = require('pulka').openSync(require('node:worker_threads').workerData)
      db.tree('tree').insert(Buffer.from('last'), Buffer.of())`
    new Worker(source, { eval: true, execArgv: [], workerData: path })
  }
  const ended = await inProcess(program, { path: folder(t) })
  t.like(ended, { code: 0, stdout: 'last\n', stderr: '' })
})

test('what a callback throws is an uncaught exception, and every watcher goes on', async (t) => {
  const program = ({ openSync, t, path }) => {
    const tree = openSync(path).tree('tree', { key: t.string, value: t.u32 })
    process.on('uncaughtException', (error) => console.error(error.message))
    tree.watch(({ key }) => {
      throw new Error(key)
    })
    tree.watch(({ key }) => console.log(key))
    tree.insert('a', 1)
    tree.insert('b', 1)
  }
  const ended = await inProcess(program, { path: folder(t) })
  t.like(ended, { code: 0, stdout: 'a\nb\n', stderr: 'a\nb\n' })
})

test('a callback that overflows without onError leaves a warning', async (t) => {
  const program = ({ openSync, t, path }) => {
    const tree = openSync(path).tree('tree', { key: t.string, value: t.u32 })
    tree.watch({ buffer: 1 }, () => {})
    tree.insert('a', 1)
    tree.insert('b', 1)
  }
  const { code, stderr } = await inProcess(program, { path: folder(t) })
  t.is(code, 0)
  t.regex(stderr, /WATCH_OVERFLOW/)
})

test('a write schedules nothing while there is no watcher', async (t) => {
  const program = async ({ openSync, t, path }) => {
    const { setImmediate } = await import('node:timers/promises')
    const tree = openSync(path).tree('tree', { key: t.string, value: t.u32 })
    const immediates = () => process.getActiveResourcesInfo().filter((kind) => kind === 'Immediate').length
    const countScheduled = async () => {
      const before = immediates()
      tree.insert('k', 1)
      process.stdout.write(`${immediates() - before}`)
      await setImmediate()
      await setImmediate()
    }
    await countScheduled()
    const stop = tree.watch(() => {})
    await countScheduled()
    stop()
    await countScheduled()
  }
  const { stdout } = await inProcess(program, { path: folder(t) })
  t.is(stdout, '010')
})
