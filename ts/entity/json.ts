import { badArgument } from '../base/arguments.js'
import { uncheckedPart } from '../codecs/bincode/checks.js'
import { partOf } from '../codecs/bincode/compile.js'
import type { Part } from '../codecs/bincode/part.js'
import { roundTrip } from '../codecs/bincode/value.js'
import { toPulkaError } from '../codecs/fault.js'
import { isSchema } from '../codecs/schema.js'
import { readWhole } from '../codecs/serde/cursor.js'
import { jsonReader } from '../codecs/serde/read-value.js'
import { jsonWriter } from '../codecs/serde/write-value.js'
import { textSchema } from '../codecs/shape/describe.js'
import type { Infer, Input, Schema } from '../codecs/types.js'
import { definitionOf, entityPartOf } from './lookup.js'
import type { EntityClass, InputOf } from './types.js'

interface Converter {
  write(value: unknown): string
  read(text: string): unknown
}

const converters = new WeakMap<object, Converter>()

function build(schema: Schema, part: Part, store?: string): Converter {
  const asText: Part = { write: uncheckedPart(part).write, read: partOf(textSchema(schema)).read }
  const [write, read] = [jsonWriter(schema), jsonReader(schema)]
  const explained =
    <In, Out>(convert: (input: In) => Out) =>
    (input: In): Out => {
      try {
        return convert(input)
      } catch (error) {
        throw toPulkaError(error, 'value', store)
      }
    }
  return {
    write: explained((value) => write(roundTrip(asText, value))),
    read: explained((text) =>
      roundTrip(
        part,
        readWhole(text, (cursor) => read(cursor, 0)),
      ),
    ),
  }
}

function converterOf(type: EntityClass | Schema): Converter {
  if (!converters.has(type)) {
    const { schema, name } = isSchema(type) ? { schema: type, name: undefined } : definitionOf(type)
    converters.set(type, build(schema, isSchema(type) ? partOf(type) : entityPartOf(type), name))
  }
  return converters.get(type)!
}

/**
 * An entity as JSON text, in the shapes of an export. Unlike `JSON.stringify`, it loses nothing of a `bigint`, a `Date`,
 * bytes, a `Map` or a `Set`.
 *
 * @example
 * const text = toJson(User, ada)
 */
export function toJson<C extends EntityClass>(entity: C, value: InputOf<C>): string
/** The same for a value of a schema. */
export function toJson<S extends Schema>(schema: S, value: Input<S>): string
export function toJson(type: EntityClass | Schema, value: unknown): string {
  return converterOf(type).write(value)
}

/**
 * The entity that `toJson` or an export wrote. It is checked as by `save`, and is not saved.
 *
 * @example
 * const copy = fromJson(User, toJson(User, ada))
 */
export function fromJson<C extends EntityClass>(entity: C, text: string): InstanceType<C>
/** The same for a value of a schema. */
export function fromJson<S extends Schema>(schema: S, text: string): Infer<S>
export function fromJson(type: EntityClass | Schema, text: string): unknown {
  const converter = converterOf(type)
  if (typeof text !== 'string') throw badArgument('The second argument of fromJson', 'JSON text', text)
  return converter.read(text)
}
