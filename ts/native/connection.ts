import { setTimeout } from 'node:timers'
import { checkOptionalFunction } from '../base/arguments.js'
import { PulkaError } from '../base/errors.js'
import { orReason, stoppedBy } from '../base/signal.js'
import { checkSignal } from '../interfaces/listeners.js'
import { fromNative, type KeyReviver, parseReply } from './errors.js'
import { type GuardedAddon, guardedAddon, revivers } from './guard.js'
import { namingNewestBackup } from './newest-backup.js'
import { noteWrite } from './wakeups.js'

/** How far a long job has come, in rows. */
export interface Progress {
  /** The rows done so far. */
  readonly done: number
  /** The rows in all. For an import it is an estimate until the files have been read. */
  readonly total: number
}

/** The options of a long job. */
export interface JobOptions {
  /** Called now and then while the job runs, and once at its end. */
  readonly onProgress?: (progress: Progress) => void
  /** Stops the job, which then rejects with the signal's reason and has changed nothing. A job that is as good as done resolves. */
  readonly signal?: AbortSignal
}

/** The names of the options that every long job has. */
export const JOB_OPTIONS = ['onProgress', 'signal'] as const

export function checkJobOptions({ onProgress, signal }: JobOptions): JobOptions {
  checkSignal(signal)
  return { onProgress: checkOptionalFunction('onProgress', onProgress), signal }
}

const PROGRESS_EVERY_MS = 50
const GIVE_BACK_MS = 200

/** One `open` of a database, as the layers above use it. */
export class Connection {
  /** The addon, throwing `PulkaError`s. */
  readonly native: GuardedAddon
  /** The number by which the addon knows this database. `close` sets it to 0, which the addon refuses. */
  id: number
  /** The same number, but kept after `close`, for finishing work that was under way. */
  readonly lastingId: number
  reviveKey: KeyReviver = (_, key) => key
  #lastNumber = 0
  readonly #jobs = new Set<Promise<unknown>>()
  readonly #beforeClose = new Set<() => void>()
  #closed: Promise<void> | undefined

  constructor(id: number, native: GuardedAddon = guardedAddon()) {
    this.id = this.lastingId = id
    this.native = native
    if (!revivers.has(id)) revivers.set(id, (store, key) => this.reviveKey(store, key))
  }

  assertOpen(): void {
    if (this.id === 0) throw new PulkaError('CLOSED', 'The database is closed')
  }

  /** A new number for a watcher, a job or a batch. */
  nextNumber(): number {
    return ++this.#lastNumber
  }

  parse<T>(json: string): T {
    return parseReply(json, this.reviveKey)
  }

  /** Runs native work on the thread pool. A close waits for it. */
  job<T>(start: (db: number, job: number) => Promise<string>, options: JobOptions = {}): Promise<T> {
    const running = this.#runJob<T>(start, options)
    const settled: Promise<unknown> = running.catch(() => {}).then(() => this.#jobs.delete(settled))
    this.#jobs.add(settled)
    // A promise of its own, so that a failure which the caller ignores is still reported as unhandled.
    return running.then()
  }

  async #runJob<T>(
    start: (db: number, job: number) => Promise<string>,
    { onProgress, signal }: JobOptions,
  ): Promise<T> {
    signal?.throwIfAborted()
    const job = this.nextNumber()
    const started = stoppedBy(signal, () => this.native.stopJob(this.lastingId, job), start(this.id, job))
    const thrown: unknown[] = []
    const report = (isLast: boolean, hasFailed = false): void => {
      // The last call also has the addon forget the job, so a failed job makes it too.
      const [done, total] = this.native.progress(this.lastingId, job, isLast)
      if (hasFailed || thrown.length > 0 || (!isLast && total === 0)) return
      try {
        onProgress?.({ done: isLast ? total : done, total })
      } catch (error) {
        thrown.push(error)
      }
    }
    const timer = onProgress && setInterval(report, PROGRESS_EVERY_MS, false)
    const outcome = await started.catch((error: unknown) => fromNative(error, this.reviveKey))
    clearInterval(timer)
    report(true, typeof outcome !== 'string')
    if (typeof outcome !== 'string') throw orReason(namingNewestBackup(outcome, this.lastingId), signal)
    if (thrown.length > 0) throw thrown[0]
    return this.parse(outcome)
  }

  /**
   * Calls `listener` when a close begins, while the database can still be read. It returns the function that removes
   * the listener.
   */
  beforeClose(listener: () => void): () => void {
    this.#beforeClose.add(listener)
    return () => this.#beforeClose.delete(listener)
  }

  close(): Promise<void> {
    if (this.#closed === undefined) {
      this.#closed = this.#close()
      this.#stop()
    }
    return this.#closed
  }

  async #close(): Promise<void> {
    // Awaiting also lets a transaction that is open on this thread end first.
    await Promise.all(this.#jobs)
    try {
      await this.native.close(this.lastingId)
    } catch (error) {
      throw fromNative(error)
    } finally {
      this.#giveBackSoon()
    }
  }

  /** Returns freed memory to the system. It waits, since a program that ends or reopens now would only lose time by it. */
  #giveBackSoon(): void {
    setTimeout(this.native.giveBack, GIVE_BACK_MS).unref()
  }

  /** For when there is no event loop to wait on. */
  closeSync(): void {
    if (this.#closed !== undefined) return
    this.#closed = Promise.resolve()
    this.#stop()
    this.#giveBackSoon()
    this.native.closeSync(this.lastingId)
  }

  #stop(): void {
    for (const listener of [...this.#beforeClose]) listener()
    this.id = 0
    revivers.delete(this.lastingId)
    noteWrite()
  }
}
