import { type ErrorCode, PulkaError } from '../base/errors.js'
import { showKey } from '../base/values.js'
import { decode } from '../codecs/encode.js'
import { schemaFromShape } from '../codecs/shape/describe.js'
import type { Shape } from '../codecs/shape/shape.js'

/** Decodes the key of an entity that the core has named. */
export type KeyReviver = (store: string, key: Uint8Array) => unknown

/**
 * Parses JSON from the core, and decodes the keys in it: `{ store, keyHex }` becomes `{ store, key }`. A member named
 * `entity` is flattened, so `{ entity: { store, key } }` becomes `{ store, key }`.
 */
export function parseReply<T>(json: string, revive: KeyReviver): T {
  return JSON.parse(json, (_, value) => {
    if (typeof value?.keyHex === 'string') {
      return { store: value.store, key: revive(value.store, Buffer.from(value.keyHex, 'hex')) }
    }
    if (value?.entity === undefined) return value
    const { entity, ...rest } = value
    return { ...rest, ...entity }
  })
}

/** A value in an index, as `Index::describe_entry` in the core gives it. */
interface IndexedValue {
  readonly valueHex: string
  readonly shape: Shape
  readonly parts: readonly number[]
}

/** As `where` takes it: one field alone, and several as a list. */
function decodeIndexed({ valueHex, shape, parts }: IndexedValue): unknown {
  const fields = decode(schemaFromShape([{ tuple: parts }, ...shape.slice(1)]), Buffer.from(valueHex, 'hex'))
  return parts.length === 1 ? (fields as unknown[])[0] : fields
}

/** The `PulkaError` for something that the addon threw. */
export function fromNative(thrown: unknown, revive: KeyReviver = (_, key) => key): PulkaError {
  const text = String((thrown as Error | undefined)?.message)
  if (!text.startsWith('{')) return new PulkaError('IO', `The native engine failed: ${text}`, { cause: thrown })
  const { code, message, facts } = parseReply<{ code: ErrorCode; message: string; facts: Record<string, unknown> }>(
    text,
    revive,
  )
  if (code !== 'UNIQUE_VIOLATION' || !facts.value) return new PulkaError(code, message, facts)
  const value = decodeIndexed(facts.value as IndexedValue)
  const whose = facts.duplicates ? 'The value of the first two' : 'The value'
  return new PulkaError(code, `${message}. ${whose} is ${showKey(value)}`, { ...facts, value })
}
