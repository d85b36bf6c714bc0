import { PulkaError } from '../../../base/errors.js'
import type { Searches } from '../../../operations/lanes/searches.js'
import type { Change } from '../../../operations/undo.js'
import type { Write } from '../protocol.js'
import type { Grants } from './grants.js'
import { runWrites } from './writes.js'

const KEPT_CHANGES = 1000
const KEPT_BYTES = 64 << 20

/** The latest changes that one port has recorded. They stay here, so that its client can neither read nor forge one. */
export class Changes {
  readonly #kept = new Map<number, readonly [Pick<Change<unknown>, 'undo' | 'redo'>, size: number]>()
  #bytes = 0

  constructor(readonly grants: Grants) {}

  /** Returns the result of each write. */
  record(id: number, writes: readonly Write[], searches: Searches): unknown[] {
    const [{ result, undo, redo }, size] = this.grants.internals.record(() => runWrites(this.grants, writes, searches))
    this.#forget(id)
    this.#bytes += size
    for (const oldest of this.#kept.keys()) {
      if (this.#kept.size < KEPT_CHANGES && this.#bytes <= KEPT_BYTES) break
      this.#forget(oldest)
    }
    this.#kept.set(id, [{ undo, redo }, size])
    return result
  }

  #forget(id: number): void {
    this.#bytes -= this.#kept.get(id)?.[1] ?? 0
    this.#kept.delete(id)
  }

  /** It writes only what the batch wrote, which the port was allowed to. */
  replay(id: number, way: 'undo' | 'redo', merge: boolean): void {
    const [change] = this.#kept.get(id) ?? []
    const message = `Cannot ${way} this change. A client's last ${KEPT_CHANGES} are kept, up to ${KEPT_BYTES} bytes in all`
    if (change === undefined) throw new PulkaError('CONFLICT', message)
    change[way]({ merge })
  }
}
