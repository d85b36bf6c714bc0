// What a call from another process costs. A get is compared with an echo over the same kind of socket.

import { runScript, withFolder } from '../common/children.js'
import { figure, hold, table, withCommas } from '../common/report.js'

export function sharingTable(fraction) {
  const figures = withFolder((folder) => runScript('sharing/worker.js', 'lead', folder, fraction))
  hold('A get from another process', '3 times an echo', figures.ratio <= 3)
  const rate = (perSecond) => `${withCommas(Math.round(perSecond / 100) * 100)} a second`
  return table(
    ['From another process', 'Figure'],
    [
      ['A bare echo', `${figure(figures.echo)} µs`],
      ['A get', `${figure(figures.get)} µs`],
      ['A get, over an echo', `${figure(figures.ratio)} times`],
      ['Pipelined saves from four clients, in all', rate(figures.saves)],
      ["How late the owner's timers are meanwhile, at the 99th percentile", `${figure(figures.late)} ms`],
    ],
  )
}
