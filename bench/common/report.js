// Figures and tables, as Markdown.

export const figure = (number) =>
  number >= 100 ? number.toFixed(0) : number >= 10 ? number.toFixed(1) : number.toFixed(2)

export const withCommas = (count) => count.toLocaleString('en-US')

/** An `estimate` with its margin of error, as in `1.52 (1.31–1.76)`. */
export const withMargin = ({ ratio, low, high }) => `${figure(ratio)} (${figure(low)}–${figure(high)})`

/** The figures that the project holds itself to. They are printed after a run, and stay out of the manual. */
export const targets = []
export const hold = (what, target, holds) => targets.push([what, target, holds ? 'Holds' : '**Missed**'])

export function table(head, rows) {
  return [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n')
}
