// What a database costs to keep: the time to open it, the size of its folder, and the pauses while it tidies up.

import { join } from 'node:path'
import { runScript, runUntilKilled, withFolder } from '../common/children.js'
import { sequence, shrunk } from '../common/records.js'
import { figure, hold, table, withCommas } from '../common/report.js'
import { median } from '../common/statistics.js'

const WORKER = 'upkeep/worker.js'
const OPENS = 3

function step(name, folder, count = 0) {
  console.error(`Upkeep: ${name} ${count || ''}`)
  return runScript(WORKER, name, join(folder, 'data'), count)
}

/** The two databases that are opened, and that are tidied up. `load` is the step that fills one. */
function databases(fraction) {
  const [records, values] = [shrunk(1_000_000, fraction), shrunk(1000, fraction)]
  return [
    { title: `${withCommas(records)} records`, load: 'loadPeople', count: records },
    { title: `${withCommas(values)} values of 500 KB`, load: 'loadFiles', count: values },
  ]
}

export function openingTable(fraction) {
  const rows = databases(fraction).map(({ title, load, count }) =>
    withFolder((folder) => {
      step(load, folder, count)
      const opening = (before) =>
        median(
          sequence(OPENS, () => {
            before?.()
            return step('open', folder).milliseconds
          }),
        )
      const closed = opening()
      const killed = opening(() => runUntilKilled(WORKER, 'saveAndDie', join(folder, 'data')))
      hold(`Opening ${title}`, '500 ms after a close, 1 s after a kill', closed < 500 && killed < 1000)
      return [title, `${figure(closed)} ms`, `${figure(killed)} ms`]
    }),
  )
  return table(['Opening', 'After a close', 'After a kill, with 100 commits in the journal'], rows)
}

export function spaceTable(fraction) {
  const [saves, records, trees, runs] = [300, 500_000, 4000, 40].map((count) => shrunk(count, fraction))
  /** For each history: its steps, and the step that loads the same data afresh. */
  const histories = {
    [`${saves} saves of one 1 MB value`]: [[['autosave', saves]], ['autosave', 1]],
    [`\`clear()\` of a tree of ${withCommas(records)} records`]: [
      [['loadTree', records], ['clear']],
      ['loadTree', 0],
    ],
    [`A migration of ${withCommas(records)} records`]: [
      [['loadPeople', records], ['migrate']],
      ['loadMigrated', records],
    ],
    [`${withCommas(trees)} trees, made one by one`]: [[['makeTrees', trees]], ['loadTrees', trees]],
    [`${runs} runs of a second, each saving a 1 MB value 10 times and 2,000 of 20,000 records`]: [
      [['loadPeople', 20_000], ...sequence(runs, (run) => ['shortRun', run])],
      ['loadShortRun', 20_000],
    ],
  }
  const rows = Object.entries(histories).map(([title, [steps, [load, count]]]) => {
    const { open, closed } = withFolder((folder) => steps.map(([name, size]) => step(name, folder, size)).at(-1))
    const fresh = withFolder((folder) => step(load, folder, count).closed)
    const most = 3 * fresh + 20
    const sizes = [open, closed, fresh].map((megabytes) => `${figure(megabytes)} MB`)
    hold(title, `${figure(most)} MB`, Math.max(open, closed) <= most)
    return [title, ...sizes]
  })
  return table(['The folder after', 'Still open', 'Closed', 'A fresh load'], rows)
}

export function pausesTable(fraction) {
  const works = { reclaiming: 'Space comes back by itself', compacting: '`compact()`' }
  const rows = databases(fraction).flatMap(({ title, load, count }) =>
    withFolder((folder) => {
      step(load, folder, count)
      return Object.entries(works).map(([work, name]) => {
        const { get, save, seconds, isDone } = step(work, folder, count)
        const pauses = [get, save].map((milliseconds) => `${figure(milliseconds)} ms`)
        const time = isDone ? `${figure(seconds)} s` : 'It never came'
        hold(`${name}, ${title}`, 'pauses of 100 ms', isDone && Math.max(get, save) <= 100)
        return [`${name}, ${title}`, time, ...pauses]
      })
    }),
  )
  return table(['While', 'It takes', 'Longest get', 'Longest save'], rows)
}
