// Sums of floats by the arithmetic of bigints, to hold the core's against.

/** Every finite float is a whole multiple of 2 to the minus this. */
const SCALE = 1074n

function multipleOf(float) {
  const bits = new BigUint64Array(Float64Array.of(Math.abs(float)).buffer)[0]
  const [exponent, fraction] = [bits >> 52n, BigInt.asUintN(52, bits)]
  const size = exponent === 0n ? fraction : (fraction + (1n << 52n)) << (exponent - 1n)
  return float < 0 ? -size : size
}

/** The float nearest to the true sum. The sum is written out in decimal, and the rounding is left to `Number`. */
export function exactSum(floats) {
  const notFinite = floats.filter((float) => !Number.isFinite(float))
  if (notFinite.length > 0) return notFinite.reduce((sum, float) => sum + float)
  const multiple = floats.reduce((sum, float) => sum + multipleOf(float), 0n)
  return Number(`${multiple * 5n ** SCALE}e-${SCALE}`)
}

const EDGES = [0, 1, 0.1, 2 ** 53, 2 ** -53, 1e16, 1e300, Number.MAX_VALUE, Number.MIN_VALUE, 2 ** -1022]

/** A finite float from a seeded generator: an amount of money, an edge of the range or of rounding, or any at all. */
export function anyFloat({ below, fraction }) {
  const sizes = [below(100_000) / 100, EDGES[below(EDGES.length)], fraction() * 2 ** (below(2098) - 1074)]
  return sizes[below(3)] * (below(2) === 0 ? 1 : -1)
}
