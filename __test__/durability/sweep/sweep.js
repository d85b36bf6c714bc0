// Fails one system call after another in each phase of a database's life, and checks what is left.
import { cpSync, mkdirSync, mkdtempSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { inLanes } from '../rig/child.js'
import { SIZES } from '../rig/ledger.js'
import { compile } from '../rig/library.js'
import { casesOf, errorOf, MODES, nameOf } from './cases.js'
import { PHASES } from './phases.js'

const [FOLDERS, TRIAL, LEDGER] = ['./folders.js', './trial.js', '../rig/ledger.js'].map((name) =>
  import.meta.resolve(name),
)
const EXIT_CODE = 7

export class Sweep {
  /** For each phase: the cases, those that met their fault, those in which a call gave `IO`, and those that failed. */
  tally = {}
  #place
  #lanes
  #library
  #prepared = new Map()

  /** It works in the empty folder `place`. */
  constructor(place, lanes) {
    this.#place = place
    this.#lanes = lanes
    this.#library = compile(new URL('faults.c', import.meta.url), place)
  }

  /** Every case of a phase, for each of `sizes`. A run with no fault tells how many there are. */
  async casesOf(phase, wanted = Object.keys(SIZES)) {
    const [calls, sizes] = [{}, wanted.filter((size) => PHASES[phase].sizes?.includes(size) ?? true)]
    await inLanes(this.#library, this.#lanes, sizes, async (size, child) => {
      calls[size] = (await this.#play(child, phase, size)).calls
    })
    return sizes.flatMap((size) => [...casesOf(phase, size, calls[size])])
  }

  /** Runs `cases`, and calls `onFailure` with a description of each that fails. */
  run(cases, onFailure) {
    return inLanes(this.#library, this.#lanes, cases, async (fault, child) => {
      this.tally[fault.phase] ??= { cases: 0, hit: 0, 'gave IO': 0, failed: 0 }
      const tally = this.tally[fault.phase]
      tally.cases++
      try {
        const { firstHit, errors } = await this.#play(child, fault.phase, fault.size, fault)
        tally.hit += Number(firstHit !== '')
        tally['gave IO'] += Number(errors > 0)
      } catch (error) {
        tally.failed++
        onFailure(`npm run soak -- --case ${nameOf(fault)}\n${errorOf(fault)} led to: ${error.message}`)
      }
    })
  }

  async #play(child, phase, size, fault) {
    const { from } = PHASES[phase]
    const place = mkdtempSync(join(this.#place, 'case-'))
    let outcome
    try {
      if (from) cpSync(await this.#folder(child, from, size), place, { recursive: true })
      outcome = await child.call(TRIAL, 'run', { place, phase, size, fault })
      if (MODES[fault?.mode]?.ending === 'exit') await child.callLast(TRIAL, 'exit', EXIT_CODE, EXIT_CODE)
      await child.call(LEDGER, 'judge', { place, shape: SIZES[size], folders: outcome.folders })
      return outcome
    } catch (error) {
      if (outcome?.firstHit) error.message += `\nThe fault first hit: ${outcome.firstHit}`
      throw new Error(error.message.replaceAll(`${place}/`, ''))
    } finally {
      rmSync(place, { recursive: true, force: true })
    }
  }

  #folder(child, from, size) {
    const place = join(this.#place, `${from}-${size}`)
    if (!this.#prepared.has(place)) {
      mkdirSync(place)
      const request = [FOLDERS, 'prepare', { place, size, from }]
      const made = from === 'killed' ? child.callLast(...request, 'SIGKILL') : child.call(...request)
      this.#prepared.set(place, made)
    }
    return this.#prepared.get(place).then(() => place)
  }
}
