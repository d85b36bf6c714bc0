// The part of a database that one attached process may use.

import { Database } from '../../database/database.js'
import { definitionOf } from '../../entity/lookup.js'
import type { EntityClass } from '../../entity/types.js'
import type { Granted } from '../../interfaces/grants.js'
import { type Catalog, readCatalog, type StoredStore } from '../../operations/catalog.js'
import { catalogSeenBy } from '../../operations/earlier-shapes.js'
import { Registry, type StoreHandle } from '../../operations/registry.js'
import { storedClass, storedStores } from '../../operations/stored-classes.js'
import { Grants } from '../bridge/server/grants.js'
import type { Role } from '../socket/handshake.js'
import { textClass } from './text-class.js'

/** An open database, the classes that it was opened with, and what it grants. */
export interface Offer {
  readonly db: Database
  readonly entities: readonly EntityClass[]
  readonly granted: Granted | 'everything'
}

export class Scope {
  readonly grants: Grants
  /** The stores and relations that may be read. */
  readonly catalog: Catalog
  readonly #entities: readonly EntityClass[]
  #stored: ReadonlyMap<string, StoreHandle> | undefined

  constructor({ db, entities, granted }: Offer, role: Role) {
    const canWrite = role !== 'reader'
    const standIn = role === 'program' ? storedClass : textClass
    const { connection } = Database.internals(db)
    const catalog = catalogSeenBy(readCatalog(connection), entities)
    const isWhole = granted === 'everything'
    const [served, { read, write, onError }] = isWhole ? widen(db, entities, catalog, standIn) : [db, granted]
    const access = canWrite ? 'write' : 'read'
    const grants = new Grants(
      served,
      Database.internals(served),
      canWrite ? { read, write, onError } : { read: [...read, ...write], write: [], onError },
      { isTrusted: true, isWhole, otherTrees: isWhole ? access : undefined },
    )
    this.grants = grants
    this.#entities = entities
    this.catalog = {
      ...catalog,
      stores: catalog.stores.filter(({ name }) => grants.canRead(name)),
      relations: catalog.relations.filter(({ from, to }) => grants.canRead(from) && grants.canRead(to)),
    }
  }

  /** Whether writes to a store go through the app's own class. */
  hasClass(store: string): boolean {
    return this.#entities.some((entity) => definitionOf(entity).name === store)
  }

  /** A readable store as the catalog describes it, so that none of the app's code runs on its rows. */
  stored(store: string): StoreHandle {
    const handle = this.grants.readable(store)
    this.#stored ??= storedStores(handle.connection, catalogSeenBy(readCatalog(handle.connection), this.#entities))
    // If another `open` has dropped the store, the app's handle gives the error for that.
    return this.#stored.get(store) ?? handle
  }
}

/** The same database with every store registered. Where the app has no class for a store, `standIn` makes one. */
function widen(
  db: Database,
  entities: readonly EntityClass[],
  catalog: Catalog,
  standIn: (store: StoredStore) => EntityClass,
): [Database, Granted] {
  const { connection, registry } = Database.internals(db)
  const own = new Map(entities.map((entity) => [definitionOf(entity).name, registry.bind(entity)]))
  const classes = catalog.stores.map((store) => own.get(store.name)?.entity ?? standIn(store))
  // A class keeps the schema that it was opened with: if another `open` has migrated its store, it must be refused.
  const stores = catalog.stores.map((store) => ({
    ...store,
    revision: own.get(store.name)?.schemaId ?? store.revision,
  }))
  const whole = new Database(connection, new Registry(connection, { ...catalog, stores }, classes))
  return [whole, { read: [], write: classes }]
}
