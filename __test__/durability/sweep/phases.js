// What a program does while the fault is armed. Each phase starts `from` a folder of folders.js, and gets the
// `Trial` of trial.js. `before` runs with no fault. `again` runs once it is lifted, and must succeed.
// A phase is run with every size of value, unless it has `sizes`.
import assert from 'node:assert/strict'
import { existsSync } from 'node:fs'
import * as pulka from 'pulka'
import { isReclaimed } from '../rig/ledger.js'
import { BACKED_UP } from './folders.js'

const open = (trial) => trial.attempt(() => trial.open())

async function openAndWrite(trial) {
  await trial.open()
  for (let made = 0; made < 4; made++) trial.commit()
}

async function write(trial, commits) {
  for (let made = 0; made < commits; made++) await trial.attempt(() => trial.commit())
}

/** Runs a job, with a commit beside it. */
const beside = (trial, job) => Promise.all([trial.attempt(job), write(trial, 1)])

async function backUp(trial) {
  const backup = { ranges: [[trial.confirmed, trial.confirmed + 1]], mayBeAbsent: true }
  trial.others.backup = backup
  await trial.ledger.db.backup(trial.backupPath)
  backup.mayBeAbsent = false
}

async function convert(trial) {
  trial.options.isConverted = 'perhaps'
  await trial.ledger.convert()
  trial.options.isConverted = true
}

async function restore(trial) {
  trial.others.backup = { ranges: [[BACKED_UP, BACKED_UP]] }
  trial.alternatives = [BACKED_UP]
  await pulka.restore(trial.backupPath, trial.path)
  trial.confirmed = BACKED_UP
  trial.alternatives = []
}

const clearBallast = (trial) => trial.commit(trial.ledger.clearBallast)

export const PHASES = {
  create: { during: open },
  open: { from: 'closed', during: open },
  recovery: { from: 'killed', during: open },
  migration: { from: 'closed', options: { version: 2 }, during: open },
  upgrade: { from: '1-killed', sizes: ['small'], hasFixture: true, during: open },
  read: {
    from: 'closed',
    before: (trial) => trial.open(),
    during: (trial) => trial.attempt(() => trial.ledger.compare()),
  },
  commit: {
    from: 'closed',
    before: (trial) => trial.open(),
    async during(trial) {
      await write(trial, 3)
      await trial.attempt(() => trial.ledger.db.flush())
    },
  },
  'synced-commit': {
    from: 'closed',
    options: { durability: 'disk' },
    before: openAndWrite,
    during: (trial) => write(trial, 3),
  },
  apply: {
    from: 'closed',
    before: openAndWrite,
    async during(trial) {
      await write(trial, 1)
      await trial.background(() => trial.calls().sync > 1)
      await write(trial, 1)
    },
  },
  // A check begins with a checkpoint, which otherwise comes only every few seconds.
  checkpoint: { from: 'closed', before: openAndWrite, during: (trial) => beside(trial, () => trial.ledger.verify()) },
  close: { from: 'closed', before: openAndWrite, during: (trial) => trial.attempt(() => trial.close()) },
  backup: {
    from: 'closed',
    before: openAndWrite,
    during: (trial) => beside(trial, () => backUp(trial)),
    again: (trial) => existsSync(trial.backupPath) || backUp(trial),
  },
  compact: {
    from: 'closed',
    before: openAndWrite,
    during: (trial) => beside(trial, () => trial.ledger.db.compact()),
    again: (trial) => trial.ledger.db.compact(),
  },
  convert: {
    from: 'closed',
    before: openAndWrite,
    during: (trial) => beside(trial, () => convert(trial)),
    again: convert,
  },
  restore: { from: 'backedUp', during: (trial) => trial.attempt(() => restore(trial)) },
  reclaim: {
    from: 'ballasted',
    async before(trial) {
      await trial.open()
      clearBallast(trial)
    },
    async during(trial) {
      await trial.background(() => isReclaimed(trial.path))
      await write(trial, 1)
    },
  },
  'reclaim-at-close': {
    from: 'ballasted',
    async before(trial) {
      await trial.open()
      clearBallast(trial)
    },
    async during(trial) {
      await trial.attempt(() => trial.close())
      assert.ok(trial.fault || isReclaimed(trial.path), 'close() gave no space back')
    },
  },
}
