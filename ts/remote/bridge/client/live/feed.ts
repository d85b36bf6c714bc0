import { PulkaError } from '../../../../base/errors.js'
import { reuse } from '../../../../interfaces/query/row-identity.js'
import { patched } from '../../patch.js'
import type { Answer, News, Read } from '../../protocol.js'
import type { Channel } from '../channel.js'

export function valueIn(answer: Answer): unknown {
  if ('value' in answer) return answer.value
  throw new PulkaError(answer.error.code, answer.error.message, answer.error.facts)
}

export interface FeedListener {
  /** Gets the answers of all the reads, as of one moment. No more come until `next` is called. */
  receive(answers: readonly Answer[]): void
  fail(error: unknown): void
}

/** Some reads that the server keeps answering. */
export class Feed {
  readonly #channel: Channel
  readonly #id: number

  /** `known` are answers that the listener has already. */
  constructor(channel: Channel, reads: Read[], listener: FeedListener, known?: readonly Answer[]) {
    let answers = known
    const receive = (reply: unknown): void => {
      const next = (reply as News).map((news, at): Answer => {
        const old = answers?.[at] as Answer
        if (news === null) return old
        return 'patch' in news ? { value: patched(valueIn(old) as Uint8Array, news.patch) } : reuse(old, news)
      })
      const isSame = answers?.every((answer, at) => answer === next[at])
      answers = next
      if (isSame) this.next()
      else listener.receive(next)
    }
    this.#channel = channel
    this.#id = channel.send({ type: 'watch', value: reads }, { receive, fail: listener.fail })
  }

  next(): void {
    this.#channel.tell({ type: 'next', value: this.#id })
  }

  stop(): void {
    if (this.#channel.forget(this.#id)) this.#channel.tell({ type: 'unwatch', value: this.#id })
  }
}
