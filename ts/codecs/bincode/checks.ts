// The user's own checks of a value. They run when it is encoded to be stored.
import { refusePromise } from '../../base/synchronous.js'
import { Reader } from '../bytes/reader.js'
import type { Writer } from '../bytes/writer.js'
import { mismatch } from '../fault.js'
import type { CheckNode } from '../types.js'
import type { Part } from './part.js'

/** The test gets the value as it would be read: with its default, and a `bigint` for a number. */
export function checkedPart({ test, expected }: CheckNode, { write, read }: Part): Part {
  return {
    write(w, value, depth) {
      const start = w.pos
      write(w, value, depth)
      if (w.skipsChecks) return
      const stored = read(new Reader().reset(w.bytes, w.view, start, w.pos), depth)
      if (!refusePromise('A check', test(stored))) throw mismatch(expected, stored)
    },
    read,
  }
}

/** For a value that is only compared or sent: the bound of a condition, or a row from before the check was added. */
export function withoutChecks<A extends unknown[]>(encoder: {
  write(w: Writer, ...rest: A): void
}): { write(w: Writer, ...rest: A): void } {
  return {
    write(w, ...rest) {
      const before = w.skipsChecks
      w.skipsChecks = true
      try {
        encoder.write(w, ...rest)
      } finally {
        w.skipsChecks = before
      }
    },
  }
}

/** A part that writes {@link withoutChecks}. */
export function uncheckedPart(part: Part): Part {
  return { ...part, ...withoutChecks(part) }
}
