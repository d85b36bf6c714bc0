// The limits on a query that the manual states. Each is far above real use, and bounds what a renderer can ask for.
import { PulkaError } from '../../base/errors.js'
import { MOST_NESTED_RELATIONS } from '../../interfaces/query/steps.js'

const LIMITS = {
  nesting: [32, 'A condition may nest 32 levels deep'],
  parts: [10_000, 'A condition may have 10000 parts'],
  values: [100_000, 'A list in a condition may have 100000 values'],
  depth: [MOST_NESTED_RELATIONS, `Relations may nest ${MOST_NESTED_RELATIONS} levels deep`],
  relations: [256, 'A query may follow 256 relations'],
  steps: [256, 'A query on relatives may have 256 steps'],
  order: [64, 'An order may have 64 fields'],
  aggregates: [256, 'A groupBy may have 256 aggregates'],
  members: [256, 'A query may include 256 values'],
  valueDepth: [64, 'A value may nest 64 levels deep, with the earlier values that it uses'],
  valueParts: [1000, 'A value may have 1000 parts, with the earlier values that it uses'],
  input: [100_000, 'The input of a search may have 100000 characters'],
  highlight: [4_000_000, 'The text of highlight or snippet may have 4000000 characters'],
} as const

export function checkLimit(name: keyof typeof LIMITS, size: number): number {
  const [limit, message] = LIMITS[name]
  if (size > limit) throw new PulkaError('LIMIT_EXCEEDED', message, { limit })
  return size
}
