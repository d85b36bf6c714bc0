// Keeps one query of a live result up to date by testing the rows that change, so that it need not read the store again.

import { haveSameBytes } from '../../base/bytes.js'
import { refusePromise } from '../../base/synchronous.js'
import { readerOf } from '../../codecs/bytes/reader.js'
import { keyOfSpelling, spellKey } from '../../codecs/keys/spelling.js'
import { namesOf } from '../../entity/key-fields.js'
import { readToEnd } from '../../interfaces/frames.js'
import { answerReader, selectionOf } from '../../interfaces/query/decode.js'
import { ALL_ROWS, type Ask, COUNT } from '../../interfaces/query/steps.js'
import { bytesCodec } from '../../interfaces/tree-codecs.js'
import type { Moment } from '../../native/moment.js'
import { bytesOf, lease, release } from '../../native/scratch.js'
import { ClauseTag } from '../../native/tags.js'
import { LedgerAsk } from '../query/asks.js'
import { dependsOnRelatives, type Plan, writeClauses, writeRequest } from '../query/request.js'
import { count, keysOf, withKeys } from '../query/run.js'
import { keyOf } from '../query/scan.js'
import type { StoreHandle } from '../registry.js'
import type { ChangedRow, ReadSet } from './follower.js'
import { Ledger } from './ledger.js'
import { type Running, withRunning } from './running.js'

/** How many keys are kept past the end of a page. They fill the gap when a row leaves the page. */
const SPARE_KEYS = 16
/** A memo's size is counted in keys. Kept totals count as one key for each this many bytes. */
const BYTES_PER_KEY = 64

const hasClause = (plan: Plan, ...tags: number[]): boolean => plan.clauses.some(([tag]) => tags.includes(tag))

const asksForRows = ({ name }: Ask): boolean => name === 'toArray' || name === 'first'

const testsOrSorts = (plan: Plan): boolean =>
  plan.filters.length > 0 || hasClause(plan, ClauseTag.test, ClauseTag.testValues, ClauseTag.where, ClauseTag.sort)

/** Whether the query has to test, sort, add up or trim rows, and each row alone decides whether it belongs, and where. */
export function isWorthMemo({ definition }: StoreHandle, plan: Plan, ask: Ask): boolean {
  const { related, has: joined, search, hierarchy, afterKey, member } = ClauseTag
  if (hasClause(plan, related, joined, search, hierarchy, afterKey)) return false
  if (dependsOnRelatives(definition, plan, ask)) return false
  if (plan.filters.length > 0) return !hasClause(plan, member)
  if (testsOrSorts(plan)) return true
  if (asksForRows(ask)) return selectionOf(plan.shape) !== undefined && !hasClause(plan, member)
  // A whole store knows its count.
  return ask.name !== 'count' || plan.clauses.length > 0
}

const isRewrittenUnchanged = ({ before, now }: ChangedRow): boolean =>
  before !== undefined && now !== undefined && haveSameBytes(before, now)

/** A row's spelled key, and one of its values. */
type Version = readonly [key: string, value: Uint8Array]
type Sides = Record<keyof ChangedRow, Version[]>

const bytesIn = ([, value]: Version): Uint8Array => value

/** The values that the rows had, and those that they have now. */
function sidesOf(rows: Map<string, ChangedRow>): Sides {
  const sides: Sides = { before: [], now: [] }
  for (const [key, { before, now }] of rows) {
    if (before) sides.before.push([key, before])
    if (now) sides.now.push([key, now])
  }
  return sides
}

/** Each key by its spelling, in the order of the result. */
type Keys = Map<string, unknown>

/** What is known of the result. */
type Known =
  | { readonly count: number }
  /** The first keys of the result, without regard to the offset. */
  | { readonly keys: Keys; readonly isWhole: boolean }
  | { readonly ledger: Ledger }
  /** The answer, which is made anew when a row that counts has changed. */
  | { readonly bytes: Uint8Array }

