// The tables of the comparison. `samples` is what `compare` returns.
import { LAYOUTS } from '../common/checkout.js'
import { figure, hold, table, withMargin } from '../common/report.js'
import { estimate, median } from '../common/statistics.js'
import { ENGINES } from './compare.js'
import { ROWS } from './workloads.js'

/** The peers that run every scenario. */
const MAIN_PEERS = ['lmdb', 'better-sqlite3']
const HEADINGS = { packed: 'pulka, packed', plain: 'pulka, plain', sled: 'sled from Rust' }

export const measuredRows = (samples) => Object.keys(ROWS).filter((row) => samples[row])

/** A peer's time over pulka's in the same round, as an `estimate`. There is none without two rounds of both. */
export function speedOver(samples, row, layout, peer) {
  const { [layout]: ours, [peer]: theirs } = samples[row]
  if (!(ours?.length > 1 && theirs)) return undefined
  return estimate(theirs.map((time, round) => time / ours[round]))
}

/** Whether the whole margin of error is on one side of 1. */
export const isClear = ({ low, high }) => low > 1 || high < 1

function ratioCell(speed) {
  if (!speed) return ''
  if (!isClear(speed)) return `too close to call (${figure(speed.low)}–${figure(speed.high)})`
  return speed.ratio < 1 ? `**${withMargin(speed)}**` : withMargin(speed)
}

function ratiosTable(samples, rows) {
  const columns = LAYOUTS.flatMap((layout) => MAIN_PEERS.map((peer) => [layout, peer]))
  const lines = rows.map((row) => {
    const { title, floor } = ROWS[row]
    const cells = columns.map(([layout, peer]) => {
      const speed = speedOver(samples, row, layout, peer)
      if (speed && floor[peer]) hold(`${title}, ${layout}`, `${floor[peer]} times ${peer}`, speed.ratio >= floor[peer])
      return ratioCell(speed)
    })
    return [title, ...cells]
  })
  return table(['Work', ...columns.map(([layout, peer]) => `${layout} vs ${peer}`)], lines)
}

/** The README's table, under the words that say how to read it. */
export function headlineTable(samples) {
  const legend = [
    "Each cell is the other library's time over pulka's, so pulka is faster above 1. In brackets is the margin of error, a 95%",
    'confidence interval. Where that includes 1, neither is called faster. Losses are bold.',
  ]
  const rows = measuredRows(samples).filter((row) => ROWS[row].isHeadline)
  return `${legend.join('\n')}\n\n${ratiosTable(samples, rows)}`
}

export function otherRatiosTable(samples) {
  const rows = measuredRows(samples).filter((row) => !ROWS[row].isHeadline)
  return ratiosTable(samples, rows)
}

export function timesTable(samples) {
  const cell = (times) =>
    times ? `${figure(median(times))} (${figure(Math.min(...times))}–${figure(Math.max(...times))})` : ''
  const rows = measuredRows(samples).map((row) => [
    ROWS[row].title,
    ...ENGINES.map((engine) => cell(samples[row][engine])),
  ])
  return table(['Work, in µs', ...ENGINES.map((engine) => HEADINGS[engine] ?? engine)], rows)
}
