// The layouts beside their peers on untidy data, and the memory that they take.

import { strictEqual } from 'node:assert'
import { join } from 'node:path'
import { here, inTurn, runJson, withFolder } from '../common/children.js'
import { figure, hold, table, withCommas } from '../common/report.js'
import { median } from '../common/statistics.js'
import { MEMORY_SETS, SETS } from './data.js'
import { ENGINES } from './engines.js'

const SQLITE = 'better-sqlite3'
const SET_UPS = ['plain', 'packed', 'encrypted']
const MIB = 2 ** 20
/** The most that each figure may be, over SQLite's. */
const TARGETS = {
  catalogue: { plain: { disk: 2.5, load: 1.5 }, packed: { disk: 1.3, load: 1 } },
  small: { packed: { disk: 1.3, load: 1, gets: 1.5 } },
  large: { packed: { disk: 1.3, load: 1, gets: 1.5 } },
}

const measure = (...args) =>
  runJson(process.execPath, ['--expose-gc', join(here, 'untidy/worker.js'), ...args.map(String)])

/** The medians, as `figures[engine][measure]`. */
function figuresOf(set, fraction, rounds) {
  const engines = Object.keys(ENGINES)
  const samples = Object.fromEntries(engines.map((engine) => [engine, []]))
  for (let round = 0; round < rounds; round++) {
    console.error(`Round ${round + 1} of ${rounds}: ${SETS[set].title}`)
    for (const engine of inTurn(engines, round)) {
      const run = (folder) => ['load', 'read'].map((task) => measure(task, engine, set, folder, fraction))
      samples[engine].push(Object.assign(...withFolder(run)))
    }
  }
  const figures = {}
  for (const [engine, runs] of Object.entries(samples)) {
    strictEqual(runs[0].result, samples[SQLITE][0].result, `${engine} read other results in "${set}"`)
    const medians = ['disk', 'load', 'gets', 'open'].map((name) => [name, median(runs.map((run) => run[name]))])
    figures[engine] = Object.fromEntries(medians)
  }
  return figures
}

export function layoutsTable(fraction, rounds) {
  const rows = Object.entries(SETS).flatMap(([set, { title, gets }]) => {
    const figures = figuresOf(set, fraction, rounds)
    const measures = {
      disk: 'disk, MB',
      load: 'load and close, ms',
      gets: `first ${withCommas(gets)} gets, ms`,
      open: 'open, ms',
    }
    return Object.entries(measures).map(([name, words], at) => {
      const cell = (engine) => {
        const [own, most] = [figures[engine][name], TARGETS[set][engine]?.[name]]
        const [ratio, what] = [own / figures[SQLITE][name], `${title}: ${words}, ${engine}`]
        if (most) hold(what, `${most} times SQLite's`, ratio <= most)
        if (engine === 'encrypted') hold(what, "1.3 times packed's", own <= 1.3 * figures.packed[name])
        if (engine === 'packed' && name === 'open') hold(what, 'under 150', own < 150)
        if (!SET_UPS.includes(engine) || name === 'open') return figure(own)
        return `${figure(own)} (${ratio > 1 ? `**${ratio.toFixed(2)}**` : ratio.toFixed(2)})`
      }
      return [at === 0 ? title : '', words, ...Object.keys(ENGINES).map(cell)]
    })
  })
  return table(['Data', 'Measure', ...Object.keys(ENGINES)], rows)
}

export function memoryTable(fraction) {
  const alone = (set) => measure('memory', 'none', set, '', fraction).peak.toFixed(0)
  const rows = Object.entries(MEMORY_SETS).flatMap(([set, { title }]) =>
    [16 * MIB, 256 * MIB].map((cacheBytes, at) => {
      console.error(`Memory: ${title}, with ${cacheBytes / MIB} MiB`)
      const cell = (engine) => {
        const { peak, kept } = withFolder((folder) => measure('memory', engine, set, folder, fraction, cacheBytes))
        const what = `Peak memory of ${title}, ${engine}, with ${cacheBytes / MIB} MiB`
        if (engine !== 'plain') hold(what, 'cacheBytes + 100 MB', peak <= cacheBytes / 1e6 + 100)
        return `${peak.toFixed(0)} (${kept.toFixed(0)})`
      }
      return [at === 0 ? title : '', `${cacheBytes / MIB} MiB`, ...SET_UPS.map(cell), at === 0 ? alone(set) : '']
    }),
  )
  return table(['Data', '`cacheBytes`', ...SET_UPS, 'no database'], rows)
}
