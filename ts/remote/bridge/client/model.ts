import { badArgument } from '../../../base/arguments.js'
import { spellBytes } from '../../../base/bytes.js'
import { PulkaError } from '../../../base/errors.js'
import { quote, tagOf } from '../../../base/values.js'
import { withoutChecks } from '../../../codecs/bincode/checks.js'
import { readerOf } from '../../../codecs/bytes/reader.js'
import type { Codec } from '../../../codecs/codec.js'
import { toBytes } from '../../../codecs/encode.js'
import type { EntityDefinition } from '../../../entity/definition.js'
import type { FieldValues } from '../../../entity/instances.js'
import { definitionOf, entityCodecOf, isBesideFields, namesakeHint, pointerOf } from '../../../entity/lookup.js'
import { onceSaved, originKey } from '../../../entity/origins.js'
import { KeyRef } from '../../../entity/ref.js'
import type { EntityClass } from '../../../entity/types.js'
import { answerReader, sourceOf } from '../../../interfaces/query/decode.js'
import { decoding } from '../../../interfaces/query/row-identity.js'
import { decodeInSlices } from '../../../interfaces/query/slices.js'
import type { Ask, EntityArgument, Step, StoreArgument } from '../../../interfaces/query/steps.js'
import type { GivenKey, WirePointer } from '../argument-codec.js'
import { givenFieldsCodec } from '../given-fields.js'
import type { WireFields } from '../protocol.js'

/** Turns the entities of one class into the parts of a request, and a reply back into entities. */
export class StoreModel<C extends EntityClass = EntityClass> {
  readonly name: string
  readonly #entity: C
  readonly definition: EntityDefinition

  constructor(entity: C) {
    this.#entity = entity
    this.definition = definitionOf(entity)
    this.name = this.definition.name
  }

  get codec(): Codec<InstanceType<C>> {
    return entityCodecOf(this.#entity)
  }

  key(key: unknown): Uint8Array {
    return toBytes(this.definition.keyCodec, key)
  }

  givenKey(key: unknown): GivenKey {
    return { type: 'bytes', value: this.key(key) }
  }

  /** The checks that count are those of the server. */
  value(value: unknown): Uint8Array {
    return toBytes(withoutChecks(this.codec), value)
  }

  /** A whole entity, as `save` takes it. The server fills in what it leaves out, or misses that. */
  entity(value: unknown, pending: WireFields['pending'] = []): WireFields {
    return this.#wireFields(value, value, pending)
  }

  /** The same for some fields. One that is `undefined` is not given, and nor is what a class adds to its instances. */
  fields(given: unknown, pending: WireFields['pending'] = []): WireFields {
    const { fields } = this.definition
    if (tagOf(given) !== 'Object') throw badArgument(`The fields of ${quote(this.name)}`, 'an object', given)
    const isInstance = given instanceof this.#entity
    const entries = Object.entries(given as object).filter(
      ([name, value]) => value !== undefined && (!isInstance || Object.hasOwn(fields, name)),
    )
    return this.#wireFields(Object.fromEntries(entries), given, pending)
  }

  #wireFields(values: unknown, source: unknown, pending: WireFields['pending']): WireFields {
    const { definition } = this
    const rest = pending.length === 0 ? values : this.#without(values as FieldValues, pending)
    const given = toBytes(withoutChecks(givenFieldsCodec(definition)), rest)
    const origins = definition.renewedFields.flatMap((field): WireFields['origins'] => {
      const key = originKey(definition, source as FieldValues, field)
      return key === undefined ? [] : [[field, key]]
    })
    return { given, origins, pending }
  }

  /** A plain copy that lacks the pending fields. It keeps a property that does not belong, for the codec to refuse. */
  #without(values: FieldValues, pending: WireFields['pending']): FieldValues {
    const { fields } = this.definition
    const strays = Object.keys(values).filter((name) => !Object.hasOwn(fields, name) && !isBesideFields(values, name))
    const names = [...Object.keys(fields), ...strays].filter((name) => !pending.some(([one]) => one === name))
    return Object.fromEntries(names.map((name) => [name, values[name]]))
  }

  /** What to call once a write of `value` has succeeded, if anything. */
  onceSaved(value: unknown): (() => void) | undefined {
    const isNoted = this.definition.renewedFields.length > 0 && value instanceof this.#entity
    return isNoted ? onceSaved(this.definition, value) : undefined
  }

  /** `steps` are the query's `select` and `include` steps. */
  answer(reply: unknown, steps: readonly Step[], ask: Ask): unknown {
    return answerReader(sourceOf(this.#entity), steps, ask)(readerOf(reply as Uint8Array))
  }

  /** As `answer`, but it lets the event loop turn while it decodes a large reply. */
  answerInSlices(reply: unknown, steps: readonly Step[], ask: Ask, signal: AbortSignal | undefined): Promise<unknown> {
    return decodeInSlices(sourceOf(this.#entity), steps, ask, reply as Uint8Array, signal)
  }

  /** An empty reply stands for no entity. */
  one(reply: unknown): InstanceType<C> {
    const reader = readerOf(reply as Uint8Array)
    const { codec } = this
    const read = (): InstanceType<C> => (reader.end > 0 ? codec.read(reader) : undefined) as InstanceType<C>
    return decoding.pool ? decoding.pool.share(codec, spellBytes(reader.bytes), read) : read()
  }
}

/** The entity classes that a client was given. */
export class Model {
  readonly #classes: ReadonlyMap<EntityDefinition, EntityClass>

  constructor(entities: readonly EntityClass[]) {
    this.#classes = new Map(entities.map((entity) => [definitionOf(entity), entity]))
  }

  get definitions(): Iterable<EntityDefinition> {
    return this.#classes.keys()
  }

  /** A subclass of a given class shares its store, and gets instances of its own kind. */
  store<C extends EntityClass>(entity: C): StoreModel<C> {
    this.#classOf(definitionOf(entity))
    return new StoreModel(entity)
  }

  storeOf(pointer: unknown): StoreModel {
    return new StoreModel(this.#classOf(pointerOf(pointer).definition))
  }

  pointer(pointer: unknown): WirePointer {
    const store = this.storeOf(pointer)
    return { type: 'key', value: { store: store.name, key: store.givenKey(pointerOf(pointer).key) } }
  }

  /** An entity among the arguments of a query's step. */
  entityArgument({ pointer, needs }: EntityArgument): WirePointer {
    const store = this.storeOf(pointer)
    if (needs === 'key' || pointer instanceof KeyRef) return this.pointer(pointer)
    return { type: 'entity', value: { store: store.name, value: store.value(pointer) } }
  }

  storeArgument({ entity }: StoreArgument): string {
    return this.store(entity).name
  }

  #classOf(definition: EntityDefinition): EntityClass {
    const entity = this.#classes.get(definition)
    if (entity !== undefined) return entity
    const message = `The entity ${quote(definition.name)} is not among the \`entities\` that this client was given`
    const hint = namesakeHint(definition.name, this.#classes.keys())
    throw new PulkaError('UNREGISTERED_ENTITY', message + hint, { store: definition.name })
  }
}
