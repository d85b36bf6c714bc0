// Keeps one query of a live result up to date by testing the rows that change, so that it need not read the store again.

import { haveSameBytes } from '../../base/bytes.js'
import { refusePromise } from '../../base/synchronous.js'
import { readerOf } from '../../codecs/bytes/reader.js'
import { keyOfSpelling, spellKey } from '../../codecs/keys/spelling.js'
import { namesOf } from '../../entity/key-fields.js'
import { readToEnd } from '../../interfaces/frames.js'
import { ALL_ROWS, type Ask } from '../../interfaces/query/steps.js'
import { bytesCodec } from '../../interfaces/tree-codecs.js'
import type { Moment } from '../../native/moment.js'
import { bytesOf, lease, release } from '../../native/scratch.js'
import { ClauseTag } from '../../native/tags.js'
import { type Plan, writeClauses } from '../query/request.js'
import { answer, answerBytes, count, keysOf, withKeys } from '../query/run.js'
import { keyOf } from '../query/scan.js'
import type { StoreHandle } from '../registry.js'
import type { ChangedRow, ReadSet } from './follower.js'
import { type Running, withRunning } from './running.js'

/** How many keys are kept past the end of a page. They fill the gap when a row leaves the page. */
const SPARE_KEYS = 16
/** A memo's size is counted in keys. Kept totals count as one key for each this many bytes. */
const BYTES_PER_KEY = 64

const hasClause = (plan: Plan, ...tags: number[]): boolean => plan.clauses.some(([tag]) => tags.includes(tag))

/** Whether the query has to test or sort rows, and each row alone decides whether it belongs, and where. */
export function isWorthMemo(plan: Plan, _ask: Ask): boolean {
  const { related, has: joined, search, afterKey, member, test, where, sort } = ClauseTag
  if (hasClause(plan, related, joined, search, afterKey)) return false
  return plan.filters.length > 0 ? !hasClause(plan, member) : hasClause(plan, test, where, sort)
}

const isRewrittenUnchanged = ({ before, now }: ChangedRow): boolean =>
  before !== undefined && now !== undefined && haveSameBytes(before, now)

/** Each key by its spelling, in the order of the result. */
type Keys = Map<string, unknown>

/** What is known of the result. */
type Known =
  | { readonly count: number }
  /** The first keys of the result, without regard to the offset. */
  | { readonly keys: Keys; readonly isWhole: boolean }
  /** Totals, which are made anew when a row that counts has changed. */
  | { readonly bytes: Uint8Array }

export interface MemoContext {
  begin(): ReadSet
  forget(readSet: ReadSet): void
}

export class QueryMemo {
  readonly #handle: StoreHandle
  readonly #ask: Ask
  readonly #context: MemoContext
  plan: Plan
  #known: Known | undefined
  /** The reads of the store, and those that the filters make. */
  #readSets: readonly [own: ReadSet, ofFilters: ReadSet] | undefined
  #isTooLarge = false

  constructor(context: MemoContext, handle: StoreHandle, plan: Plan, ask: Ask) {
    this.#context = context
    this.#handle = handle
    this.plan = plan
    this.#ask = ask
  }

  /** About how much it holds, in keys. */
  get size(): number {
    const known = this.#known
    if (known === undefined || 'count' in known) return 0
    return 'keys' in known ? known.keys.size : known.bytes.length / BYTES_PER_KEY
  }

