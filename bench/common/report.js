// The tables and the chart.

import { ENGINES, PEERS } from '../peers/compare.js'
import { ROWS } from '../peers/workloads.js'
import { median } from './children.js'

export const figure = (number) =>
  number >= 100 ? number.toFixed(0) : number >= 10 ? number.toFixed(1) : number.toFixed(2)

/** The figures that the project holds itself to. They are printed after a run, and stay out of the manual. */
export const targets = []
export const hold = (what, target, holds) => targets.push([what, target, holds ? 'Holds' : '**Missed**'])

export function table(head, rows) {
  return [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n')
}

const measuredRows = (samples) => Object.keys(ROWS).filter((row) => samples[row])
const ratio = (samples, row, peer) =>
  samples[row][peer] && samples[row].pulka && median(samples[row][peer]) / median(samples[row].pulka)

export function timesTable(samples) {
  const cell = (times) =>
    times ? `${figure(median(times))} (${figure(Math.min(...times))}–${figure(Math.max(...times))})` : ''
  const rows = measuredRows(samples).map((row) => [
    ROWS[row].title,
    ...ENGINES.map((engine) => cell(samples[row][engine])),
  ])
  return table(['Work, in µs', ...ENGINES.slice(0, -1), 'sled from Rust'], rows)
}

export function ratiosTable(samples) {
  const cell = (row, peer) => {
    const [value, floor] = [ratio(samples, row, peer), ROWS[row].floor[peer]]
    if (!value) return ''
    if (floor !== undefined) hold(ROWS[row].title, `${floor} times ${peer}`, value >= floor)
    return value < 1 ? `**${value.toFixed(2)}**` : value.toFixed(1)
  }
  const rows = measuredRows(samples).map((row) => [ROWS[row].title, ...PEERS.map((peer) => cell(row, peer))])
  return table(['Work', ...PEERS.map((peer) => `vs ${peer}`)], rows)
}

const COLOURS = { lmdb: '#0072b2', 'better-sqlite3': '#e69f00', 'classic-level': '#009e73' }

/** pulka's speed over each peer's, on a logarithmic axis, as SVG. */
export function chart(samples) {
  const rows = measuredRows(samples)
  const [left, width, top, step] = [340, 880, 76, 46]
  const height = top + rows.length * step + 16
  const x = (value) =>
    (left + ((Math.log2(Math.min(Math.max(value, 1 / 8), 32)) + 3) / 8) * (width - left - 50)).toFixed(1)
  const text = (atX, atY, words, more = '') => `<text x="${atX}" y="${atY}" ${more}>${words}</text>`
  const legend = PEERS.map((peer, at) => {
    const atX = left + at * 150
    return `<rect x="${atX}" y="34" width="12" height="12" fill="${COLOURS[peer]}"/>${text(atX + 18, 45, `vs ${peer}`)}`
  })
  const axis = [0.125, 0.25, 0.5, 1, 2, 4, 8, 16, 32].map(
    (value) =>
      `<path d="M${x(value)} ${top - 4}V${height - 12}" stroke="${value === 1 ? '#222' : '#e2e2e2'}"/>` +
      text(x(value), top - 10, `${value}×`, 'text-anchor="middle" font-size="11" fill="#555"'),
  )
  const bars = rows.flatMap((row, at) => [
    text(left - 28, top + at * step + 24, ROWS[row].title, 'text-anchor="end"'),
    ...PEERS.filter((peer) => ratio(samples, row, peer)).map((peer) => {
      const [value, y] = [ratio(samples, row, peer), top + at * step + 8 + PEERS.indexOf(peer) * 12]
      const side = value < 1 ? 'text-anchor="end" dx="-4"' : 'dx="4"'
      const label = text(x(value), y + 4, value.toFixed(value < 1 ? 2 : 1), `font-size="10" ${side}`)
      return `<path d="M${x(1)} ${y}H${x(value)}" stroke="${COLOURS[peer]}" stroke-width="10"/>${label}`
    }),
  ])
  const title = 'How many times faster pulka is; left of the line it is slower'
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}" font-family="system-ui, sans-serif" font-size="12" fill="#222">`,
    `<title>${title}</title><rect width="${width}" height="${height}" fill="#fff"/>`,
    text(left, 22, title, 'font-size="14" font-weight="600"'),
    ...legend,
    ...axis,
    ...bars,
    '</svg>\n',
  ].join('\n')
}
