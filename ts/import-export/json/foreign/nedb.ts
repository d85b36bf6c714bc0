// NeDB's data file is a log. A document is written again whenever it changes, and the last line with its `_id` counts.

import { isRecord } from '../../../base/values.js'
import { mismatch } from '../../../codecs/fault.js'
import { invalid } from '../../../codecs/serde/cursor.js'
import type { Unwrap } from './wrappers.js'

export const unwrapNedb: Unwrap = (object) => {
  if (!Object.hasOwn(object, '$$date')) return object
  // An invalid date is written as null.
  if (object.$$date === null) return null
  if (typeof object.$$date !== 'number') throw mismatch('milliseconds', object.$$date)
  return new Date(object.$$date)
}

/** `undefined` for a line about an index. */
function idOf(entry: unknown): string | undefined {
  if (!isRecord(entry)) throw mismatch('an object', entry)
  if (entry._id !== undefined) return typeof entry._id === 'bigint' ? String(entry._id) : JSON.stringify(entry._id)
  if (entry.$$indexCreated !== undefined || entry.$$indexRemoved !== undefined) return undefined
  throw invalid('it has no "_id", which every document of NeDB has')
}

/** Learns from a first reading which entries count, so that no document has to wait in memory. */
export class NedbLog {
  readonly #latest = new Map<string, number>()

  note(entry: unknown, position: number): void {
    const id = idOf(entry)
    if (id === undefined) return
    if ((entry as Record<string, unknown>).$$deleted === true) this.#latest.delete(id)
    else this.#latest.set(id, position)
  }

  /** In the second reading, whether this is the last state of a document that still exists. */
  claim(entry: unknown, position: number): boolean {
    const id = idOf(entry)
    return id !== undefined && this.#latest.get(id) === position && this.#latest.delete(id)
  }

  finish(): void {
    if (this.#latest.size > 0) throw invalid('the file changed while it was read. Close the app that uses it')
  }
}
