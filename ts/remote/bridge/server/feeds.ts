import { type Ending, endingOf } from '../../../interfaces/live.js'
import { reuse } from '../../../interfaces/query/row-identity.js'
import type { Moment } from '../../../native/moment.js'
import type { Lane } from '../../../operations/lanes/lane.js'
import type { Computation } from '../../../operations/live/computation.js'
import type { SlowRun } from '../../../operations/live/slow-run.js'
import { difference } from '../patch.js'
import type { Answer, News, Read } from '../protocol.js'
import { exceeded, type Grants } from './grants.js'
import { readInRun } from './reads.js'
import { checkReplySize, type Outlet } from './replies.js'

const MAX_FEEDS = 1000
const MAX_READS = 10_000
/** How much of their sent answers a port's feeds keep, to make patches from. Past it, an answer is sent whole. */
const KEPT_BYTES = 64 << 20
/** How many keys one feed's memos may hold. */
const KEPT_KEYS = 2000

interface Feed {
  readonly computation: Computation<Ending<unknown>[]>
  readonly reads: number
  /** What the client has, where that is kept. */
  sent: (Answer | undefined)[]
  /** The outcome of a run that has not been sent. */
  fresh: Ending<Ending<unknown>[]> | undefined
  /** Whether the client has yet to take the last news. The reads do not run meanwhile. */
  isBusy: boolean
}

const bytesIn = (answer: Ending<unknown> | undefined): Uint8Array | undefined =>
  answer && 'value' in answer && answer.value instanceof Uint8Array ? answer.value : undefined

const sizeOf = (answers: Feed['sent']): number => answers.reduce((sum, one) => sum + (bytesIn(one)?.length ?? 0), 0)

/** The live reads of one port, and the moments that it holds while it finds out what to read. */
export class Feeds {
  readonly #feeds = new Map<number, Feed>()
  readonly #moments = new Map<number, Moment>()
  #reads = 0
  #keptBytes = 0

  constructor(
    readonly grants: Grants,
    readonly outlet: Outlet,
    readonly lane: Lane,
  ) {}

  start(id: number, reads: readonly Read[]): void {
    this.stop(id)
    if (this.#feeds.size >= MAX_FEEDS) throw exceeded(MAX_FEEDS, 'live queries')
    if (this.#reads + reads.length > MAX_READS) throw exceeded(MAX_READS, 'reads in its live results')
    const computation: Feed['computation'] = this.grants.internals.follow(
      () => this.#run(reads, computation.slowRun!),
      {
        onRun: (ending) => {
          feed.fresh = ending
        },
        report: () => this.#report(id, feed),
        isPaused: () => feed.isBusy,
        mostKeys: KEPT_KEYS,
        lane: this.lane,
      },
    )
    const feed: Feed = { computation, reads: reads.length, sent: [], fresh: undefined, isBusy: false }
    this.#feeds.set(id, feed)
    this.#reads += feed.reads
    this.next(id)
  }

  #run(reads: readonly Read[], run: SlowRun): Ending<unknown>[] {
    let size = 0
    return reads.map((read, position) => {
      const answer = endingOf(() => readInRun(this.grants, read, position, this.lane, run))
      size += bytesIn(answer)?.length ?? 0
      checkReplySize(size)
      return answer
    })
  }

  /** The client is ready for news. */
  next(id: number): void {
    const feed = this.#feeds.get(id)
    if (feed === undefined) return
    feed.isBusy = false
    feed.computation.refresh()
    this.#report(id, feed)
  }

  #report(id: number, feed: Feed): void {
    const { fresh, sent } = feed
    feed.fresh = undefined
    if (fresh === undefined) return
    if ('error' in fresh) {
      this.stop(id)
      this.outlet.fail(id, fresh.error)
      return
    }
    const answers = fresh.value.map((one): Answer => ('error' in one ? { error: this.outlet.explain(one.error) } : one))
    const news: News = answers.map((answer, at) => {
      if (reuse(sent[at], answer) === sent[at]) return null
      const [old, next] = [bytesIn(sent[at]), bytesIn(answer)]
      return old && next ? { patch: difference(old, next) } : answer
    })
    if (news.every((one) => one === null) && sent.length > 0) return
    this.#keptBytes -= sizeOf(sent)
    feed.sent = this.#keptBytes + sizeOf(answers) <= KEPT_BYTES ? answers : []
    this.#keptBytes += sizeOf(feed.sent)
    feed.isBusy = true
    this.outlet.send(id, news)
  }

  /** Resolves once each feed has sent the news of every commit so far, whether or not the client was ready for them. */
  catchUp(): Promise<unknown> {
    const catchUp = async ([id, feed]: [number, Feed]): Promise<void> => {
      // A run that is under way may be as of an earlier commit. Any that begins later is recent enough.
      await feed.computation.ended
      if (this.#feeds.get(id) !== feed) return
      feed.computation.refresh()
      this.#report(id, feed)
      await feed.computation.ended
    }
    return Promise.all(Array.from(this.#feeds, catchUp))
  }

  hold(id: number): void {
    this.stop(id)
    if (this.#moments.size < MAX_FEEDS) this.#moments.set(id, this.grants.internals.moment())
  }

  /** Runs `read` as of a moment that is held. */
  within<T>(id: number, read: () => T): T {
    const moment = this.#moments.get(id)
    if (moment === undefined) throw exceeded(MAX_FEEDS, 'live results under way')
    return moment.within(read)
  }

  /** Ends a feed, or lets go of a moment. */
  stop(id: number): void {
    const feed = this.#feeds.get(id)
    if (feed) {
      feed.computation.stop()
      this.#reads -= feed.reads
      this.#keptBytes -= sizeOf(feed.sent)
    }
    this.#moments.get(id)?.close()
    for (const all of [this.#feeds, this.#moments]) all.delete(id)
  }

  stopAll(): void {
    for (const id of [...this.#feeds.keys(), ...this.#moments.keys()]) this.stop(id)
  }
}
