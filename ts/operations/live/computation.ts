// Runs a function that reads, and runs it again when a commit may have changed what it read.
import { spellBytes } from '../../base/bytes.js'
import { type Ending, endingOf } from '../../interfaces/live.js'
import { withPool } from '../../interfaces/query/row-identity.js'
import type { Ask } from '../../interfaces/query/steps.js'
import type { Connection } from '../../native/connection.js'
import { Moment } from '../../native/moment.js'
import { bytesOf } from '../../native/scratch.js'
import { type Plan, writeRequest } from '../query/request.js'
import type { StoreHandle } from '../registry.js'
import { Follower, type Owner, type Reading } from './follower.js'
import { isWorthMemo, type MemoContext, QueryMemo } from './memo.js'
import { OtherDatabases } from './other-databases.js'
import { running, withRunning } from './running.js'

/** A function that runs more queries does so in a loop, and following their reads is cheaper. */
const MOST_MEMOS = 64

/** A query of the function, with the reads that came between it and the one before. */
interface Stage {
  readonly before: Reading
  readonly handle: StoreHandle
  readonly request: string
  readonly memo: QueryMemo
  /** Whether anything read before it has changed. Its filters may have taken values from that. */
  isSuspect: boolean
}

export interface ComputationOptions<T> {
  /** Gets the outcome of each run. It must not write. */
  onRun(ending: Ending<T>): void
  /** Called in a turn of its own, after runs that commits have caused. */
  report(): void
  /** While it holds, commits cause no run. */
  isPaused?(): boolean
  /** How many keys it may keep in order to save work. */
  readonly mostKeys?: number
  /** Runs the function as any other code: it reads the present and may write, and every run tests every row. */
  readonly isUnrestricted?: boolean
}

/** A query's answer, if it is asked inside a live result that keeps it up to date. */
export function liveAnswer(handle: StoreHandle, plan: Plan, ask: Ask): Uint8Array | undefined {
  return running?.connection === handle.connection && isWorthMemo(plan)
    ? running.answer?.(handle, plan, ask)
    : undefined
}

/** For a memo's own work, whose rows and queries are no part of the result. */
const aside = <T>(body: () => T): T => withRunning(undefined, () => withPool(undefined, body))

export class Computation<T> implements Owner, MemoContext {
  readonly #connection: Connection
  readonly #compute: () => T
  readonly #options: ComputationOptions<T>
  readonly #follower: Follower
  readonly #others: OtherDatabases
  #stages: Stage[] = []
  /** The reads after the last stage. */
  #rest: Reading | undefined

  /** It first runs at `refresh`. */
  constructor(connection: Connection, compute: () => T, options: ComputationOptions<T>) {
    this.#connection = connection
    this.#compute = compute
    this.#options = options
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

  /** Runs it now, if it is not up to date. */
  refresh(): void {
    aside(() => this.#follower.atPresent((moment) => this.#update(moment)))
  }

  /** Makes the next `refresh` run it from scratch. */
  invalidate(): void {
    this.#forget(this.#stages.splice(0), this.#rest)
    this.#rest = undefined
  }

  stop(): void {
    this.#forget(this.#stages.splice(0), this.#rest)
    this.#others.stop()
    this.#follower.quit(this)
  }

  catchUp(moment: Moment): void {
    if (!this.#options.isPaused?.()) this.#update(moment)
  }

  report(): void {
    this.#options.report()
  }

  begin(): Reading {
    return this.#follower.begin(this)
  }

  forget(reading: Reading): void {
    this.#follower.forget(reading)
  }

  #forget(stages: readonly Stage[], rest: Reading | undefined): void {
    for (const { before, memo } of stages) {
      this.forget(before)
      memo.forget()
    }
    if (rest) this.forget(rest)
  }

  #update(moment: Moment): void {
    if (this.#others.takeChange()) this.invalidate()
    this.#others.during(() => this.#runIfChanged(moment))
  }

  #runIfChanged(moment: Moment): void {
    let hasChanged = false
    for (const stage of this.#stages) {
      stage.isSuspect = hasChanged || stage.before.isStale
      hasChanged = stage.memo.catchUp(moment) || stage.isSuspect
    }
    if (hasChanged || (this.#rest?.isStale ?? true)) this.#options.onRun(this.#run(moment))
  }

  #run(moment: Moment): Ending<T> {
    const unused = this.#stages.splice(0)
    if (this.#rest) this.forget(this.#rest)
    this.#rest = this.begin()
    const answer = (handle: StoreHandle, plan: Plan, ask: Ask): Uint8Array | undefined => {
      if (this.#stages.length === MOST_MEMOS) return undefined
      const room = this.#stages.reduce((left, { memo }) => left - memo.size, this.#options.mostKeys ?? Infinity)
      const { memo } = this.#addStage(unused, handle, plan, ask)
      moment.leave()
      moment.enter(this.#rest!.following)
      return aside(() => memo.answer(moment, Math.max(room, 0)))
    }
    const [connection, { isUnrestricted }] = [this.#connection, this.#options]
    const compute = (): T =>
      withRunning({ connection, moment, inner: new Map(), answer: isUnrestricted ? undefined : answer }, this.#compute)
    const scope = isUnrestricted ? new Moment(connection) : moment
    const ending = endingOf(() => scope.within(compute, this.#rest!.following))
    this.#forget(unused, undefined)
    return ending
  }

  /** It takes over the memo of the last run for the same query, if there is one. */
  #addStage(unused: Stage[], handle: StoreHandle, plan: Plan, ask: Ask): Stage {
    const request = `${ask.name} ${plan.filters.length} ${spellBytes(bytesOf((scratch) => writeRequest(scratch, handle.definition, plan, ask)))}`
    const at = unused.findIndex(
      (old) =>
        old.request === request &&
        old.handle.codec === handle.codec &&
        (!old.isSuspect || old.memo.plan.filters.every((filter, at) => filter === plan.filters[at])),
    )
    const [old] = at < 0 ? [] : unused.splice(at, 1)
    if (old) this.forget(old.before)
    const memo = old?.memo ?? new QueryMemo(this, handle, plan, ask)
    memo.plan = plan
    const stage: Stage = { before: this.#rest!, handle, request, memo, isSuspect: false }
    this.#stages.push(stage)
    this.#rest = this.begin()
    return stage
  }
}
