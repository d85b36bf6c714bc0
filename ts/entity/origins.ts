// Where the value of a field with `onUpdate` came from. An entity that was read before the last write still holds an old
// date, which a save must not take for one that the app has set. The value alone cannot tell these apart, so each read
// leaves a hidden note on the entity, and another on the `Date`, which a spread of the entity shares.

import { spellBytes } from '../base/bytes.js'
import { rawOf } from '../base/reactivity.js'
import { withoutChecks } from '../codecs/bincode/checks.js'
import type { Part } from '../codecs/bincode/part.js'
import { codecOf } from '../codecs/codec.js'
import { toBytes } from '../codecs/encode.js'
import type { EntityDefinition } from './definition.js'
import type { FieldValues } from './instances.js'
import { keyIn, namesOf } from './key-fields.js'

/** A value that the app did not choose. */
interface Origin {
  readonly store: string
  /** Of the entity that held the value. It is `undefined` where a constructor filled the value in. */
  readonly key: unknown
  readonly field: string
  readonly value: unknown
  /** What the value held at the time, since a `Date` can be changed in place. */
  readonly content: unknown
  /** Counts up, so that it shows which of two origins was noted later. */
  readonly order: number
  /** The origin of the entity's next field with `onUpdate`. A chain spares each row an array. */
  readonly next: Origin | undefined
}

const isObject = (value: unknown): value is object => typeof value === 'object' && value !== null

/** Its constructor returns the given object, so a subclass adds its private fields to that. */
class Target {
  constructor(target: object) {
    // biome-ignore lint/correctness/noConstructorReturn: that is its purpose
    return target
  }
}

/** A private field is as hidden as an entry of a `WeakMap`, and much cheaper to add to every row of a read. */
class Note extends Target {
  #origin: Origin | undefined

  constructor(target: object, origin: Origin | undefined) {
    super(target)
    this.#origin = origin
  }

  static on(target: unknown): Origin | undefined {
    const raw = rawOf(target)
    return isObject(raw) && #origin in raw ? raw.#origin : undefined
  }

  static put(target: object, origin: Origin | undefined): void {
    if (#origin in target) target.#origin = origin
    else if (Object.isExtensible(target)) new Note(target, origin)
  }

  /** As `put`, for an object that a read has just made. Asking first would cost more than the note does. */
  static putOnNew(target: object, origin: Origin | undefined): void {
    try {
      new Note(target, origin)
    } catch {
      Note.put(target, origin)
    }
  }
}

function contentOf({ fields }: EntityDefinition, field: string, value: unknown): unknown {
  if (!isObject(value)) return value
  try {
    return value instanceof Date ? value.getTime() : spellBytes(toBytes(withoutChecks(codecOf(fields[field])), value))
  } catch {
    // Saving the value reports what is wrong with it.
    return undefined
  }
}

let lastOrder = 0

function newOrigin(definition: EntityDefinition, field: string, value: unknown, key: unknown, next?: Origin): Origin {
  const content = contentOf(definition, field, value)
  return { store: definition.name, key, field, value, content, order: ++lastOrder, next }
}

/** Notes that the app has not chosen what a field of `row` holds. `key` is that of its {@link Origin}. */
export function noteOrigin(definition: EntityDefinition, row: FieldValues, field: string, key: unknown): void {
  const origin = newOrigin(definition, field, row[field], key, Note.on(row))
  Note.put(row, origin)
  if (isObject(origin.value)) Note.put(origin.value, origin)
}

/** Has a decoder of entities, or of rows with only the fields `names`, note what it reads. That takes the whole key. */
export function withOrigins(
  definition: EntityDefinition,
  part: Part,
  names: readonly string[] = Object.keys(definition.fields),
): Part {
  const renewed = definition.renewedFields.filter((field) => names.includes(field))
  if (renewed.length === 0 || !namesOf(definition.key).every((field) => names.includes(field))) return part
  return {
    write: part.write,
    read(reader, depth) {
      const row = part.read(reader, depth) as FieldValues
      const key = keyIn(definition.key, row)
      let origin: Origin | undefined
      for (let at = 0; at < renewed.length; at++) {
        origin = newOrigin(definition, renewed[at], row[renewed[at]], key, origin)
        if (isObject(origin.value)) Note.putOnNew(origin.value, origin)
      }
      Note.putOnNew(row, origin)
      return row
    },
  }
}

/**
 * A date that the app sets on an instance counts for one write. Call this before the write, and call the result once the
 * write has succeeded. The `Date` itself gets no note, since the app may use it again.
 */
export function onceSaved(definition: EntityDefinition, instance: object): () => void {
  const entity = rawOf(instance) as FieldValues
  const key = keyIn(definition.key, entity)
  let origin: Origin | undefined
  for (const field of definition.renewedFields) origin = newOrigin(definition, field, entity[field], key, origin)
  return () => Note.put(entity, origin)
}

/** Lets a copy of an entity's fields stand for it. */
export function copyOrigins(from: object, to: object): void {
  const origin = Note.on(from)
  if (origin) Note.put(to, origin)
}

function noteFor({ name }: EntityDefinition, target: unknown, field: string): Origin | undefined {
  let origin = Note.on(target)
  while (origin && (origin.field !== field || origin.store !== name)) origin = origin.next
  return origin
}

function originOf(definition: EntityDefinition, row: FieldValues, field: string): Origin | undefined {
  const value = rawOf(row[field])
  const holds = (origin: Origin): boolean =>
    Object.is(origin.value, value) && Object.is(origin.content, contentOf(definition, field, value))
  const [onRow, onValue] = [noteFor(definition, row, field), noteFor(definition, value, field)]
  if (onRow && holds(onRow)) return onRow
  // In `note.at = earlier.at`, the date is from an older read than the entity is, so the app has chosen it.
  return onValue && holds(onValue) && onValue.order > (onRow?.order ?? 0) ? onValue : undefined
}

/**
 * Where what a field of `row` holds came from: the key of an entity, as bytes, or `null` for a constructor. It is
 * `undefined` if the app has chosen the value.
 */
export function originKey(
  definition: EntityDefinition,
  row: FieldValues,
  field: string,
): Uint8Array | null | undefined {
  const origin = originOf(definition, row, field)
  if (origin === undefined) return undefined
  if (origin.key === undefined) return null
  try {
    return toBytes(definition.keyCodec, origin.key)
  } catch {
    // It is from another database, whose store of this name has another kind of key.
    return undefined
  }
}
