// From the parts of a request to the arguments of the database's own methods.

import { badArgument } from '../../../base/arguments.js'
import { PulkaError } from '../../../base/errors.js'
import { defineField } from '../../../base/values.js'
import { readerOf } from '../../../codecs/bytes/reader.js'
import { decode, decodeKey } from '../../../codecs/encode.js'
import { pointerOf } from '../../../entity/lookup.js'
import { noteOrigin } from '../../../entity/origins.js'
import { KeyRef } from '../../../entity/ref.js'
import type { EntityClass, Pointer } from '../../../entity/types.js'
import { ADD_STEP, type Step, type StepName, StoreArgument } from '../../../interfaces/query/steps.js'
import type { Query } from '../../../operations/query/query.js'
import type { StoreHandle } from '../../../operations/registry.js'
import { decodeArgument, decodePending, type GivenKey, type KeyPart, type WirePointer } from '../argument-codec.js'
import { givenFieldsCodec } from '../given-fields.js'
import type { WireFields, WireQuery } from '../protocol.js'
import type { Grants } from './grants.js'

/** Bad bytes in a request are the sender's fault, and must not pass for a damaged database. */
export function untrusted<T>(read: () => T): T {
  try {
    return read()
  } catch (error) {
    if (!(error instanceof PulkaError) || error.code !== 'CORRUPT') throw error
    throw new PulkaError('INVALID_VALUE', `A request is malformed. ${error.message}`)
  }
}

/** The results of the batch's writes so far. */
type Results = readonly unknown[]

function keyPartIn(results: Results, { write, path }: KeyPart): unknown {
  return path.reduce((key, at) => {
    if (!Array.isArray(key)) throw badArgument('A key with parts', 'a list', key)
    return key[at]
  }, pointerOf(results[write]).key)
}

function pendingFrom(bytes: Uint8Array, results: Results): unknown {
  return untrusted(() => decodePending(bytes, (part) => keyPartIn(results, part)))
}

/** One that held a placeholder is unchecked. */
export function keyFrom({ definition }: StoreHandle, { type, value }: GivenKey, results: Results = []): unknown {
  return type === 'pending' ? pendingFrom(value, results) : untrusted(() => decodeKey(definition.keySchema, value))
}

function valueFrom({ definition }: StoreHandle, bytes: Uint8Array): Record<string, unknown> {
  return untrusted(() => decode(definition.schema, bytes)) as Record<string, unknown>
}

export function fieldsFrom(
  handle: StoreHandle,
  { given, origins, pending }: WireFields,
  results: Results,
): Record<string, unknown> {
  const { definition } = handle
  const fields = untrusted(() => givenFieldsCodec(definition).readToEnd(readerOf(given)))
  for (const [name, bytes] of pending) {
    if (!Object.hasOwn(definition.fields, name)) throw badArgument('The name of a field', 'one of the entity', name)
    defineField(fields, name, pendingFrom(bytes, results))
  }
  for (const field of definition.renewedFields) {
    const value = origins.find(([name]) => name === field)?.[1]
    if (value === undefined) continue
    noteOrigin(definition, fields, field, value === null ? undefined : keyFrom(handle, { type: 'bytes', value }))
  }
  return fields
}

export function pointerFrom(grants: Grants, { type, value }: WirePointer, results: Results = []): Pointer {
  if (type === 'result') {
    const { definition, key } = pointerOf(results[value])
    return new KeyRef(definition, key)
  }
  const handle = grants.readable(value.store)
  if (type === 'entity') return new handle.entity(valueFrom(handle, value.value))
  return new KeyRef(handle.definition, keyFrom(handle, value.key, results))
}

/** An entity or a class in it must be of a store that may be read. `T` is only what is expected: its taker must check it. */
export function argumentFrom<T = unknown>(grants: Grants, argument: Uint8Array, results: Results = []): T {
  return untrusted(() =>
    decodeArgument(argument, {
      pointer: (pointer) => pointerFrom(grants, pointer, results),
      store: (name) => new StoreArgument(grants.readable(name).entity),
      keyPart: (part) => keyPartIn(results, part),
    }),
  ) as T
}

export function argumentsFrom(grants: Grants, args: Uint8Array, results?: Results): unknown[] {
  const list = argumentFrom(grants, args, results)
  if (!Array.isArray(list)) throw badArgument('The arguments of a call', 'a list', list)
  return list
}

export function storeOf(pointer: unknown): string {
  return pointerOf(pointer).definition.name
}

/** Adding a step copies those before it, so a query's cost grows with the square of their number. */
const MAX_STEPS = 256

/** Their names are not checked yet: `addStep` refuses one that is no step's. */
export function stepsFrom(grants: Grants, { steps }: WireQuery, results?: Results): Step[] {
  if (steps.length > MAX_STEPS) {
    throw new PulkaError('LIMIT_EXCEEDED', `A query may have ${MAX_STEPS} steps`, { limit: MAX_STEPS })
  }
  return steps.map(({ name, args }) => ({ name: name as StepName, args: argumentsFrom(grants, args, results) }))
}

export function queryFrom(grants: Grants, query: WireQuery): Query<EntityClass> {
  const all = grants.db.store(grants.readable(query.store).entity).query()
  return stepsFrom(grants, query).reduce((so, step) => so[ADD_STEP](step), all)
}
