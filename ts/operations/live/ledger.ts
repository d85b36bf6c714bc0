// Totals that are adjusted from the rows that change. The core does the arithmetic, and keeps nothing: see `ledger.rs`.

import { type Reader, readerOf } from '../../codecs/bytes/reader.js'
import type { Ask } from '../../interfaces/query/steps.js'
import { bytesOf, lease, release, type Scratch } from '../../native/scratch.js'
import { LedgerAsk, writeAsk } from '../query/asks.js'
import { type Plan, writeQuery } from '../query/request.js'
import type { StoreHandle } from '../registry.js'

/** The answer of a query of totals, and the state of its groups. */
export class Ledger {
  readonly #handle: StoreHandle
  /** The parts of a request before and after the frame that holds the state and the changes. */
  readonly #head: Uint8Array
  readonly #tail: Uint8Array
  answer!: Uint8Array
  /** It is missing if it would be too large. */
  state: Uint8Array | undefined

  /** `reply` is the query's answer to a `LedgerAsk`. The plan has no offset, limit or `after`. */
  constructor(handle: StoreHandle, plan: Plan, ask: Ask, reply: Uint8Array) {
    this.#handle = handle
    const head = bytesOf((scratch) => writeAsk(scratch, handle.definition, new LedgerAsk(ask), plan.values))
    this.#head = head.subarray(0, -4)
    this.#tail = bytesOf((scratch) => writeQuery(scratch, handle.definition, plan))
    this.#take(readerOf(reply))
  }

  #take(reply: Reader): void {
    const end = 4 + reply.view.getUint32(0, true)
    this.answer = reply.copy(4, end)
    this.state = end < reply.end ? patched(this.state ?? new Uint8Array(0), reply, end) : undefined
  }

  /**
   * Takes out the values that rows had, and adds those that they have now, as far as each meets the query's conditions.
   * It returns `false` if the query has to run again.
   */
  adjust(before: readonly Uint8Array[], now: readonly Uint8Array[]): boolean {
    const { state } = this
    if (state === undefined) return false
    const { connection, schemaId } = this.#handle
    const scratch = lease()
    const write = (): void => {
      scratch.u32(state.length)
      scratch.raw(state)
      for (const values of [before, now]) writeValues(scratch, values)
    }
    scratch.raw(this.#head)
    scratch.frame({ write }, undefined)
    scratch.raw(this.#tail)
    const length = connection.native.answer(connection.id, schemaId, scratch.bytes, scratch.pos)
    if (length > 0) this.#take(scratch.reply(length))
    release(scratch)
    return length > 0
  }
}

/** Applies the change that the reply has from `at` on. It changes `state` in place if that keeps its size. */
function patched(state: Uint8Array, { bytes, view, end }: Reader, at: number): Uint8Array {
  const [head, tail] = [view.getUint32(at, true), view.getUint32(at + 4, true)]
  const between = bytes.subarray(at + 8, end)
  const size = head + between.length + tail
  const next = size === state.length ? state : new Uint8Array(size)
  if (next !== state) {
    next.set(state.subarray(0, head))
    next.set(state.subarray(state.length - tail), size - tail)
  }
  next.set(between, head)
  return next
}

function writeValues(scratch: Scratch, values: readonly Uint8Array[]): void {
  scratch.u32(values.length)
  for (const value of values) {
    scratch.u32(value.length)
    scratch.raw(value)
  }
}