  forget(): void {
    for (const readSet of this.#readSets ?? []) this.#context.forget(readSet)
    this.#known = this.#readSets = undefined
  }

  /** The query's answer, or nothing if keeping it would take more than `room` keys. The caller is within the moment. */
  answer(moment: Moment, room: number): Uint8Array | undefined {
    if (this.#isTooLarge) return undefined
    const known = this.#known ?? this.#runWhole(moment, room)
    if (this.size > room) {
      this.#isTooLarge = true
      return void this.forget()
    }
    if ('bytes' in known) return known.bytes
    if ('count' in known) return new Uint8Array(Float64Array.of(known.count).buffer)
    const plan = withKeys(this.#handle, this.plan, this.#windowOf([...known.keys.values()]))
    const run = (): Uint8Array => answerBytes(this.#handle, plan, this.#ask)
    // The memo does not track included relatives, so those reads go into the caller's read set.
    return hasClause(plan, ClauseTag.member) ? run() : moment.within(run)
  }

  #windowOf<T>(items: T[]): T[] {
    return items.slice(this.plan.offset, this.#end)
  }

  get #end(): number {
    return this.plan.offset + (this.#ask.name === 'first' ? Math.min(1, this.plan.limit) : this.plan.limit)
  }

  #runWhole(moment: Moment, room: number): Known {
    this.forget()
    this.#readSets = [this.#context.begin(), this.#context.begin()]
    const handle = this.#handle
    const { name } = this.#ask
    const plan = { ...this.plan, filters: this.#filters(moment) }
    const isTotal = name !== 'toArray' && name !== 'first' && plan.offset === 0 && plan.limit === Infinity
    const run = (): Known => {
      const clauses = bytesOf((scratch) => writeClauses(scratch, plan))
      handle.connection.native.setCriteria(handle.connection.id, handle.schemaId, clauses, clauses.length)
      if (isTotal && name === 'count' && !hasClause(plan, ClauseTag.afterValue, ClauseTag.afterFields)) {
        return { count: count(handle, plan) }
      }
      if (isTotal && plan.filters.length === 0) return { bytes: answerBytes(handle, plan, this.#ask) }
      const limit = Math.min(this.#end + SPARE_KEYS, Math.floor(room) + 1)
      const keys = this.#fetchKeys({ ...plan, offset: 0, limit })
      return { keys, isWhole: keys.size < limit }
    }
    this.#known = moment.within(run, this.#readSets[0].following)
    return this.#known
  }

  /** The query's filters, wrapped so that what they read goes into a read set of its own. */
  #filters(moment: Moment): Plan['filters'] {
    const { following } = this.#readSets![1]
    const running: Running = { connection: this.#handle.connection, moment, inner: new Map() }
    return this.plan.filters.map(
      (test) => (entity) => moment.within(() => withRunning(running, () => test(entity)), following),
    )
  }

  #fetchKeys(plan: Plan): Keys {
    const handle = this.#handle
    const { key, keyCodec } = handle.definition
    const bare: Plan = {
      ...plan,
      clauses: plan.clauses.filter(([tag]) => tag !== ClauseTag.member),
      shape: [{ name: 'select', args: namesOf(key) }],
    }
    const keys =
      plan.filters.length > 0
        ? keysOf(handle, plan)
        : (answer(handle, bare, ALL_ROWS) as unknown[]).map((row) => keyOf(handle, row))
    return new Map(keys.map((one) => [spellKey(keyCodec, one), one]))
  }

  /** Applies the rows that have changed, and returns whether the answer may have changed. */
  catchUp(moment: Moment): boolean {
    const [own, ofFilters] = this.#readSets ?? []
    if (!own || !ofFilters || (!own.isStale && !ofFilters.isStale && own.rows.size === 0)) return false
    const rows = new Map([...own.rows].filter(([, row]) => !isRewrittenUnchanged(row)))
    own.rows.clear()
    const known = own.isStale || ofFilters.isStale ? undefined : this.#known
    this.#known = undefined
    try {
      return known === undefined || moment.within(() => this.#apply(moment, known, rows))
    } catch {
      // Running the query again brings the error to whoever asked.
      return true
    }
  }

  /** Returns whether the answer may have changed. It leaves `#known` unset if the store has to be read again. */
  #apply(moment: Moment, known: Known, rows: Map<string, ChangedRow>): boolean {
    const passing = (side: keyof ChangedRow): Keys => this.#passing(moment, rows, side)
    if ('count' in known) {
      const count = known.count + passing('now').size - passing('before').size
      this.#known = { count }
      return count !== known.count
    }
    if ('bytes' in known) {
      if (passing('now').size > 0 || passing('before').size > 0) return true
      this.#known = known
      return false
    }
    const entered = passing('now')
    if (entered.size === 0 && ![...rows.keys()].some((key) => known.keys.has(key))) {
      this.#known = known
      return false
    }
    const isUnchanged = ([spelled]: [string, unknown]): boolean => !rows.has(spelled)
    const candidates = [...[...known.keys].filter(isUnchanged), ...entered].map(([, key]) => key)
    const ordered = [...this.#fetchKeys({ ...withKeys(this.#handle, this.plan, candidates), limit: Infinity })]
    // The memo may hold only the start of the result. A row that it does not hold could then belong anywhere after the
    // last unchanged one, so the order is certain only up to there.
    const certainCount = known.isWhole ? ordered.length : ordered.findLastIndex(isUnchanged) + 1
    if (!known.isWhole && certainCount < this.#end) return true
    const keys = new Map(ordered.slice(0, Math.min(certainCount, this.#end + SPARE_KEYS)))
    this.#known = { keys, isWhole: known.isWhole && keys.size === certainCount }
    const oldPage = this.#windowOf([...known.keys.keys()])
    const newPage = this.#windowOf([...keys.keys()])
    return oldPage.length !== newPage.length || newPage.some((key, at) => key !== oldPage[at] || rows.has(key))
  }

  /** The changed rows whose value on one side meets the conditions and the filters. */
  #passing(moment: Moment, rows: Map<string, ChangedRow>, side: keyof ChangedRow): Keys {
    const { connection, schemaId, codec, definition } = this.#handle
    const present = [...rows].filter(([, row]) => row[side])
    const scratch = lease()
    scratch.frame({ write: () => writeClauses(scratch, this.plan) }, undefined)
    for (const [, row] of present) scratch.frame(bytesCodec, row[side]!)
    const verdicts = scratch.reply(connection.native.admits(connection.id, schemaId, scratch.bytes, scratch.pos))
    const admitted = present.filter((_, at) => verdicts.bytes[at] === 1)
    release(scratch)
    const filters = this.#filters(moment)
    const passes = ([, row]: [string, ChangedRow]): boolean => {
      const entity = filters.length > 0 && readToEnd(codec, readerOf(row[side]!))
      return filters.every((test) => refusePromise('A filter', test(entity)))
    }
    const keyFrom = (spelled: string): unknown => keyOfSpelling(definition.keyCodec, spelled)
    return new Map(admitted.filter(passes).map(([spelled]) => [spelled, keyFrom(spelled)]))
  }
}
