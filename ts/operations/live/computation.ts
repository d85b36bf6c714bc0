// Runs a function that reads, and runs it again when a commit may have changed what it read.
import { type Ending, endingOf } from '../../interfaces/live.js'
import { withPool } from '../../interfaces/query/row-identity.js'
import type { Ask } from '../../interfaces/query/steps.js'
import type { Connection } from '../../native/connection.js'
import { Moment } from '../../native/moment.js'
import type { Lane } from '../lanes/lane.js'
import type { Plan } from '../query/request.js'
import { answerBytes } from '../query/run.js'
import type { StoreHandle } from '../registry.js'
import { AskedQuery } from './asked.js'
import { type Dependent, Follower, type ReadSet } from './follower.js'
import { isWorthMemo, type MemoContext, QueryMemo } from './memo.js'
import { OtherDatabases } from './other-databases.js'
import { type LiveAnswer, running, withRunning } from './running.js'
import { SlowRun } from './slow-run.js'

/** A function with more queries than this runs them in a loop. Tracking their reads then costs less than a memo each. */
const MOST_MEMOS = 64
/** With a lane, a memo tests at most this many changed rows on the thread. Past that, its query runs again. */
const MOST_TESTED_ROWS = 4096

/** One query of the function that has a memo. */
interface Stage {
  /** The function's other reads since the previous stage. */
  readonly leadingReads: ReadSet
  readonly asked: AskedQuery
  readonly memo: QueryMemo
  /** Whether anything that the function read earlier has changed. The query's filters may have captured those values. */
  hasStaleInputs: boolean
}

export interface ComputationOptions<T> {
  /** Gets the outcome of each run. It must not write. */
  onRun(ending: Ending<T>): void
  /** Called in a turn of its own, after runs that commits have caused. */
  report(): void
  /** While this returns `true`, commits cause no run. */
  isPaused?(): boolean
  /** How many keys its memos may hold in all. */
  readonly mostKeys?: number
  /** Runs the function as any other code: it reads the present and may write, and every run tests every row. */
  readonly isUnrestricted?: boolean
  /**
   * With it, slow queries leave the thread, and the run ends later. The function must make the same reads whatever they
   * give, go on after one that throws, and have no filters.
   */
  readonly lane?: Lane
}

/** A query's answer, if it is asked inside a live result that keeps it up to date. */
export function liveResult(handle: StoreHandle, plan: Plan, ask: Ask): LiveAnswer | undefined {
  return running?.connection === handle.connection ? running.answer?.(handle, plan, ask) : undefined
}

/** The same, as bytes. */
export function liveAnswer(handle: StoreHandle, plan: Plan, ask: Ask): Uint8Array | undefined {
  return liveResult(handle, plan, ask)?.bytes
}

/** For a memo's own work, whose rows and queries are no part of the result. */
const outsideResult = <T>(body: () => T): T => withRunning(undefined, () => withPool(undefined, body))

export class Computation<T> implements Dependent, MemoContext {
  readonly #connection: Connection
  readonly #compute: () => T
  readonly #options: ComputationOptions<T>
  readonly #follower: Follower
  readonly #others: OtherDatabases
  #stages: Stage[] = []
  /** The reads after the last stage. */
  #trailingReads: ReadSet | undefined
  /** The run that is under way, if the computation has a lane. */
  #slowRun: SlowRun | undefined
  /** The read sets of the last run's dropped passes. They track what its slow queries read. */
  #droppedReads: ReadSet[] = []
  #ended: Promise<void> | undefined
  #isStopped = false
  readonly mostRows: number | undefined

