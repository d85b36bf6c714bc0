// The system calls behind each promise of durability, as strace sees them.
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { folder } from '../support/database.js'
import { run } from './support/script.js'
import { testIf, works } from './support/system.js'

const traced = testIf(works('strace', '-o', '/dev/null', 'true'))

/** The finished calls, in order, as `name file`. A `mark(name)` in the program shows as `mark name`. */
async function trace(t, program, args) {
  const place = folder(t)
  const [log, path] = [join(place, 'log'), join(place, 'data')]
  const calls = 'write,pwrite64,fsync,fdatasync,ftruncate,/^rename,/^f?access'
  const source = `async (given) => {
    const { existsSync } = await import('node:fs')
    await (${program})({ ...given, mark: (name) => existsSync('/mark/' + name) })
  }`
  await run(
    source,
    { path, ...args },
    { prefix: ['strace', '-f', '-y', '-s0', '-o', log, '-e', calls, '-e', 'status=successful,failed'] },
  )
  return readFileSync(log, 'utf8')
    .split('\n')
    .flatMap((line) => {
      const mark = line.match(/"\/mark\/(\w+)"/)
      if (mark) return [`mark ${mark[1]}`]
      const call = line.match(/^\d+ +(\w+)\(.*?[<"]([^>"]*pulka-test-[^>"]*)/)
      if (!call || call[1].includes('access')) return []
      const name = call[1]
        .replace(/^f.*sync$/, 'sync')
        .replace('pwrite64', 'write')
        .replace(/^rename.*/, 'rename')
      const file = call[2].slice(place.length + 1).replace(/\.\d$|\/\d+$|-\w{6}\b/g, '')
      return [`${name} ${file}`]
    })
}

const between = (calls, from, to) => calls.slice(calls.indexOf(`mark ${from}`) + 1, calls.indexOf(`mark ${to}`))

function isSynced(calls, file) {
  const written = calls.lastIndexOf(`write ${file}`)
  return written >= 0 && calls.lastIndexOf(`sync ${file}`) > written
}

traced('flush() resolves only after the journal is synced', async (t) => {
  const calls = await trace(t, async ({ open, path, mark }) => {
    const db = await open(path)
    const tree = db.tree('tree')
    for (let round = 0; round < 5; round++) {
      mark(`start${round}`)
      tree.insert(Uint8Array.of(round), Uint8Array.of(1))
      await db.flush()
      mark(`end${round}`)
    }
  })
  for (let round = 0; round < 5; round++) {
    t.true(isSynced(between(calls, `start${round}`, `end${round}`), 'data/pulka.journal'))
  }
})

const writeFifty = async ({ open, path, mark, durability }) => {
  const tree = (await open(path, { durability })).tree('tree')
  for (let round = 0; round <= 50; round++) {
    mark(`at${round}`)
    tree.insert(Uint8Array.of(round), Uint8Array.of(1))
  }
}

const syncedWrites = (calls) =>
  Array.from({ length: 50 }, (_, at) => between(calls, `at${at}`, `at${at + 1}`)).filter((write) =>
    isSynced(write, 'data/pulka.journal'),
  ).length

traced("with durability 'disk' each write is synced before it returns", async (t) => {
  t.is(syncedWrites(await trace(t, writeFifty, { durability: 'disk' })), 50)
})

traced("with durability 'process' a write does not wait for a sync", async (t) => {
  t.true(syncedWrites(await trace(t, writeFifty, { durability: 'process' })) < 50)
})

traced('the journal is synced without being asked, even while JavaScript is busy', async (t) => {
  const calls = await trace(t, async ({ open, path, mark }) => {
    const tree = (await open(path)).tree('tree')
    mark('start')
    tree.insert(Uint8Array.of(1), Uint8Array.of(1))
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 3000)
    mark('end')
  })
  t.true(isSynced(between(calls, 'start', 'end'), 'data/pulka.journal'))
})

traced('a new folder, and the files in it, are durable when open resolves', async (t) => {
  const calls = await trace(t, async ({ open, path, mark }) => {
    mark('start')
    await open(path)
    mark('end')
  })
  const opening = between(calls, 'start', 'end')
  for (const file of ['', 'data', 'data/conf', 'data/db', 'data/pulka.state'])
    t.true(opening.includes(`sync ${file}`), file)
})

traced('a checkpoint syncs the log, the blobs and their folder before it empties the journal', async (t) => {
  const calls = await trace(t, async ({ open, path, mark }) => {
    const db = await open(path)
    mark('start')
    db.tree('tree').insert(Uint8Array.of(1), new Uint8Array(400_000))
    await db.close()
    mark('end')
  })
  const closing = between(calls, 'start', 'end')
  const before = closing.slice(0, closing.indexOf('ftruncate data/pulka.journal'))
  t.true(closing.includes('ftruncate data/pulka.journal'))
  t.true(isSynced(before, 'data/db'))
  // The last blob, and then the folder.
  t.true(before.slice(before.lastIndexOf('write data/blobs')).filter((call) => call === 'sync data/blobs').length >= 2)
  t.true(before.lastIndexOf('sync data/pulka.state') > before.lastIndexOf('sync data/db'))
  t.true(before.indexOf('sync data/pulka.journal') < before.indexOf('write data/blobs'))
})

traced('a backup and a compaction sync their copy before they rename it', async (t) => {
  const calls = await trace(t, async ({ openWorkload, path, mark }) => {
    const { db, advance } = await openWorkload(path)
    advance()
    mark('start')
    await db.backup(`${path}.copy`)
    mark('middle')
    await db.compact()
    mark('end')
  })
  for (const [job, copy, renamed, parent] of [
    [between(calls, 'start', 'middle'), 'pulka.partial', 'pulka.partial', ''],
    [between(calls, 'middle', 'end'), 'data/pulka.scratch', 'data/pulka.scratch/db', 'data'],
  ]) {
    const at = job.indexOf(`rename ${renamed}`)
    t.true(at > 0 && isSynced(job.slice(0, at), `${copy}/db`), copy)
    t.true(job.slice(0, at).includes(`sync ${copy}`))
    t.true(job.slice(at).includes(`sync ${parent}`))
  }
})
