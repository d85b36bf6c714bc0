// Recording a transaction, and undoing and redoing it.
import { PulkaError } from '../base/errors.js'
import { refusePromise } from '../base/synchronous.js'
import { quote } from '../base/values.js'
import { readFramed } from '../interfaces/frames.js'
import { bytesCodec } from '../interfaces/tree-codecs.js'
import { type UndoOptions, wantsMerge } from '../interfaces/undo.js'
import type { Connection } from '../native/connection.js'
import { lease, release } from '../native/scratch.js'
import { transact } from '../native/transaction.js'
import type { Registry } from './registry.js'

/** A transaction that can be undone. It comes from `db.record`. */
export interface Change<T> {
  /** What the function returned. */
  readonly result: T
  /**
   * Takes back all that the transaction did, in one commit. It throws `CONFLICT` and changes nothing if any of that has
   * changed since, or if a relation or a unique index would break.
   */
  undo(): void
  /** With `merge`, it puts back only the fields that the transaction altered. */
  undo(options: UndoOptions | undefined): void
  /** Does it again after an undo, under the same rules. */
  redo(): void
  /** With `merge`, it sets only the fields that the transaction altered. */
  redo(options: UndoOptions | undefined): void
}

/** Also gives the bytes that the change holds. */
export function record<T>(connection: Connection, registry: Registry, body: () => T): [Change<T>, size: number] {
  const { native } = connection
  const [result, bytes] = transact(connection, () => {
    const mark = native.beginRecord(connection.id)
    const result = refusePromise('The body of a transaction', body())
    const scratch = lease()
    const reader = scratch.reply(native.takeRecord(connection.id, mark, scratch.bytes))
    const bytes = reader.copy(0, reader.end)
    release(scratch)
    return [result, bytes] as const
  })
  const replay =
    (way: Way) =>
    (options?: unknown): void => {
      if (wantsMerge(way, options)) replayMerging(connection, registry, bytes, way)
      else native.replay(connection.id, bytes, bytes.length, way === 'redo')
    }
  return [{ result, undo: replay('undo'), redo: replay('redo') }, bytes.length]
}

type Way = 'undo' | 'redo'

function replayMerging(connection: Connection, registry: Registry, record: Uint8Array, way: Way): void {
  const handles = new Map(Array.from(registry.handles, (handle) => [handle.schemaId, handle]))
  const scratch = lease()
  scratch.u32(record.length)
  scratch.raw(record)
  for (const { schemaId, definition } of handles.values()) {
    scratch.u32(schemaId)
    scratch.u32(definition.renewedFields.length)
    for (const field of definition.renewedFields) scratch.frame(bytesCodec, Buffer.from(field))
  }
  transact(connection, () => {
    const merged = scratch.reply(
      connection.native.replayMerging(connection.id, scratch.bytes, scratch.pos, way === 'redo'),
    )
    // No class has built these mixes of old and new fields yet. One that its class throws on would fail every later read.
    while (merged.pos < merged.end) {
      const { codec, definition } = handles.get(merged.view.getUint32(merged.take(4), true))!
      try {
        readFramed(codec, merged)
      } catch (cause) {
        const message = `Cannot ${way} this change. The class of ${quote(definition.name)} has thrown on the merged fields`
        throw new PulkaError('CONFLICT', message, { store: definition.name, cause })
      }
    }
  })
  release(scratch)
}