  /** It first runs at `refresh`. */
  constructor(connection: Connection, compute: () => T, options: ComputationOptions<T>) {
    this.#connection = connection
    this.#compute = compute
    this.#options = options
    this.mostRows = options.lane && MOST_TESTED_ROWS
    this.#follower = Follower.join(connection, this)
    this.#others = new OtherDatabases(connection, {
      catchUp: () => void (options.isPaused?.() || this.refresh()),
      report: () => this.report(),
    })
  }

  /** Whether another database that it has read may have changed since it was last brought up to date. */
  get mayLagBehindOthers(): boolean {
    return this.#others.haveCommits
  }

  /** While a run waits for slow queries: a promise that resolves once it has been reported, or stopped. */
  get ended(): Promise<void> | undefined {
    return this.#ended
  }

  /** The run that is under way, if the computation has a lane. The function gives it slow reads other than queries. */
  get slowRun(): SlowRun | undefined {
    return this.#slowRun
  }

  /** Whether the function is running again, as of the same moment, with the answers of its slow queries. */
  get isResuming(): boolean {
    return this.#ended !== undefined
  }

  /** Runs it now, if it is not up to date and no run is under way. */
  refresh(): void {
    outsideResult(() => this.#follower.atPresent((moment) => this.#update(moment)))
  }

  /** Makes the next `refresh` run it from scratch. */
  invalidate(): void {
    this.#forget(this.#stages.splice(0), this.#trailingReads)
    this.#trailingReads = undefined
  }

  stop(): void {
    this.#isStopped = true
    this.#endSlowRun()
    this.#forgetDropped()
    this.#forget(this.#stages.splice(0), this.#trailingReads)
    this.#others.stop()
    this.#follower.quit(this)
  }

  catchUp(moment: Moment): void {
    if (!this.#options.isPaused?.()) this.#update(moment)
  }

  report(): void {
    this.#options.report()
  }

  begin(): ReadSet {
    return this.#follower.begin(this)
  }

  forget(readSet: ReadSet): void {
    this.#follower.forget(readSet)
  }

  answer(asker: object, handle: StoreHandle, plan: Plan, ask: Ask): Uint8Array {
    return this.#slowRun ? this.#slowRun.answer(asker, { handle, plan, ask }) : answerBytes(handle, plan, ask)
  }

  #forgetDropped(): void {
    for (const readSet of this.#droppedReads.splice(0)) this.forget(readSet)
  }

  /** For a read set of the last pass, which a new one replaces. */
  #retire(readSet: ReadSet): void {
    if (this.isResuming) this.#droppedReads.push(readSet)
    else this.forget(readSet)
  }

  #forget(stages: readonly Stage[], trailingReads: ReadSet | undefined): void {
    for (const { leadingReads, memo } of stages) {
      this.forget(leadingReads)
      memo.forget()
    }
    if (trailingReads) this.forget(trailingReads)
  }

  #update(moment: Moment): void {
    if (this.#slowRun) return
    if (this.#others.takeChange()) this.invalidate()
    const update = (): void => this.#others.during(() => this.#runIfChanged(moment))
    const { lane } = this.#options
    if (lane) lane.charge(update)
    else update()
  }

  #runIfChanged(moment: Moment): void {
    let hasChanged = this.#droppedReads.some(({ isStale }) => isStale)
    for (const stage of this.#stages) {
      stage.hasStaleInputs = hasChanged || stage.leadingReads.isStale
      hasChanged = stage.memo.catchUp(moment) || stage.hasStaleInputs
    }
    if (!hasChanged && this.#trailingReads?.isStale === false) return
    const { lane } = this.#options
    this.#forgetDropped()
    this.#slowRun = lane && new SlowRun(lane)
    const wait = this.#pass(moment)
    if (wait) this.#ended = this.#resume(this.#slowRun!, wait)
  }

  /** Runs the function once. It ends the run, or else returns what the next pass has to wait for. */
  #pass(moment: Moment): Promise<unknown> | undefined {
    const ending = this.#run(moment)
    const wait = this.#slowRun?.takeWait()
    if (wait) return wait
    this.#endSlowRun()
    this.#options.onRun(ending)
    return undefined
  }

  async #resume(run: SlowRun, first: Promise<unknown>): Promise<void> {
    const { lane, isPaused } = this.#options
    for (let wait: Promise<unknown> | undefined = first; wait; wait = lane!.charge(() => this.#pass(run.moment!))) {
      await wait
      if (this.#slowRun !== run) return
    }
    this.report()
    if (this.#isStopped || isPaused?.()) return
    // The commits that were made meanwhile have caused no run yet.
    this.refresh()
    this.report()
  }

  #endSlowRun(): void {
    this.#slowRun?.end()
    this.#slowRun = this.#ended = undefined
  }

  #run(moment: Moment): Ending<T> {
    const unused = this.#stages.splice(0)
    if (this.#trailingReads) this.#retire(this.#trailingReads)
    this.#trailingReads = this.begin()
    const answer = (handle: StoreHandle, plan: Plan, ask: Ask): LiveAnswer | undefined => {
      let asked: AskedQuery | undefined
      let bytes: Uint8Array | undefined
      if (isWorthMemo(handle, plan, ask) && this.#stages.length < MOST_MEMOS) {
        const room = this.#stages.reduce((left, { memo }) => left - memo.size, this.#options.mostKeys ?? Infinity)
        const stage = this.#addStage(unused, handle, plan, ask)
        // The reads from here on belong to the read set that `#addStage` has just begun.
        moment.leave()
        moment.enter(this.#trailingReads!.following)
        asked = stage.asked
        bytes = outsideResult(() => stage.memo.answer(moment, Math.max(room, 0)))
      }
      bytes ??= this.#slowRun?.answer(this, { handle, plan, ask })
      return bytes && { bytes, decode: () => (asked ?? new AskedQuery(handle, plan, ask)).decode(bytes, ask) }
    }
    const connection = this.#connection
    const { isUnrestricted } = this.#options
    const compute = (): T =>
      withRunning({ connection, moment, inner: new Map(), answer: isUnrestricted ? undefined : answer }, this.#compute)
    const scope = isUnrestricted ? new Moment(connection) : moment
    const ending = endingOf(() => scope.within(compute, this.#trailingReads!.following))
    this.#forget(unused, undefined)
    return ending
  }

  /** It takes over the memo of the last run for the same query, if there is one. */
  #addStage(unused: Stage[], handle: StoreHandle, plan: Plan, ask: Ask): Stage {
    const expected = unused[0]?.asked
    const asked = expected?.isRepeatedBy(handle, plan, ask) ? expected : new AskedQuery(handle, plan, ask)
    const at = unused.findIndex(
      (old) =>
        old.asked.request === asked.request &&
        old.asked.handle.codec === handle.codec &&
        (!old.hasStaleInputs || old.memo.plan.filters.every((filter, at) => filter === plan.filters[at])),
    )
    const [old] = at < 0 ? [] : unused.splice(at, 1)
    if (old) this.#retire(old.leadingReads)
    const memo = old?.memo ?? new QueryMemo(this, handle, plan, ask)
    memo.plan = plan
    const stage: Stage = { leadingReads: this.#trailingReads!, asked, memo, hasStaleInputs: false }
    this.#stages.push(stage)
    this.#trailingReads = this.begin()
    return stage
  }
}
