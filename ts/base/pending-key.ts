// What `batch.keyOf` gives in place of a key that does not exist yet.

import { PulkaError } from './errors.js'
import { tagOf } from './values.js'

/** A key, or one part of it, that an earlier write of a client's batch will have given. */
export class PendingKey {
  constructor() {
    // It is looked up by identity. Freezing it keeps frameworks such as Vue from wrapping it in a proxy.
    Object.freeze(this)
  }

  /** An error shows this where the placeholder is refused. */
  get [Symbol.toStringTag](): string {
    return 'placeholder from batch.keyOf'
  }

  /** Its type is that of the key, so the compiler lets an app calculate with it, or put it in a text. */
  [Symbol.toPrimitive](): never {
    const message =
      'What batch.keyOf gives is only a placeholder. Pass it to a later write of its batch, as a key or a field of an entity'
    throw new PulkaError('INVALID_VALUE', message)
  }

  toJSON(): never {
    return this[Symbol.toPrimitive]()
  }
}

/** Whether a value is a placeholder, or has one at any depth. */
export function holdsPendingKey(value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return false
  const reached = new Set([value])
  for (const object of reached) {
    if (object instanceof PendingKey) return true
    if (ArrayBuffer.isView(object)) continue
    const isCollection = ['Set', 'Map'].includes(tagOf(object))
    for (const part of isCollection ? (object as Iterable<unknown>) : Object.values(object)) {
      if (typeof part === 'object' && part !== null) reached.add(part)
    }
  }
  return false
}
