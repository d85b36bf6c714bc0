import { isRecord } from '../../../base/values.js'
import { within } from '../../../codecs/fault.js'
import { setField } from '../../../codecs/serde/read-scalars.js'

/** Gives the value that an object stands for, or that same object if it is no wrapper. */
export type Unwrap = (object: Record<string, unknown>) => unknown

/** Replaces the wrappers in a value that has just been read, innermost first. */
export function unwrapAll(value: unknown, unwrap: Unwrap): unknown {
  if (typeof value !== 'object' || value === null) return value
  const members = value as Record<string, unknown>
  for (const name of Object.keys(members)) {
    if (typeof members[name] !== 'object') continue
    try {
      const member = unwrapAll(members[name], unwrap)
      if (member !== members[name]) setField(members, name, member)
    } catch (error) {
      throw within(error, Array.isArray(value) ? Number(name) : name)
    }
  }
  return isRecord(value) ? unwrap(value) : value
}

export function fromBase64(text: string): Uint8Array {
  return new Uint8Array(Buffer.from(text, 'base64'))
}
