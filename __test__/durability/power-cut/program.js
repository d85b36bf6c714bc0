// In the child: plays a story, and marks in the trace what must be found if the power is cut from then on.
import assert from 'node:assert/strict'
import { statSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout } from 'node:timers/promises'
import * as pulka from 'pulka'
import { isReclaimed, openLedger } from '../rig/ledger.js'
import { tell } from '../rig/library.js'
import { until } from '../rig/waiting.js'
import { seeded } from '../support/random.js'
import { aftermath, SHAPES, STORIES } from './stories.js'

class Program {
  #trace
  #path
  #backupPath
  #shape
  #random
  #ledger
  #isSynced
  #phase
  /** What `judge` in ledger.js is to find. */
  #folders

  constructor({ place, trace, size, seed, folders }) {
    this.#trace = trace
    this.#path = join(place, 'data')
    this.#backupPath = join(place, 'backup')
    this.#shape = SHAPES[size]
    this.#random = seeded(seed)
    this.#folders = folders
  }

  async open(phase, { version = this.#folders.data.version, durability } = {}) {
    this.#folders.data.version = version
    this.#mark(phase)
    const { isConverted } = this.#folders.data
    this.#ledger = await openLedger(this.#path, { shape: this.#shape, version, durability, isConverted })
    this.#isSynced = durability === 'disk'
  }

  write(phase = 'commit') {
    for (let left = 8 + this.#random.below(12); left > 0; left--) this.#commit(phase)
  }

  flush() {
    return this.#confirming('commit', () => this.#ledger.db.flush())
  }

  close(phase = 'close') {
    return this.#confirming(phase, () => this.#ledger.db.close())
  }

  /** Waits until the engine's own threads have written, and then for `more` milliseconds. */
  async apply(more = 300) {
    this.#mark('apply')
    const { size } = statSync(this.#trace)
    await until(() => statSync(this.#trace).size > size + 10_000, 2000)
    await setTimeout(more)
  }

  /** A check begins with a checkpoint, which otherwise comes only every few seconds. */
  checkpoint() {
    return this.#beside('checkpoint', () => this.#ledger.verify())
  }

  compact() {
    return this.#beside('compact', () => this.#ledger.db.compact())
  }

  convert() {
    const { data } = this.#folders
    data.isConverted = 'perhaps'
    return this.#beside('convert', async () => {
      await this.#ledger.convert()
      data.isConverted = true
      this.#mark()
    })
  }

  async backup() {
    const commits = this.#ledger.commits()
    this.#folders.backup = { ranges: [[commits, commits]], version: this.#folders.data.version, mayBeAbsent: true }
    this.#mark('backup')
    await this.#ledger.db.backup(this.#backupPath)
    this.#folders.backup.mayBeAbsent = false
    this.#mark()
  }

  async restore() {
    const { data, backup } = this.#folders
    data.ranges.push(...backup.ranges)
    this.#mark('restore')
    await pulka.restore(this.#backupPath, this.#path)
    data.ranges = structuredClone(backup.ranges)
    this.#mark()
  }

  async makeWaste() {
    this.#commit('commit', this.#ledger.addBallast)
    await this.checkpoint()
    this.#commit('commit', this.#ledger.clearBallast)
  }

  /** Commits now and then, until the space has come back. */
  async reclaim() {
    const isOver = async () => {
      this.#commit('reclaim')
      await this.#confirming('reclaim', () => this.#ledger.db.flush())
      await setTimeout(50)
      return isReclaimed(this.#path)
    }
    assert.ok(await until(isOver, 20_000), 'The space never came back')
    await setTimeout(300)
  }

  #commit(phase, more) {
    const [range] = this.#folders.data.ranges
    range[1] = Math.max(range[1], this.#ledger.commits() + 1)
    this.#mark(phase)
    const commit = this.#ledger.advance(more)
    if (this.#isSynced) range[0] = commit
    this.#mark()
  }

  async #confirming(phase, call) {
    const commits = this.#ledger.commits()
    this.#mark(phase)
    await call()
    this.#folders.data.ranges = [[commits, commits]]
    this.#mark()
  }

  /** Runs a job, with commits and a flush beside it. */
  async #beside(phase, start) {
    this.#mark(phase)
    const job = start()
    await setTimeout(this.#random.below(10))
    for (let made = 0; made < 2; made++) this.#commit(phase)
    await Promise.all([job, this.#confirming(phase, () => this.#ledger.db.flush())])
  }

  #mark(phase = this.#phase) {
    this.#phase = phase
    tell('mark', JSON.stringify({ phase, folders: this.#folders }))
  }
}

/** Plays one process of a story, or without a story the aftermath of a cut. It always ends by a kill. */
export async function play({ story, part, ...setting }) {
  tell('trace', setting.trace)
  tell('watch', setting.place)
  await (story ? STORIES[story][part] : aftermath)(new Program(setting))
  tell('die')
}
