import { PulkaError } from '../../../base/errors.js'
import type { Progress } from '../../../native/connection.js'
import { closed } from '../../bridge/client/channel.js'
import type { WireError } from '../../bridge/protocol.js'
import type { JobEnd, JobMessage, Wire } from '../wire.js'
import type { AnyTalk, JobName, RunJob } from './jobs.js'

interface Call {
  readonly talk: Partial<AnyTalk>
  /** Settles once all the messages so far have been dealt with. */
  turn: Promise<unknown>
  resolve(result: unknown): void
  reject(error: unknown): void
}

/** Runs jobs in the process that has the database open. */
export class JobClient implements JobEnd {
  readonly #calls = new Map<number, Call>()
  #lastId = 0
  #isOpen = true

  /** `onWaiting` is told whether any job is under way. */
  constructor(
    readonly wire: Wire,
    readonly onWaiting: (isWaiting: boolean) => void,
  ) {}

  readonly run = ((name: JobName, input: unknown, talk: Partial<AnyTalk> = {}) =>
    new Promise((resolve, reject) => {
      if (!this.#isOpen) throw closed()
      this.wire.sendJob('start', ++this.#lastId, [name, input])
      this.#calls.set(this.#lastId, { talk, turn: Promise.resolve(), resolve, reject })
      this.onWaiting(true)
    })) as RunJob

  receive([kind, id, payload]: JobMessage): void {
    const call = this.#calls.get(id)
    if (call === undefined) return
    const inTurn = (step: () => unknown): void => {
      call.turn = call.turn.then(step).catch((error: unknown) => {
        this.wire.sendJob('cancel', id)
        this.#forget(id)
        call.reject(error)
      })
    }
    if (kind === 'progress') inTurn(() => call.talk.progress?.(payload as Progress))
    else if (kind === 'question') inTurn(async () => this.wire.sendJob('answer', id, await call.talk.ask?.(payload)))
    else {
      const error = payload as WireError
      this.#forget(id)
      if (kind === 'result') inTurn(() => call.resolve(payload))
      else call.reject(new PulkaError(error.code, error.message, error.facts))
    }
  }

  #forget(id: number): void {
    this.#calls.delete(id)
    this.onWaiting(this.#calls.size > 0)
  }

  end(): void {
    this.#isOpen = false
    for (const { reject } of this.#calls.values()) reject(closed())
    this.#calls.clear()
  }
}
