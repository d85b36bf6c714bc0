// `client.live`. The function runs in the client, and the server follows the reads that it made.
//
// After a change the server sends new answers to those reads, all as of one moment, and the function runs on them. If it
// makes a read that is not among them, that run is dropped. The server is then asked to hold a moment, and the function
// runs again with each read answered as of that moment.

import { checkFunction } from '../../../../base/arguments.js'
import { spellBytes } from '../../../../base/bytes.js'
import { PulkaError } from '../../../../base/errors.js'
import { encode } from '../../../../codecs/encode.js'
import type { Ending, Live } from '../../../../interfaces/live.js'
import { RowPool, withPool } from '../../../../interfaces/query/row-identity.js'
import { type Answer, type Read, request } from '../../protocol.js'
import { Remote } from '../remote.js'
import { Feed, valueIn } from './feed.js'
import { type Causes, NO_CAUSES, Source, Sources } from './sources.js'

/** The reads of one run, by their spelling. */
type Reads = Map<string, { readonly read: Read; readonly answer: Answer }>

interface Run<T> {
  readonly ending: Ending<T>
  readonly reads: Reads
}

/** Gives `undefined` if the run cannot go on. */
type Answerer = (read: Read, spelled: string) => Answer | undefined | Promise<Answer | undefined>

/** What the function's client reads through, for one run. */
class RunRemote extends Remote {
  readonly reads: Reads = new Map()
  isOver = false

  constructor(
    { channel, model }: Remote,
    readonly answerer: Answerer,
    readonly pool: RowPool,
    readonly drop: () => void,
  ) {
    super(channel, model)
  }

  override async read<T>(build: () => Read, convert = (reply: unknown): T => reply as T): Promise<T> {
    if (this.isOver) return super.read(build, convert)
    const read = build()
    const spelled = spellBytes(encode(request, { type: 'read', value: read }))
    const answer = await this.answerer(read, spelled)
    // A dropped run is left waiting: a rejection could go unhandled in the user's function.
    if (answer === undefined) return new Promise(this.drop)
    if (!this.isOver) this.reads.set(spelled, { read, answer })
    return withPool(this.pool, () => convert(valueIn(answer)))
  }

  override get isInLiveRun(): boolean {
    return !this.isOver
  }

  override commit(): Promise<never> {
    return Promise.reject(new PulkaError('FORBIDDEN', 'The function of a live result can only read'))
  }
}

/** Runs the function of one live result, and again after each change, for as long as it has a listener. */
class LiveRunner<T> {
  #feed: Feed | undefined
  #releaseMoment: (() => void) | undefined
  #isStopped = false
  /** The reads of the feed, with their latest answers. */
  #known: Reads | undefined
  /** Why it has to run again, if it does. */
  #due: Causes | undefined
  #isUpdating = false
  readonly #sources: Sources

  constructor(
    readonly remote: Remote,
    readonly compute: (remote: Remote) => T | Promise<T>,
    readonly pool: RowPool,
    own: Source<T>,
    readonly publish: (ending: Ending<T>, causes?: Causes) => void,
  ) {
    this.#sources = new Sources(own, (causes) => this.schedule(causes))
  }

  stop(): void {
    this.#isStopped = true
    this.#feed?.stop()
    this.#releaseMoment?.()
    this.#sources.stop()
  }

  /** Runs the function soon, after any run that is under way. */
  schedule(causes: Causes): void {
    // A live result ignores a change that it has caused. So a run that is due twice keeps only the causes common to both.
    this.#due = this.#due ? new Set([...this.#due].filter((cause) => causes.has(cause))) : causes
    if (this.#isUpdating) return
    this.#isUpdating = true
    queueMicrotask(async () => {
      for (let due = this.#due; due && !this.#isStopped; due = this.#due) {
        this.#due = undefined
        await this.#update(this.#known, due)
      }
      this.#isUpdating = false
    })
  }

  async #update(known: Reads | undefined, causes: Causes): Promise<void> {
    this.#sources.beginRun()
    try {
      let run = known && (await this.#attempt((_, spelled) => known.get(spelled)?.answer))
      const hasSameReads = run !== undefined && run.reads.size === known!.size
      while (run === undefined && !this.#isStopped) run = await this.#attemptHeld()
      if (run === undefined || this.#isStopped) return
      this.#sources.endRun()
      if ('value' in run.ending) this.pool.endRun()
      if (hasSameReads) this.#feed?.next()
      else this.#follow(run.reads)
      this.publish(run.ending, causes)
    } catch (error) {
      this.#sources.stop()
      if (!this.#isStopped) this.publish({ error })
    }
  }

  #attempt(answerer: Answerer): Promise<Run<T> | undefined> {
    return new Promise((resolve) => {
      const remote = new RunRemote(this.remote, answerer, this.pool, () => resolve(undefined))
      const end = (ending: Ending<T>): void => {
        remote.isOver = true
        resolve({ ending, reads: remote.reads })
      }
      new Promise<T>((run) => run(this.compute(remote))).then(
        (value) => end({ value }),
        (error) => end({ error }),
      )
    })
  }

  async #attemptHeld(): Promise<Run<T> | undefined> {
    const { channel } = this.remote
    const moment = channel.send({ type: 'hold', value: null })
    const releaseMoment = (): void => channel.tell({ type: 'unwatch', value: moment })
    this.#releaseMoment = releaseMoment
    const answerer: Answerer = async (read) => {
      if (this.#isStopped) return undefined
      try {
        return { value: await channel.call(() => ({ type: 'readHeld', value: { moment, read } })) }
      } catch (error) {
        if (!(error instanceof PulkaError)) throw error
        const { code, ...facts } = error as PulkaError & { snapshot?: boolean }
        // Too much was written for the moment to be kept.
        return facts.snapshot ? undefined : { error: { code, message: error.message, facts } }
      }
    }
    const run = await this.#attempt(answerer)
    this.#releaseMoment = undefined
    releaseMoment()
    return run
  }

  #follow(reads: Reads): void {
    const entries = [...reads]
    const receive = (answers: readonly Answer[]): void => {
      this.#known = new Map(entries.map(([spelled, { read }], at) => [spelled, { read, answer: answers[at] }]))
      this.schedule(NO_CAUSES)
    }
    const fail = (error: unknown): void => this.publish({ error })
    const wanted = entries.map(([, { read }]) => read)
    const known = entries.map(([, { answer }]) => answer)
    this.#known = reads
    this.#feed?.stop()
    this.#feed = new Feed(this.remote.channel, wanted, { receive, fail }, known)
  }
}

export function liveReads<Client, T>(
  remote: Remote,
  clientOf: (remote: Remote) => Client,
  given: (client: Client) => T | Promise<T>,
): Live<T | undefined> {
  const read = checkFunction('The function of a live result', given)
  const pool = new RowPool()
  let hasResult = false
  const publish = (ending: Ending<T>, causes?: Causes): void => {
    // As for a query, a close keeps the last result.
    if (hasResult && 'error' in ending && ending.error instanceof PulkaError && ending.error.code === 'CLOSED') return
    hasResult ||= 'value' in ending
    source.publish(ending, causes)
  }
  const source: Source<T> = new Source(() => {
    const runner = new LiveRunner(remote, (through) => read(clientOf(through)), pool, source, publish)
    runner.schedule(NO_CAUSES)
    return () => runner.stop()
  })
  return { subscribe: source.subscribe, getSnapshot: source.getSnapshot }
}
