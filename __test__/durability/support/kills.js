// Kills a writing process at random moments, and compares what is left with the writes that had returned.
import assert from 'node:assert/strict'
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { FORMS, formAt } from '../../support/forms.js'
import { seeded } from './random.js'
import { checkFolder, Model } from './workload.js'

const VICTIM = fileURLToPath(new URL('victim.js', import.meta.url))

/** For each phase, the milliseconds within which the kill comes. Background apply starts after 250. */
const WINDOWS = { open: 60, commit: 60, checkpoint: 60, apply: 600, migration: 40, compaction: 100, close: 40 }
const ENDLESS = ['commit', 'apply']
export const PHASES = Object.keys(WINDOWS)

/** Returns whether the kill came before the phase was over. */
async function kill(args, delay) {
  const child = spawn(process.execPath, [VICTIM, ...args])
  let [marks, complaints] = ['', '']
  child.stderr.on('data', (text) => {
    complaints += text
  })
  child.stdout.on('data', (text) => {
    marks += text
  })
  child.stdout.once('data', () => setTimeout(() => child.kill('SIGKILL'), delay))
  const [, signal] = await once(child, 'close')
  assert.equal(signal, 'SIGKILL', `The writer ended by itself: ${complaints}`)
  return !marks.includes('>')
}

export class Killer {
  /** For each phase, the rounds aimed at it and the kills that came inside it. */
  tally = Object.fromEntries(PHASES.map((phase) => [phase, { rounds: 0, inside: 0 }]))
  /** The commits that had returned, and were found again. */
  commits = 0
  #windows = { ...WINDOWS }

  /** Kills the writers of one database, in the empty folder `place`, `rounds` times over. The seed picks its form. */
  async run(place, seed, rounds) {
    const random = seeded(seed)
    const [path, copy, receipts] = ['data', 'copy', 'receipts'].map((name) => join(place, name))
    const [model, form] = [new Model(), formAt(seed)]
    let [version, held] = [1, 0]
    for (let round = 0; round < rounds; round++) {
      const phase = PHASES[round % PHASES.length]
      if (phase === 'migration') version++
      writeFileSync(receipts, String(held).padStart(10))
      this.#note(phase, await kill([path, receipts, phase, version, form], random.fraction() * this.#windows[phase]))
      const returned = Number(readFileSync(receipts, 'utf8'))
      // Most rounds check a copy, so that the next writer has the wreck to recover, and can die doing so.
      const checked = random.below(4) === 0 ? path : copy
      rmSync(copy, { recursive: true, force: true })
      if (checked === copy) copyIfPresent(path, copy)
      const where = `seed ${seed} (${form}), round ${round}, killed during ${phase}`
      const found = await checkFolder(checked, { version, model, ...FORMS[form] }).catch((cause) => {
        throw new Error(`${where}: ${cause.message}`, { cause })
      })
      // The kill can fall between a commit and its receipt.
      assert.ok(found === returned || found === returned + 1, `${where}: ${returned} returned, ${found} found`)
      this.commits += returned - held
      held = found
    }
  }

  /** Fits the window to the length that the phase has on this machine. */
  #note(phase, isInside) {
    this.tally[phase].rounds++
    this.tally[phase].inside += Number(isInside)
    if (!ENDLESS.includes(phase)) this.#windows[phase] *= isInside ? 1.1 : 0.7
  }
}

function copyIfPresent(from, to) {
  try {
    cpSync(from, to, { recursive: true })
  } catch (error) {
    if (error.code !== 'ENOENT') throw error
  }
}
