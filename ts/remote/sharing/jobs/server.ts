import { PulkaError } from '../../../base/errors.js'
import { exceeded } from '../../bridge/server/grants.js'
import { errorFor } from '../../bridge/server/replies.js'
import type { Scope } from '../scope.js'
import type { JobEnd, JobMessage, Wire } from '../wire.js'
import { type AnyTalk, isJobName, jobsIn } from './jobs.js'

const MAX_JOBS = 64

const gone = (): PulkaError => new PulkaError('CLOSED', 'The caller of this job has gone')

/** One job's side of the talk. The caller answers its questions in order. */
class RemoteTalk implements AnyTalk {
  readonly #waiting: { resolve(answer: unknown): void; reject(error: unknown): void }[] = []
  #isCancelled = false

  constructor(
    readonly wire: Wire,
    readonly id: number,
  ) {}

  readonly progress: AnyTalk['progress'] = (progress) => {
    if (!this.wire.isCongested) this.wire.sendJob('progress', this.id, progress)
  }

  readonly ask: AnyTalk['ask'] = (question) =>
    new Promise((resolve, reject) => {
      if (this.#isCancelled) throw gone()
      this.wire.sendJob('question', this.id, question)
      this.#waiting.push({ resolve, reject })
    })

  answer(answer: unknown): void {
    this.#waiting.shift()?.resolve(answer)
  }

  cancel(): void {
    this.#isCancelled = true
    for (const { reject } of this.#waiting.splice(0)) reject(gone())
  }
}

/** Runs the jobs of one client. A job that the core has begun, such as a backup, runs to its end. */
export class JobServer implements JobEnd {
  readonly #running = new Map<number, RemoteTalk>()

  constructor(
    readonly scope: Scope,
    readonly wire: Wire,
  ) {}

  receive([kind, id, payload]: JobMessage): void {
    if (kind === 'answer') this.#running.get(id)?.answer(payload)
    else if (kind === 'cancel') this.#running.get(id)?.cancel()
    else {
      const [name, input] = payload as unknown[]
      if (kind !== 'start' || !isJobName(name) || !Number.isSafeInteger(id) || this.#running.has(id)) {
        throw new Error('A message about a job makes no sense')
      }
      const talk = new RemoteTalk(this.wire, id)
      void this.#run(talk, () => jobsIn(this.scope)(name, input as never, talk as never))
    }
  }

  async #run(talk: RemoteTalk, job: () => Promise<unknown>): Promise<void> {
    try {
      if (this.#running.size >= MAX_JOBS) throw exceeded(MAX_JOBS, 'jobs under way')
      this.#running.set(talk.id, talk)
      this.wire.sendJob('result', talk.id, await job())
    } catch (error) {
      const { code, message, facts } = errorFor(this.scope.grants, error)
      try {
        this.wire.sendJob('error', talk.id, { code, message, facts })
      } catch {
        // The app's own error may have facts that contain themselves.
        this.wire.sendJob('error', talk.id, { code, message, facts: {} })
      }
    } finally {
      this.#running.delete(talk.id)
    }
  }

  end(): void {
    for (const talk of this.#running.values()) talk.cancel()
  }
}
