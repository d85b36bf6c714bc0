import type { Socket } from 'node:net'
import type { Port } from '../bridge/port.js'
import { Link } from '../socket/link.js'

const [BRIDGE, JOB] = [0, 1]

/** A message about a job, by the number that its caller gave it. */
export type JobMessage = readonly [
  kind: 'start' | 'answer' | 'cancel' | 'progress' | 'question' | 'result' | 'error',
  id: number,
  payload?: unknown,
]

export interface JobEnd {
  /** It throws on a message that breaks the rules. */
  receive(message: JobMessage): void
  end(): void
}

/** One socket, as a port for the bridge and, beside that, a way for the messages of jobs. */
export class Wire implements Port {
  jobs: JobEnd | undefined
  readonly #link: Link
  readonly #listeners: { message?(event: { data: unknown }): void; close?(): void } = {}

  constructor(socket: Socket, side: 'owner' | 'client') {
    this.#link = new Link(socket, side, {
      onMessage: (message) => {
        const [kind, data] = message as [number, unknown]
        if (kind === BRIDGE) this.#listeners.message?.({ data })
        else if (kind === JOB && this.jobs) this.jobs.receive(data as JobMessage)
        else throw new Error('A message is of no known kind')
      },
      onEnd: () => this.#listeners.close?.(),
    })
  }

  get isCongested(): boolean {
    return this.#link.isCongested
  }

  sendJob(...message: JobMessage): void {
    this.#link.send([JOB, message])
  }

  addEventListener(type: 'message' | 'close', listener: () => void): void {
    this.#listeners[type] = listener
  }

  postMessage(message: unknown): void {
    this.#link.send([BRIDGE, message])
  }

  start(): void {}

  /** The bridge calls this however the connection ends. */
  close(): void {
    this.#link.close()
    this.jobs?.end()
  }
}
