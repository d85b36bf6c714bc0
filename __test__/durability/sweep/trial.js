// In the child: one program's run through a phase, under one fault.
import assert from 'node:assert/strict'
import { constants } from 'node:os'
import { join } from 'node:path'
import { setTimeout } from 'node:timers/promises'
import { PulkaError } from 'pulka'
import { openLedger, SIZES } from '../rig/ledger.js'
import { tell } from '../rig/library.js'
import { until } from '../rig/waiting.js'
import { errorOf, KINDS, MODES } from './cases.js'
import { PREPARED } from './folders.js'
import { PHASES } from './phases.js'

/** How long the engine may take to work again, and to start background work. */
const PATIENCE = 10_000
/** The background work is taken to be over after this long without a call. */
const QUIET = 100

function report() {
  const [numbers, firstHit] = tell('report').split('\n')
  const counts = numbers.split(' ').map(Number)
  return { calls: Object.fromEntries(Object.keys(KINDS).map((kind, at) => [kind, counts[at]])), firstHit }
}

class Trial {
  /** The open database, if there is one. */
  ledger
  /** Other numbers of commits that the database may hold, and what other folders must hold. */
  alternatives = []
  others = {}
  /** The errors that calls have given. */
  errors = []

  constructor({ place, phase, size, fault }) {
    this.path = join(place, 'data')
    this.backupPath = join(place, 'backup')
    this.options = { shape: SIZES[size], ...PHASES[phase].options }
    this.fault = fault
    this.hasFixture = PHASES[phase].hasFixture
    this.confirmed = PHASES[phase].from && !this.hasFixture ? PREPARED : 0
  }

  calls = () => report().calls

  async open() {
    this.ledger = await openLedger(this.path, this.options)
  }

  close() {
    const { db } = this.ledger
    this.ledger = undefined
    return db.close()
  }

  commit(more) {
    const commit = this.ledger.advance(more)
    assert.equal(commit, this.confirmed + 1, `commit ${commit} followed commit ${this.confirmed}`)
    this.confirmed = commit
  }

  /** Returns whether `work` succeeded. It may fail only with `IO`. */
  async attempt(work) {
    try {
      await work()
      return true
    } catch (error) {
      if (!(error instanceof PulkaError && error.code === 'IO')) throw error
      this.errors.push(error.message)
      return false
    }
  }

  async insist(what, work) {
    const worked = await until(() => this.attempt(work), PATIENCE)
    assert.ok(worked, `${what} still fails after the fault was lifted: ${this.errors.at(-1)}`)
  }

  /** Waits until the engine's own threads have met the fault, or have done their work. */
  async background(isDone) {
    const came = await until(() => report().firstHit || isDone(), PATIENCE)
    assert.ok(came, 'The background work never came')
    for (let seen, waits = 0; seen !== tell('report') && waits < (this.fault ? 3 : 50); waits++) {
      seen = tell('report')
      await setTimeout(QUIET)
    }
  }

  /** With the fault lifted, everything works again, on the handle that met it. */
  async recover(again) {
    if (!this.ledger) await this.open()
    await this.insist('A read', () => {
      const found = this.ledger.commits()
      if (this.alternatives.includes(found)) this.confirmed = found
      assert.equal(found, this.confirmed, `${found} commits are there, and ${this.confirmed} were confirmed`)
      this.ledger.compare()
    })
    this.alternatives = []
    await this.insist('A write', () => this.commit())
    await this.insist('flush()', () => this.ledger.db.flush())
    await this.insist('verify()', () => this.ledger.verify())
    if (again) await this.insist('The same call', () => again(this))
    this.commit()
    await this.close()
  }

  /** What `judge` in ledger.js is to find. */
  expectations() {
    const ranges = [this.confirmed, ...this.alternatives].map((commits) => [commits, commits])
    const { version, isConverted } = this.options
    return { data: { ranges, version, isConverted, hasFixture: this.hasFixture }, ...this.others }
  }
}

function arm(place, fault) {
  if (!fault) return tell('arm', 0, 0, 0, 0, 0, place)
  const { isLasting = false, isShort = false } = MODES[fault.mode]
  const kind = Object.keys(KINDS).indexOf(fault.kind)
  tell('arm', kind, fault.nth, constants.errno[errorOf(fault)], Number(isLasting), Number(isShort), place)
}

/** Without a `fault` it only counts the calls. If the case ends in an exit, the fault is left armed for `exit`. */
export async function run({ place, phase, size, fault }) {
  const { before, during, again } = PHASES[phase]
  const { ending, isShort, isLasting } = MODES[fault?.mode] ?? {}
  const trial = new Trial({ place, phase, size, fault })
  await before?.(trial)
  arm(place, fault)
  try {
    await during(trial)
    const { calls, firstHit } = report()
    const isHarmless = !firstHit || (isShort && !isLasting)
    assert.ok(!isHarmless || trial.errors.length === 0, `No call failed, and yet: ${trial.errors[0]}`)
    if (ending === 'close' && trial.ledger) await trial.attempt(() => trial.close())
    if (ending !== 'exit') tell('lift')
    if (!ending) await trial.recover(again)
    return { calls, firstHit, errors: trial.errors.length, folders: trial.expectations() }
  } catch (error) {
    throw new Error(`${error.code}: ${error.message}\nThe fault first hit: ${report().firstHit || 'nothing'}`)
  }
}

export const exit = (code) => process.exit(code)
