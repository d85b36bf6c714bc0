// The limits on a query that the manual states. Each is far above real use, and bounds what a renderer can ask for.
import { PulkaError } from '../../base/errors.js'

const LIMITS = {
  nesting: [32, 'A condition may nest 32 levels deep'],
  parts: [10_000, 'A condition may have 10000 parts'],
  values: [100_000, 'A list in a condition may have 100000 values'],
  depth: [16, 'Relations may nest 16 levels deep'],
  relations: [256, 'A query may follow 256 relations'],
  steps: [256, 'A query on relatives may have 256 steps'],
  order: [64, 'An order may have 64 fields'],
  aggregates: [256, 'A groupBy may have 256 aggregates'],
  input: [100_000, 'The input of a search may have 100000 characters'],
  highlight: [4_000_000, 'The text of highlight may have 4000000 characters'],
} as const

export function checkLimit(name: keyof typeof LIMITS, size: number): number {
  const [limit, message] = LIMITS[name]
  if (size > limit) throw new PulkaError('LIMIT_EXCEEDED', message, { limit })
  return size
}
