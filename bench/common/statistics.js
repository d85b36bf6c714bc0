export const mean = (numbers) => numbers.reduce((sum, it) => sum + it) / numbers.length

export function median(numbers) {
  const sorted = numbers.toSorted((a, b) => a - b)
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2
}

/** The geometric mean of two or more ratios, and the ends of its 95% confidence interval. */
export function estimate(ratios) {
  const logs = ratios.map(Math.log)
  const middle = mean(logs)
  const freedom = logs.length - 1
  // Close to Student's t.
  const errors = 1.96 + 2.4 / freedom + 3 / freedom ** 2 + 5 / freedom ** 4
  const margin = errors * Math.sqrt(mean(logs.map((it) => (it - middle) ** 2)) / freedom)
  return { ratio: Math.exp(middle), low: Math.exp(middle - margin), high: Math.exp(middle + margin) }
}
