// Runs in a child that has the library of faults preloaded.
import assert from 'node:assert/strict'
import { constants } from 'node:os'
import { listBackups } from 'pulka'
import { tell } from '../durability/rig/library.js'
import { KINDS } from '../durability/sweep/cases.js'
import { leftoversIn, openNotes, textsIn, until, write, writeAt } from './support.js'

let states = 0

/** Has one backup replace another while a call fails, and then without the fault. Gives the calls that were made. */
export async function backUpThrough({ path, to, fault: { kind = 0, nth = 0, isLasting = 0 } = {} }) {
  const [before, text, errors] = [await textsIn(to), `state ${++states}`, []]
  const backups = { to, every: 1, keep: 1, onError: (error) => errors.push(error) }
  await writeAt(path, text)
  tell('arm', kind, nth, constants.errno[Object.values(KINDS)[kind][0]], isLasting, 0, to)
  let db = await openNotes(path, backups)
  // A look at the folder from here would count among the calls.
  let [report, since] = [tell('report'), performance.now()]
  await until(() => {
    const latest = tell('report')
    if (latest !== report) [report, since] = [latest, performance.now()]
    return errors.length > 0 || performance.now() - since > 100
  })
  await db.close()
  tell('lift')
  const what = `After the fault ${report}`
  assert.deepEqual(new Set([...errors.map(({ code }) => code), 'IO']), new Set(['IO']), `${what} ${errors}`)
  const texts = await textsIn(to)
  assert.ok(texts.length >= before.length && texts.every((one) => one === text || before.includes(one)), what)

  db = await openNotes(path, backups)
  const known = (await listBackups(to)).map((backup) => backup.path)
  write(db, `${text}, and more`)
  await until(async () => {
    const found = await listBackups(to)
    return found.length === 1 && !known.includes(found[0].path) && leftoversIn(to).length === 0
  })
  await db.close()
  const numbers = report.split('\n')[0].split(' ').map(Number)
  return { hits: Math.min(numbers.pop(), 1), calls: numbers }
}
