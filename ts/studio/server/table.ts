import { PulkaError } from '../../base/errors.js'
import { quote } from '../../base/values.js'
import { toPulkaError } from '../../codecs/fault.js'
import { describeIndex, kindOfIndex } from '../../entity/indexes.js'
import { keyIn, namesOf } from '../../entity/key-fields.js'
import { definitionOf } from '../../entity/lookup.js'
import { KeyRef } from '../../entity/ref.js'
import type { EntityClass, Pointer } from '../../entity/types.js'
import type { AsyncOptions } from '../../interfaces/query/async.js'
import type { LinkFilter } from '../../interfaces/relations.js'
import type { StoredIndex, StoredStore } from '../../operations/catalog.js'
import type { RemoteStore } from '../../remote/bridge/client/store.js'
import type { Reached, ReachedStore } from '../../remote/reach/reached.js'
import type { IndexInfo, StoreInfo } from '../common/protocol.js'
import { type Field, labelFields, type StoreModel, storeModel } from '../common/store-model.js'
import { idOf, keyOfId } from '../common/wire.js'
import { fromWire } from './from-wire.js'
import { toWire, WHOLE } from './to-wire.js'

export type Values = Record<string, unknown>

/** A client's query on a store whose fields are known only at run time. The database checks each step. */
export interface Query {
  where(condition: object): Query
  range(bounds: object): Query
  keys(keys: readonly unknown[]): Query
  childOf(parent: Pointer): Query
  relatedTo(other: Pointer, filter: LinkFilter): Query
  search(index: string, text: string): Query
  orderBy(order: object): Query
  reverse(): Query
  offset(count: number): Query
  limit(count: number): Query
  select(...fields: string[]): Query
  toArray(): Promise<Values[]>
  count(): Promise<number>
  async(options: AsyncOptions): AsyncQuery
}

/** The calls that the database answers off the app's thread. */
interface AsyncQuery extends Pick<Query, 'toArray' | 'count'> {
  min(field: string): Promise<unknown>
  max(field: string): Promise<unknown>
  groupBy(fields: readonly string[], aggregates: object): Promise<Values[]>
}

const LONGEST_LABEL = 120

function indexInfo(index: StoredIndex): IndexInfo {
  const { name, fields, each, unique } = index
  return { name, fields, each, unique, kind: kindOfIndex(index), description: describeIndex(index) }
}

/** One store, as the server reads it. */
export class Table {
  readonly name: string
  readonly info: StoreInfo
  readonly model: StoreModel
  readonly stored: StoredStore
  readonly entity: EntityClass
  readonly store: RemoteStore<EntityClass>
  readonly all: Query
  readonly keyNames: readonly string[]
  /** The index that the studio searches by, if the store has one. */
  readonly searchIndex: IndexInfo | undefined

  constructor({ client, catalog }: Reached, { stored, entity, isWritable, isChecked, defaults }: ReachedStore) {
    const { name, shape, key } = stored
    const indexes = stored.indexes.map(indexInfo)
    this.name = name
    this.info = { name, shape, key, indexes, isWritable, isChecked, defaults }
    this.model = storeModel(this.info, catalog.relations)
    this.stored = stored
    this.entity = entity
    this.store = client.store(entity)
    this.all = this.store.query() as unknown as Query
    this.keyNames = namesOf(key)
    this.searchIndex = indexes.find(({ kind }) => kind === 'search')
  }

  field(name: string): Field {
    const field = this.model.fields.find((one) => one.name === name)
    if (field) return field
    throw new PulkaError('INVALID_VALUE', `The store ${quote(this.name)} has no field ${quote(name)}`)
  }

  keyIn(row: object): unknown {
    return keyIn(this.info.key, row)
  }

  idOf(key: unknown): string {
    return idOf(toWire(this.model.keySchema, key, WHOLE))
  }

  keyOf(id: string): unknown {
    try {
      return fromWire(this.model.keySchema, keyOfId(this.model.keySchema, id))
    } catch (error) {
      throw toPulkaError(error, 'key', this.name)
    }
  }

  ref(key: unknown): Pointer {
    return new KeyRef(definitionOf(this.entity), key)
  }

  async get(id: string): Promise<Values | undefined> {
    return (await this.all.keys([this.keyOf(id)]).toArray())[0]
  }

  /** The rows of a query, with only the key and some fields. */
  select(query: Query, fields: readonly string[] = []): Promise<Values[]> {
    return query.select(...new Set([...this.keyNames, ...fields])).toArray()
  }

  /** With a `signal`, the query can be cancelled, and other calls need not wait for it. */
  async keysOf(query: Query, signal?: AbortSignal): Promise<unknown[]> {
    const keys = query.select(...this.keyNames)
    return (await (signal ? keys.async({ signal }) : keys).toArray()).map((row) => this.keyIn(row))
  }

  labelOf(row: Values): string | null {
    const texts = labelFields(this.model).map(({ name }) => (row[name] as string | null)?.slice(0, LONGEST_LABEL))
    return texts.filter(Boolean).join(' ') || null
  }
}
