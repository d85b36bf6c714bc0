// Records a story, builds folders that a power cut could have left of it, and opens each.
import assert from 'node:assert/strict'
import { spawnSync } from 'node:child_process'
import { cpSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import { unpack } from '../../formats/fixtures.js'
import { inLanes } from '../rig/child.js'
import { compile } from '../rig/library.js'
import { seeded } from '../support/random.js'
import { Disk } from './disk.js'
import { LOSES_NOTHING, luckOf } from './luck.js'
import { choosePlaces } from './places.js'
import { SHAPES, STARTS, STORIES } from './stories.js'
import { markOf, readTrace } from './trace.js'

const [PROGRAM, LEDGER] = ['./program.js', '../rig/ledger.js'].map((name) => import.meta.resolve(name))
const EMPTY = { ranges: [[0, 0]], version: 1 }
/** One cut in so many is followed by a few more, during the recovery from it. */
const [CUT_AGAIN_ONE_IN, CUTS_AGAIN] = [25, 5]

export class PowerCuts {
  /** For each phase, the cuts in it and those that failed. */
  tally = {}
  /** What the stories made sled do, without which a cut would have little to harm. */
  seen = { reusedSegments: 0, removedBlobs: 0 }
  #place
  #library

  /** It works in the empty folder `place`, and leaves there each folder that fails. */
  constructor(place) {
    this.#place = place
    this.#library = compile(new URL('recorder.c', import.meta.url), place)
  }

  /** Each of `runs` is `{ story, size, seed, cuts }`. `onFailure` gets a description of each cut that fails. */
  run(runs, lanes, onFailure) {
    return inLanes(this.#library, lanes, runs, (run, child) => {
      const { story, size, seed, cuts } = run
      const command = `npm run soak -- --part power-cut --phase ${story} --size ${size} --seed ${seed} --cuts ${cuts}`
      const fail = (words) => onFailure(`${command}\n${words}`)
      const fixture = STARTS[story]
      if (fixture && SHAPES[size].form) return undefined
      const start = fixture && ((place) => unpack(fixture, join(place, 'data')))
      const folders = { data: { ...EMPTY, hasFixture: fixture !== undefined } }
      return this.#recordAndCut(child, { ...run, random: seeded(seed), fail, folders, start }).catch((error) =>
        fail(error.message),
      )
    })
  }

  /** `start` fills the folder first. Without a story it records the aftermath of the cut that left that folder. */
  async #recordAndCut(child, { story, size, seed, cuts, random, fail, folders, start }) {
    const work = mkdtempSync(join(this.#place, 'run-'))
    const [place, trace, image] = ['live', 'trace', 'image'].map((name) => join(work, name))
    const build = (disk, luck, path = image) => {
      rmSync(path, { recursive: true, force: true })
      mkdirSync(path)
      disk.cut(path, luck)
      return path
    }
    try {
      if (start) start(place)
      else mkdirSync(place)
      const disk = new Disk(place)
      let events = []
      for (const part of story ? STORIES[story].keys() : [0]) {
        const last = events.findLast(({ type }) => type === 'mark')
        const setting = { story, part, place, trace, size, seed, folders: last ? markOf(last).folders : folders }
        await child.callLast(PROGRAM, 'play', setting, 'SIGKILL')
        events = readTrace(trace)
      }
      this.seen.reusedSegments += events.filter(({ reusesSegment }) => reusesSegment).length
      this.seen.removedBlobs += events.filter(({ type, path }) => type === 'unlink' && path.includes('/blobs/')).length

      const places = choosePlaces(events, cuts, random)
      let mark
      for (const [index, event] of events.entries()) {
        disk.apply(event)
        if (event.type === 'mark') mark = markOf(event)
        for (; places[0] === index; places.shift()) {
          const luck = random.below(2 ** 31)
          const cutInto = (path) => build(disk, luckOf(seeded(luck)), path)
          const failure = await this.#judge(child, cutInto, image, size, mark)
          if (failure)
            fail(`A cut in "${mark.phase}", after event ${index} (${event.type} ${basename(event.path)}): ${failure}`)
          else if (story && mark.folders.data.ranges.length === 1 && random.below(CUT_AGAIN_ONE_IN) === 0) {
            const again = { size, seed: luck, cuts: CUTS_AGAIN, random, fail, folders: mark.folders, start: cutInto }
            await this.#recordAndCut(child, again)
          }
        }
      }
      const { status, stdout } = spawnSync('diff', ['-rq', build(disk, LOSES_NOTHING), place])
      assert.equal(status, 0, `The trace lacks some changes: ${stdout}`)
    } finally {
      rmSync(work, { recursive: true, force: true })
    }
  }

  /** Returns what is wrong with the folder that `cutInto` builds, if anything is. */
  async #judge(child, cutInto, image, size, { phase, folders }) {
    this.tally[phase] ??= { cuts: 0, failed: 0 }
    this.tally[phase].cuts++
    try {
      await child.call(LEDGER, 'judge', { place: cutInto(image), shape: SHAPES[size], folders })
    } catch (error) {
      this.tally[phase].failed++
      // Threads do not repeat their order, so only the folder itself repeats a failure for certain.
      const kept = cutInto(mkdtempSync(join(this.#place, 'failed-')))
      writeFileSync(`${kept}.json`, JSON.stringify({ shape: SHAPES[size], folders }))
      return `${error.message}\nTo open a copy of that folder again: npm run soak -- --image ${kept}`
    }
  }

  /** Judges a copy of a folder that failed. */
  retry(kept, expected) {
    const place = join(this.#place, 'image')
    cpSync(kept, place, { recursive: true })
    return inLanes(this.#library, 1, [place], (_, child) => child.call(LEDGER, 'judge', { place, ...expected }))
  }
}
