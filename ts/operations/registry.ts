import { PulkaError } from '../base/errors.js'
import type { EntityDefinition } from '../entity/definition.js'
import { definitionOf, entityCodecOf, namesakeHint, pointerOf } from '../entity/lookup.js'
import type { EntityClass } from '../entity/types.js'
import type { Decoder, Encoder } from '../interfaces/frames.js'
import type { Connection } from '../native/connection.js'
import type { Scratch } from '../native/scratch.js'
import type { Catalog, StoredIndex, StoredRelation } from './catalog.js'
import { catalogSeenBy } from './earlier-shapes.js'

/** An entity class, tied to its store in one open database. */
export interface StoreHandle<T = unknown> {
  readonly registry: Registry
  readonly connection: Connection
  readonly entity: EntityClass
  readonly definition: EntityDefinition
  /** The number by which the core knows this store under its current schema. A migration changes it. */
  readonly schemaId: number
  readonly codec: Decoder<T> & Encoder<unknown>
  readonly indexes: ReadonlyMap<string | null, StoredIndex>
}

/** An entity or a ref, as its store's handle and its key. */
export interface Located {
  readonly handle: StoreHandle
  readonly key: unknown
}

export function unregistered(name: string, registered: Iterable<EntityDefinition> = []): PulkaError {
  const message = `The entity ${JSON.stringify(name)} is not among the \`entities\` that this database was opened with`
  return new PulkaError('UNREGISTERED_ENTITY', message + namesakeHint(name, registered), { store: name })
}

/** The entities that one `open` was given. */
export class Registry {
  readonly #byDefinition = new Map<EntityDefinition, StoreHandle>()
  readonly #byClass = new Map<unknown, StoreHandle>()
  readonly #catalog: Catalog

  constructor(connection: Connection, catalog: Catalog, entities: readonly EntityClass[]) {
    this.#catalog = catalogSeenBy(catalog, entities)
    for (const entity of entities) {
      const definition = definitionOf(entity)
      const stored = this.#catalog.stores.find((store) => store.name === definition.name)
      if (stored === undefined) throw unregistered(definition.name)
      const indexes = new Map(stored.indexes.map((index) => [index.name, index]))
      const handle = {
        registry: this,
        connection,
        entity,
        definition,
        schemaId: stored.revision,
        codec: entityCodecOf(entity),
        indexes,
      }
      this.#byDefinition.set(definition, handle)
      this.#byClass.set(entity, handle)
    }
  }

  /** One for each store. */
  get handles(): Iterable<StoreHandle> {
    return this.#byDefinition.values()
  }

  /** The same entities, as another connection to the database reads them. */
  through(connection: Connection): Registry {
    const entities = Array.from(this.#byDefinition.values(), ({ entity }) => entity)
    return new Registry(connection, this.#catalog, entities)
  }

  /** A subclass of a registered class shares its store, and gets instances of its own kind. */
  bind<C extends EntityClass>(entity: C): StoreHandle<InstanceType<C>> {
    let handle = this.#byClass.get(entity)
    if (handle === undefined) {
      handle = { ...this.#find(definitionOf(entity)), entity, codec: entityCodecOf(entity) }
      this.#byClass.set(entity, handle)
    }
    return handle as StoreHandle<InstanceType<C>>
  }

  locate(pointer: unknown): Located {
    const { definition, key } = pointerOf(pointer)
    return { handle: this.#find(definition), key }
  }

  #find(definition: EntityDefinition): StoreHandle {
    const handle = this.#byDefinition.get(definition)
    if (handle === undefined) throw unregistered(definition.name, this.#byDefinition.keys())
    return handle
  }

  /** Refuses a call on a relation that is not declared, since removals would ignore what that call saved. */
  requireRelation(
    kind: StoredRelation['kind'],
    { definition: first }: StoreHandle,
    { definition: second }: StoreHandle,
    field?: string,
  ): void {
    for (const { kind: declared, from, to, field: declaredField } of this.#catalog.relations) {
      if (declared !== kind || declaredField !== field) continue
      if (from === first.name && to === second.name) return
      if (kind === 'sibling' && from === second.name && to === first.name) return
    }
    const pair = `${JSON.stringify(first.name)} and ${JSON.stringify(second.name)}${field === undefined ? '' : ` by the field ${JSON.stringify(field)}`}`
    throw new PulkaError(
      'INVALID_SCHEMA',
      `No ${kind} relation of ${pair} is declared. Add ${kind}(…) to \`relations\``,
      {
        store: second.name,
      },
    )
  }
}

/** Writes an entity's store and key, as `Entity::read` in the core takes them. */
export function writeLocated(scratch: Scratch, { handle, key }: Located): void {
  scratch.u32(handle.schemaId)
  scratch.frame(handle.definition.keyCodec, key)
}
