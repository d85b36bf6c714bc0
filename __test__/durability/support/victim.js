// Runs the workload until it is killed. Arguments: the folder, a file for receipts, a phase, a version and a form.
// It prints "<" when the phase begins and ">" when it is over.
import { openSync, writeSync } from 'node:fs'
import { setImmediate } from 'node:timers/promises'
import { FORMS } from '../../support/forms.js'
import { openWorkload } from './workload.js'

const [path, receiptPath, phase, version, form] = process.argv.slice(2)
const receipts = openSync(receiptPath, 'r+')
const mark = (sign, ...phases) => phases.includes(phase) && writeSync(1, sign)

// It lives as long as its killer does, and no longer.
process.stdin.on('end', () => process.exit(1)).resume()

mark('<', 'open')
let isMigrating = false
const onProgress = () => {
  if (!isMigrating) mark('<', 'migration')
  isMigrating = true
}
const { db, advance } = await openWorkload(path, { version: Number(version), onProgress, ...FORMS[form] })
if (!isMigrating) mark('<', 'migration')
mark('>', 'open', 'migration')

function write(commits) {
  for (let made = 0; made < commits; made++) writeSync(receipts, String(advance()).padStart(10), 0)
}

async function writeDuring(job) {
  let isOver = false
  const finished = job.then(() => {
    isOver = true
  })
  for (; !isOver; await setImmediate()) write(1)
  await finished
}

const jobs = {
  // A check begins with a checkpoint, which otherwise comes only every few seconds.
  checkpoint: () => writeDuring(db.verify()),
  compaction: () => writeDuring(db.compact()),
  close: () => db.close(),
}

if (phase in jobs) {
  write(200)
  mark('<', phase)
  await jobs[phase]()
  mark('>', phase)
}
mark('<', 'commit', 'apply')
if (phase !== 'close') for (; ; await setImmediate()) write(10)