export interface MemoContext {
  begin(): ReadSet
  forget(readSet: ReadSet): void
  /** As `answerBytes`. It may throw because the query has left the thread: the memo is then asked again, at the same moment. */
  answer(asker: object, handle: StoreHandle, plan: Plan, ask: Ask): Uint8Array
  /** Whether the memo is being asked again. */
  readonly isResuming: boolean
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
  /** Set once a ledger has not fitted. The answer alone may. */
  #isLedgerTooLarge = false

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
    if ('keys' in known) return known.keys.size
    const bytes = 'bytes' in known ? known.bytes.length : known.ledger.answer.length + (known.ledger.state?.length ?? 0)
    return bytes / BYTES_PER_KEY
  }

  forget(): void {
    for (const readSet of this.#readSets ?? []) this.#context.forget(readSet)
    this.#known = this.#readSets = undefined
  }

  /** The query's answer, or nothing if keeping it would take more than `room` keys. The caller is within the moment. */
  answer(moment: Moment, room: number): Uint8Array | undefined {
    if (this.#isTooLarge) return undefined
    let known = this.#known ?? this.#runWhole(moment, room)
    if ('ledger' in known && (this.size > room || known.ledger.state === undefined)) {
      this.#isLedgerTooLarge = true
      this.#known = known = { bytes: known.ledger.answer }
    }
    if (this.size > room) {
      this.#isTooLarge = true
      return void this.forget()
    }
    if ('bytes' in known) return known.bytes
    if ('ledger' in known) return known.ledger.answer
    if ('count' in known) return new Uint8Array(Float64Array.of(known.count).buffer)
    const plan = withKeys(this.#handle, this.plan, this.#windowOf([...known.keys.values()]))
    const run = (): Uint8Array => this.#read(plan, this.#ask)
    // The memo does not track included relatives, so those reads go into the caller's read set.
    return hasClause(plan, ClauseTag.member) ? run() : moment.within(run)
  }

  #read(plan: Plan, ask: Ask): Uint8Array {
    return this.#context.answer(this, this.#handle, plan, ask)
  }

  #decoded(plan: Plan, ask: Ask): unknown {
    return answerReader(this.#handle, plan.shape, ask)(readerOf(this.#read(plan, ask)))
  }

  #count(plan: Plan): number {
    return plan.filters.length > 0 ? count(this.#handle, plan) : (this.#decoded(plan, COUNT) as number)
  }

  #windowOf<T>(items: T[]): T[] {
    return items.slice(this.plan.offset, this.#end)
  }

  get #end(): number {
    return this.plan.offset + (this.#ask.name === 'first' ? Math.min(1, this.plan.limit) : this.plan.limit)
  }

  #runWhole(moment: Moment, room: number): Known {
    // A query that has left the thread is tracked by the read set in which it began.
    if (!this.#context.isResuming) this.forget()
    this.#readSets ??= [this.#context.begin(), this.#context.begin()]
    const handle = this.#handle
    const { name } = this.#ask
    const plan = { ...this.plan, filters: this.#filters(moment) }
    const isTotal = !asksForRows(this.#ask) && plan.offset === 0 && plan.limit === Infinity
    const run = (): Known => {
      this.#setCriteria()
      if (isTotal && !this.#isLedgerTooLarge && !hasClause(plan, ClauseTag.afterValue, ClauseTag.afterFields)) {
        if (name === 'count') return { count: this.#count(plan) }
        return { ledger: new Ledger(handle, plan, this.#ask, this.#read(plan, new LedgerAsk(this.#ask))) }
      }
      if (plan.filters.length === 0 && (isTotal || !testsOrSorts(plan))) {
        return { bytes: this.#read(plan, this.#ask) }
      }
      const limit = Math.min(this.#end + SPARE_KEYS, Math.floor(room) + 1)
      const keys = this.#fetchKeys({ ...plan, offset: 0, limit })
      return { keys, isWhole: keys.size < limit }
    }
    this.#known = moment.within(run, this.#readSets[0].following)
    return this.#known
  }

  /** Tells the core which changes of which rows to pass on. */
  #setCriteria(): void {
    const { connection, schemaId, definition } = this.#handle
    // A filter may read any field.
    const [plan, ask] = this.plan.filters.length > 0 ? [{ ...this.plan, shape: [] }, ALL_ROWS] : [this.plan, this.#ask]
    const request = bytesOf((scratch) => writeRequest(scratch, definition, plan, ask))
    connection.native.setCriteria(connection.id, schemaId, request, request.length)
  }

  /** The query's filters, wrapped so that what they read goes into a read set of its own. */
  #filters(moment: Moment): Plan['filters'] {
    if (this.plan.filters.length === 0) return this.plan.filters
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
        : (this.#decoded(bare, ALL_ROWS) as unknown[]).map((row) => keyOf(handle, row))
    return new Map(keys.map((one) => [spellKey(keyCodec, one), one]))
  }

  /** Applies the rows that have changed, and returns whether the answer may have changed. */
  catchUp(moment: Moment): boolean {
    const [own, ofFilters] = this.#readSets ?? []
    if (!own || !ofFilters || (!own.isStale && !ofFilters.isStale && own.rows.size === 0)) return false
    const { rows } = own
    own.rows = new Map()
    for (const [key, row] of rows) if (isRewrittenUnchanged(row)) rows.delete(key)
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
    if ('ledger' in known) {
      const { ledger } = known
      const { answer } = ledger
      // The core tests the conditions as it adjusts. A filter may only be given rows that meet them.
      const { before, now } = this.plan.filters.length > 0 ? this.#passing(moment, rows) : sidesOf(rows)
      if (!ledger.adjust(before.map(bytesIn), now.map(bytesIn))) return true
      this.#known = known
      return !haveSameBytes(answer, ledger.answer)
    }
    const { before, now } = this.#passing(moment, rows, 'keys' in known)
    if ('count' in known) {
      this.#known = { count: known.count + now.length - before.length }
      return now.length !== before.length
    }
    if ('bytes' in known) {
      if (now.length > 0 || before.length > 0) return true
      this.#known = known
      return false
    }
    const { keyCodec } = this.#handle.definition
    const entered: Keys = new Map(now.map(([spelled]) => [spelled, keyOfSpelling(keyCodec, spelled)]))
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

  /** The values that meet the conditions and the filters. */
  #passing(moment: Moment, rows: Map<string, ChangedRow>, isOnlyNow = false): Sides {
    const { connection, schemaId, codec } = this.#handle
    const { before, now } = sidesOf(rows)
    const tested = isOnlyNow ? now : [...before, ...now]
    const scratch = lease()
    scratch.frame({ write: () => writeClauses(scratch, this.plan) }, undefined)
    for (const [, value] of tested) scratch.frame(bytesCodec, value)
    const reply = scratch.reply(connection.native.admits(connection.id, schemaId, scratch.bytes, scratch.pos))
    const verdicts = reply.copy(0, reply.end)
    release(scratch)
    const filters = this.#filters(moment)
    let at = 0
    const passes = ([, value]: Version): boolean => {
      if (verdicts[at++] !== 1) return false
      const entity = filters.length > 0 && readToEnd(codec, readerOf(value))
      return filters.every((test) => refusePromise('A filter', test(entity)))
    }
    return { before: isOnlyNow ? [] : before.filter(passes), now: now.filter(passes) }
  }
}
