// Stores as the catalog describes them, for code that has none of the app's classes.

import { partOf } from '../codecs/bincode/compile.js'
import { codecFrom } from '../codecs/codec.js'
import { typeOf } from '../codecs/node.js'
import { schemaFromShape, textSchema } from '../codecs/shape/describe.js'
import type { Members, Schema } from '../codecs/types.js'
import { Entity } from '../entity/entity.js'
import type { EntityClass, EntityInstance } from '../entity/types.js'
import type { Connection } from '../native/connection.js'
import { readCatalog, type StoredStore } from './catalog.js'
import { Query } from './query/query.js'
import { Registry, type StoreHandle } from './registry.js'

export type Row = Record<string, unknown>

/** The class is never declared to the core, so its lack of indexes and of a version changes nothing. */
export function storedClass({ name, shape, key }: StoredStore, adapt = (field: Schema): Schema => field): EntityClass {
  const { members } = typeOf(schemaFromShape(shape)) as { members: Members }
  const fields = members.map(([field, schema]) => [field, adapt(schema)])
  return (Entity as (...given: unknown[]) => EntityClass)(name, Object.fromEntries(fields), { key })
}

/** Every store of a database by its name, whether or not `open` was given its class. */
export function storedStores(connection: Connection, catalog = readCatalog(connection)): Map<string, StoreHandle> {
  const classes = catalog.stores.map((store) => storedClass(store))
  const registry = new Registry(connection, catalog, classes)
  return new Map(catalog.stores.map(({ name }, at) => [name, registry.bind(classes[at])]))
}

/** The same store, read as objects of its {@link textSchema} and not as entities. No constructor of the app's runs. */
export function asRows(handle: StoreHandle): StoreHandle<Row> {
  const { schema, name } = handle.definition
  return { ...handle, codec: codecFrom<Row>(partOf(textSchema(schema)), name) }
}

/** Stands for the class of a store that {@link asRows} reads. */
type RowClass = EntityClass & (new () => Row & EntityInstance)

/** A query for every row of a store, as {@link asRows} reads them. */
export function rowQuery(handle: StoreHandle): Query<RowClass> {
  return new Query<RowClass>(asRows(handle) as StoreHandle<Row & EntityInstance>)
}
