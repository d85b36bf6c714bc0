import { PulkaError } from '../../base/errors.js'
import { quote, show, showKey } from '../../base/values.js'
import type { EntityId } from '../../interfaces/reports.js'

/** Something that a conversion could not carry over as it was. */
export interface ReindeerProblem {
  /** What sort of problem it is. */
  readonly kind:
    | 'unlistedStore'
    | 'undecodable'
    | 'staleKey'
    | 'collision'
    | 'overLimit'
    | 'orphan'
    | 'danglingReference'
    | 'danglingLink'
    | 'oneSidedLink'
    | 'invalidName'
  /** What was found, and what becomes of it. */
  readonly message: string
  /** The store or tree concerned. */
  readonly store: string
  /** The entity's key, or reindeer's bytes for it where they cannot be read. */
  readonly key?: unknown
  /** The other end of the link or relation, or the entity that is collided with. */
  readonly other?: EntityId
}

/** A case where all the data is carried over, but will not behave as it did. */
export interface ReindeerWarning extends Omit<ReindeerProblem, 'kind'> {
  /** What sort of difference it is. */
  readonly kind: 'relation' | 'mergedLinks' | 'sharedPrefix' | 'deadlines'
}

/** What `importReindeer` or `exportReindeer` wrote. */
export interface ReindeerReport {
  /** The number of entities, by store name. */
  readonly entities: Record<string, number>
  /** The number of links. */
  readonly links: number
  /** The trees that were copied byte for byte. */
  readonly trees: string[]
  /** Empty, unless `onProblem` is `'continue'`. */
  readonly problems: ReindeerProblem[]
  /** What was carried over but will behave differently. */
  readonly warnings: ReindeerWarning[]
}

const SHOWN_PROBLEMS = 5

/** What a conversion has met so far. */
export class Findings {
  readonly problems: ReindeerProblem[] = []
  readonly warnings: ReindeerWarning[] = []

  /** `signal` stops the conversion. Each of its steps has the findings at hand. */
  constructor(readonly signal: AbortSignal | undefined) {}

  problem(kind: ReindeerProblem['kind'], at: Partial<EntityId> & { store: string }, message: string, other?: EntityId) {
    this.problems.push({ kind, message, ...at, ...(other && { other }) })
  }

  warn(kind: ReindeerWarning['kind'], at: Partial<EntityId> & { store: string }, message: string, other?: EntityId) {
    this.warnings.push({ kind, message, ...at, ...(other && { other }) })
  }

  refusal(path: string): PulkaError {
    const { problems, warnings } = this
    const lines = problems.slice(0, SHOWN_PROBLEMS).map(({ message }) => `- ${message}`)
    if (problems.length > SHOWN_PROBLEMS) lines.push(`- and ${problems.length - SHOWN_PROBLEMS} more, in \`problems\``)
    const count = problems.length === 1 ? 'a problem' : `${problems.length} problems`
    const head = `${quote(path)} has ${count}, so nothing was written. With onProblem: 'continue', this would happen:`
    return new PulkaError('INTEGRITY', [head, ...lines].join('\n'), { path, problems, warnings })
  }
}

export function showEntity({ store, key }: EntityId): string {
  return `${quote(store)} ${showKey(key)}`
}

export function showLink(from: EntityId, to: EntityId, name: string | null): string {
  return `link${name === null ? '' : ` ${show(name)}`} between ${showEntity(from)} and ${showEntity(to)}`
}

/** Runs `work`, and returns the error in place of a result if the data is at fault. */
export function attempt<T>(work: () => T): T | PulkaError {
  try {
    return work()
  } catch (error) {
    if (error instanceof PulkaError && error.code !== 'IO' && error.code !== 'CLOSED') return error
    throw error
  }
}
