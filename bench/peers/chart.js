// pulka's speed over each peer's as SVG: a panel for each layout, on a logarithmic axis.
import { LAYOUTS } from '../common/checkout.js'
import { PEERS } from './compare.js'
import { isClear, measuredRows, speedOver } from './tables.js'
import { ROWS } from './workloads.js'

const TITLE = 'How many times faster pulka is; left of the line it is slower'
const LEGEND = 'A thin line is the margin of error. A pale bar is too close to call.'
const COLOURS = { lmdb: '#0072b2', 'better-sqlite3': '#e69f00', 'classic-level': '#009e73' }
const TICKS = [0.125, 0.25, 0.5, 1, 2, 4, 8, 16]
const [LEFT, PANEL, GAP, TOP, ROW] = [340, 250, 44, 116, 42]
const WIDTH = LEFT + LAYOUTS.length * (PANEL + GAP)

const text = (x, y, words, more = '') => `<text x="${x}" y="${y}" ${more}>${words}</text>`

function panel(samples, layout, left, height) {
  const [least, most] = [TICKS[0], TICKS.at(-1)]
  const x = (ratio) => {
    const share = Math.log(Math.min(Math.max(ratio, least), most) / least) / Math.log(most / least)
    return (left + share * PANEL).toFixed(1)
  }
  const axis = TICKS.map(
    (tick) =>
      `<path d="M${x(tick)} ${TOP - 4}V${height - 12}" stroke="${tick === 1 ? '#222' : '#e2e2e2'}"/>` +
      text(
        x(tick),
        TOP - 10,
        tick < 1 ? `1/${1 / tick}` : `${tick}×`,
        'text-anchor="middle" font-size="10" fill="#555"',
      ),
  )
  const bars = measuredRows(samples).flatMap((row, rowAt) =>
    PEERS.flatMap((peer, peerAt) => {
      const speed = speedOver(samples, row, layout, peer)
      if (!speed) return []
      const y = TOP + rowAt * ROW + 8 + peerAt * 11
      const paint = `stroke="${COLOURS[peer]}" stroke-width="9" opacity="${isClear(speed) ? 1 : 0.35}"`
      return `<path d="M${x(1)} ${y}H${x(speed.ratio)}" ${paint}/><path d="M${x(speed.low)} ${y}H${x(speed.high)}" stroke="#222"/>`
    }),
  )
  return [text(x(1), TOP - 28, layout, 'text-anchor="middle" font-weight="600"'), ...axis, ...bars]
}

export function chart(samples) {
  const rows = measuredRows(samples)
  const height = TOP + rows.length * ROW + 16
  const peers = PEERS.map((peer, at) => {
    const x = LEFT + at * 150
    return `<rect x="${x}" y="34" width="12" height="12" fill="${COLOURS[peer]}"/>${text(x + 18, 45, `vs ${peer}`)}`
  })
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${height}" font-family="system-ui, sans-serif" font-size="12" fill="#222">`,
    `<title>${TITLE}</title><rect width="${WIDTH}" height="${height}" fill="#fff"/>`,
    text(LEFT, 22, TITLE, 'font-size="14" font-weight="600"'),
    ...peers,
    text(LEFT, 64, LEGEND, 'fill="#555"'),
    ...rows.map((row, at) => text(LEFT - 16, TOP + at * ROW + 23, ROWS[row].title, 'text-anchor="end"')),
    ...LAYOUTS.flatMap((layout, at) => panel(samples, layout, LEFT + at * (PANEL + GAP), height)),
    '</svg>\n',
  ].join('\n')
}
