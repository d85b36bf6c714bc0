// Journals that are cut or torn at a chosen byte, beside copies of a live folder from moments since its last
// checkpoint. power-cut/ cuts all the files at once.
import { cpSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout } from 'node:timers/promises'
import test from 'ava'
import { failsAsync, folder } from '../support/database.js'
import { seeded } from './support/random.js'
import { isUnix, testIf } from './support/system.js'
import { checkFolder, fillFolder, openWorkload } from './support/workload.js'

// Windows does not let the files of an open database be read.
const cut = testIf(isUnix, test.serial)
const JOURNAL = 'pulka.journal.0'
const CHECKPOINTED = 300

/** Runs `stages` series of commits, and copies the folder before the first and after each. */
async function record(t, stages, commitsInEach) {
  const place = folder(t)
  const live = join(place, 'live')
  await fillFolder(live, CHECKPOINTED)
  const { db, advance, commits } = await openWorkload(live)
  const [moments, ends] = [[], [0]]
  for (let stage = 0; stage <= stages; stage++) {
    for (let made = 0; stage > 0 && made < commitsInEach; made++) {
      advance()
      ends.push(statSync(join(live, JOURNAL)).size)
    }
    await db.flush()
    if (stage > 0) await setTimeout(400)
    const path = join(place, `moment-${stage}`)
    cpSync(live, path, { recursive: true })
    moments.push({ path, flushed: commits() })
  }
  const journal = readFileSync(join(live, JOURNAL))
  await db.close()
  return {
    moments,
    journal,
    /** The length of the journal up to a commit. */
    endOf: (commit) => ends[commit - CHECKPOINTED],
    commitsWithin: (length) => CHECKPOINTED + ends.findLastIndex((end) => end <= length),
    /** A folder with sled's files from one moment, the state from another, and the given journal. */
    assemble(sled, state, bytes) {
      const path = join(place, 'cut')
      rmSync(path, { recursive: true, force: true })
      cpSync(sled.path, path, { recursive: true })
      cpSync(join(state.path, 'pulka.state'), join(path, 'pulka.state'))
      writeFileSync(join(path, JOURNAL), bytes)
      return path
    },
  }
}

cut('a journal that is cut or torn past the last flush gives the whole commits before that byte', async (t) => {
  const { moments, journal, endOf, commitsWithin, assemble } = await record(t, 2, 12)
  const [random, [, flushed]] = [seeded(1), moments]
  const start = endOf(flushed.flushed)
  const tails = [() => [], (length) => new Uint8Array(length), (length) => random.bytes(length)]
  const edges = [-1, 0, 1, 16].map((offset) => endOf(flushed.flushed + 3) + offset)
  const places = [start, ...edges, ...Array.from({ length: 10 }, () => start + random.below(journal.length - start))]
  for (const [round, at] of places.entries()) {
    const bytes = Buffer.concat([journal.subarray(0, at), Buffer.from(tails[round % 3](journal.length - at))])
    t.is(await checkFolder(assemble(flushed, flushed, bytes)), commitsWithin(at), `byte ${at}`)
  }
})

cut('whole commits behind a hole in the journal are dropped, and never come back', async (t) => {
  const { moments, journal, endOf, assemble } = await record(t, 1, 20)
  const bytes = Buffer.from(journal).fill(0, endOf(305) + 30, endOf(306))
  const path = assemble(moments[0], moments[0], bytes)
  t.is(await checkFolder(path), 305)
  await fillFolder(path, 1)
  t.is(await checkFolder(path), 306)
})

cut('a journal that lacks flushed commits is CORRUPT, and salvage keeps the rest', async (t) => {
  const { moments, journal, endOf, assemble } = await record(t, 1, 20)
  const path = assemble(moments[0], moments[1], journal.subarray(0, endOf(310) + 5))
  const { commits, expectedCommits } = await failsAsync(t, 'CORRUPT', checkFolder(path))
  t.is(expectedCommits - commits, 10)
  t.is(await checkFolder(path, { salvage: true }), 310)
  t.is(await checkFolder(path), 310)
})
