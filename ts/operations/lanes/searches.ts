// Keeps the search for the rows of a client's `query.update()` or `query.remove()` off the thread.
//
// A transaction cannot leave its thread. So one that meets a slow search is rolled back, and the pool searches the last
// commit. The transaction then runs again, and tests only the rows that were found and those that have been written since,
// by later commits or by itself. Its result is the same as if it had searched.

import { PulkaError } from '../../base/errors.js'
import { spellKey } from '../../codecs/keys/spelling.js'
import { namesOf } from '../../entity/key-fields.js'
import type { EntityClass } from '../../entity/types.js'
import { readAllFramed } from '../../interfaces/frames.js'
import { decodeInSlices } from '../../interfaces/query/slices.js'
import { ALL_ROWS, type Step, type StepName } from '../../interfaces/query/steps.js'
import { Moment } from '../../native/moment.js'
import { lease, release } from '../../native/scratch.js'
import { spellQuery } from '../live/slow-run.js'
import { addStep } from '../query/plan.js'
import { Query } from '../query/query.js'
import { type Plan, writeRequest } from '../query/request.js'
import { keyOf } from '../query/scan.js'
import type { StoreHandle } from '../registry.js'
import { type Lane, type LaneQuery, planOf, QUICK_ROWS } from './lane.js'

/** Writes can outdate a search again and again. After this many, the transaction searches by itself. */
const MOST_TRIES = 3
/** What `Moment.writtenKeys` takes for the links. */
const LINKS = 0

/** With only these, a row's own fields and its relatives decide whether it belongs to the result, and where. */
const ROW_BY_ROW: ReadonlySet<StepName> = new Set<StepName>([
  ...(['range', 'keys', 'childOf', 'relatedTo', 'where', 'whereHas', 'whereHasNo'] as const),
  ...(['orderBy', 'reverse', 'offset', 'limit', 'select', 'include'] as const),
])

const NOT_YET = new Error('The search is running on another thread')

interface Search {
  readonly spelling: string
  readonly moment: Moment
  readonly tries: number
  keys?: unknown[]
  failure?: unknown
}

/** The searches of one transaction, over all its runs. */
export class Searches {
  readonly #lane: Lane
  /** By the position of the write in its batch. */
  readonly #searches = new Map<number, Search>()
  #stopper: AbortController | undefined
  #wait: Promise<void> | undefined
  /** While this is set, no further search leaves the thread. */
  isHurried = false

  constructor(lane: Lane) {
    this.#lane = lane
  }

  /** Call it in the transaction. It gives a query with the same result that is quick to run, or throws: see `takeWait`. */
  quickQuery(position: number, handle: StoreHandle, steps: readonly Step[]): Query<EntityClass> {
    return new Query(handle as never, this.#quickPlan(position, handle, steps))
  }

  #quickPlan(position: number, handle: StoreHandle, steps: readonly Step[]): Plan {
    const plan = planOf(handle, steps)
    // Such a query is refused before it reads.
    if (plan.unset !== undefined) return plan
    const selecting = addStep(handle, plan, { name: 'select', args: namesOf(handle.definition.key) })
    const query: LaneQuery = { handle, plan: selecting, ask: ALL_ROWS }
    const last = this.#searches.get(position)
    if (last !== undefined && last.spelling === spellQuery(query)) {
      if (last.failure instanceof PulkaError && last.failure.code === 'LIMIT_EXCEEDED') throw last.failure
      const keys = candidates(handle, plan, steps, last)
      if (keys) return addStep(handle, { ...plan, offset: 0 }, { name: 'keys', args: [keys] })
    }
    const tries = last?.tries ?? 0
    if (this.isHurried || tries === MOST_TRIES || isQuick(query)) return plan
    last?.moment.close()
    this.#wait = this.#start(position, query, tries + 1)
    throw NOT_YET
  }

  async #start(position: number, query: LaneQuery, tries: number): Promise<void> {
    const { handle, plan, ask } = query
    const search: Search = { spelling: spellQuery(query), moment: Moment.open(handle.connection), tries }
    this.#searches.set(position, search)
    this.#stopper ??= new AbortController()
    const { signal } = this.#stopper
    try {
      const reply = await search.moment.within(() => this.#lane.answerLater(query, 'client', signal))
      const rows = (await decodeInSlices(handle, plan.shape, ask, reply, signal)) as unknown[]
      search.keys = rows.map((row) => keyOf(handle, row))
    } catch (failure) {
      search.failure = failure
    }
  }

  /** If the last run of the transaction has met a slow search, a promise that resolves when it can run again. */
  takeWait(): Promise<void> | undefined {
    const wait = this.#wait
    this.#wait = undefined
    return wait
  }

  end(): void {
    this.#stopper?.abort()
    for (const { moment } of this.#searches.values()) moment.close()
  }
}

function isQuick({ handle: { connection, definition, schemaId }, plan, ask }: LaneQuery): boolean {
  const scratch = lease()
  writeRequest(scratch, definition, plan, ask)
  const length = connection.native.answerWithin(connection.id, schemaId, scratch.bytes, scratch.pos, QUICK_ROWS)
  release(scratch)
  return length >= 0
}

/** Keys among which are all of the query's result as it is now, if the search can still tell. */
function candidates(
  { schemaId, definition: { keyCodec } }: StoreHandle,
  plan: Plan,
  steps: readonly Step[],
  { keys: found, moment }: Search,
): unknown[] | undefined {
  const isRowByRow = steps.every(({ name }) => ROW_BY_ROW.has(name))
  const mustStay = isRowByRow && plan.offset === 0 ? [...plan.related] : [...plan.related, schemaId]
  if (!isRowByRow || plan.related.length > 0) mustStay.push(LINKS)
  if (found === undefined || !mustStay.every((store) => moment.writtenKeys(store, 0))) return undefined
  const reply = moment.writtenKeys(schemaId, QUICK_ROWS)
  if (reply === undefined) return undefined
  const written = readAllFramed(keyCodec, reply)
  if (written.length > 0 && found.length === plan.limit) {
    // A row that leaves the result makes room for one that the limit had cut off.
    const spelled = new Set(written.map((key) => spellKey(keyCodec, key)))
    if (found.some((key) => spelled.has(spellKey(keyCodec, key)))) return undefined
  }
  return found.concat(written)
}
