import { checkIterable } from '../base/arguments.js'
import { keepRaw } from '../base/reactivity.js'
import type { KeyPrefix } from '../codecs/types.js'
import type { EntityClass, InputOf, KeyInputOf, KeyOf } from '../entity/types.js'
import { exportCsv } from '../import-export/csv/export.js'
import type { ImportCsvOptions } from '../import-export/csv/options.js'
import { exportJson } from '../import-export/json/export.js'
import type { ExportJsonOptions, ImportJsonOptions } from '../import-export/json/options.js'
import type { FieldsBesideKey, Patch, UpsertInput } from '../interfaces/argument-types.js'
import type { StoreEvent, WatchOptions } from '../interfaces/events.js'
import type { SearchNameOf, SearchOptions } from '../interfaces/query/conditions.js'
import type { Snippet, SnippetOptions, StoreReader, StoreWriter } from '../interfaces/stores.js'
import type { JobOptions } from '../native/connection.js'
import { atomically } from '../native/transaction.js'
import { getEntities, getEntity, hasEntity, removeEntities, saveNumbered } from '../operations/entities.js'
import { highlight, snippet } from '../operations/highlights/highlight.js'
import {
  insertEntity,
  overwriteEntities,
  overwriteEntity,
  upsertEntities,
  upsertEntity,
} from '../operations/overwrite.js'
import { Query } from '../operations/query/query.js'
import type { StoreHandle } from '../operations/registry.js'
import { sweepStore } from '../operations/sweep.js'
import { rekeyEntity, toUpdater, updateEntity } from '../operations/update.js'
import { watch } from '../operations/watch/watcher.js'

/** The entities of one class. It comes from `db.store`. */
export class Store<C extends EntityClass>
  implements StoreReader<C, 'sync'>, StoreWriter<C, 'sync'>, Iterable<InstanceType<C>>
{
  static {
    keepRaw(Store)
  }

  readonly #handle: StoreHandle<InstanceType<C>>
  readonly #everything: Query<C>

  /** @internal */
  constructor(handle: StoreHandle<InstanceType<C>>) {
    this.#handle = handle
    this.#everything = new Query(handle)
  }

  /** The name that the entity class gave its store. */
  get name(): string {
    return this.#handle.definition.name
  }

  /**
   * Inserts or overwrites an entity, and returns it as it was stored.
   *
   * @example
   * const ada = users.save({ email: 'ada@example.com', name: 'Ada', age: 36 })
   */
  save(value: InputOf<C>): InstanceType<C> {
    return overwriteEntity(this.#handle, value)
  }

  /**
   * Inserts or overwrites entities in one commit. They may refer to each other in any order.
   *
   * @example
   * db.store(Tag).saveMany([{ id: 1, label: 'home' }, { id: 2, label: 'work' }])
   */
  saveMany(values: Iterable<InputOf<C>>): void {
    overwriteEntities(this.#handle, checkIterable('The values of saveMany', values))
  }

  /**
   * Inserts an entity, and returns it as it was stored. It throws `DUPLICATE_KEY` if the key exists.
   *
   * @example
   * users.insert({ email: 'grace@example.com', name: 'Grace', age: 45 })
   */
  insert(value: InputOf<C>): InstanceType<C> {
    return insertEntity(this.#handle, value)
  }

  /**
   * Saves a new entity under the next free number, and returns it. The first is 1 if the key is a `t.int`, and 0 if
   * it is an unsigned integer. Each later one is one above the highest key ever stored.
   *
   * @example
   * const { id } = db.store(Tag).saveNext({ label: 'errands' })
   */
  saveNext(
    value: KeyOf<C> extends number | bigint ? FieldsBesideKey<C> : 'saveNext needs an unsigned integer key',
  ): InstanceType<C> {
    return saveNumbered(this.#handle, value, 0)
  }

  /**
   * The entity with a key, or `undefined` if there is none.
   *
   * @example
   * const name = users.get('ada@example.com')?.name
   */
  get(key: KeyInputOf<C>): InstanceType<C> | undefined {
    return getEntity(this.#handle, key)
  }

  /**
   * The entity for each key, all read at one moment. A missing one is `undefined`.
   *
   * @example
   * const [ada, grace] = users.getMany(['ada@example.com', 'grace@example.com'])
   */
  getMany(keys: Iterable<KeyInputOf<C>>): (InstanceType<C> | undefined)[] {
    return getEntities(this.#handle, checkIterable('The keys of getMany', keys))
  }

  /**
   * Whether an entity has this key.
   *
   * @example
   * const isTaken = users.has('ada@example.com')
   */
  has(key: KeyInputOf<C>): boolean {
    return hasEntity(this.#handle, key)
  }

  /**
   * How many entities there are, in constant time.
   *
   * @example
   * console.log(`${users.count()} users`)
   */
  count(): number {
    return this.#everything.count()
  }

  /**
   * Every entity, in key order.
   *
   * @example
   * const names = users.all().map((user) => user.name)
   */
  all(): InstanceType<C>[] {
    return this.#everything.toArray()
  }

  /**
   * The entities that pass a test, in key order. It reads the whole store, which a query on an index does not.
   *
   * @example
   * const adults = users.filter((user) => user.age >= 18)
   */
  filter(test: (entity: InstanceType<C>) => unknown): InstanceType<C>[] {
    return this.#everything.filter(test).toArray()
  }

  /**
   * Iterates over every entity in key order, reading as it goes. The loop may write, and later steps see those writes.
   */
  [Symbol.iterator](): IterableIterator<InstanceType<C>> {
    return this.#everything[Symbol.iterator]()
  }

  /**
   * Starts a query. With no further steps, its result is every entity.
   *
   * @example
   * const page = users.query().range({ prefix: 'a' }).limit(10).toArray()
   */
  query(): Query<C> {
    return this.#everything
  }

  /**
   * The parts of a text that a search for `input` matches, in order, as offsets for `text.slice`.
   *
   * @example
   * class Post extends Entity('post', { id: t.u32, body: t.string }, { indexes: { text: { search: ['body'] } } }) {}
   * db.store(Post).highlight('text', 'winter tri', 'A trip in winter') // [[2, 6], [10, 16]]
   */
  highlight(
    index: SearchNameOf<C>,
    input: string,
    text: string | null,
    options?: SearchOptions,
  ): [start: number, end: number][] {
    return highlight(this.#handle, index, input, text, options)
  }

  /**
   * The passage of a text that shows best what a search for `input` matches, cut between words, with the spans of
   * {@link highlight} in it. Without a match, it is the start of the text.
   *
   * @example
   * class Post extends Entity('post', { id: t.u32, body: t.string }, { indexes: { text: { search: ['body'] } } }) {}
   * db.store(Post).snippet('text', 'trip', 'We plan a trip in winter', { length: 10 }) // { text: 'a trip in', spans: [[2, 6]] }
   */
  snippet(index: SearchNameOf<C>, input: string, text: string | null, options?: SnippetOptions): Snippet {
    return snippet(this.#handle, index, input, text, options)
  }

  /**
   * Changes some fields of an entity atomically. It returns the new entity, or `undefined` if the key does not exist.
   *
   * @example
   * users.update('ada@example.com', { name: 'Ada Lovelace' })
   * users.update('ada@example.com', (user) => ({ age: user.age + 1 }))
   */
  update(key: KeyInputOf<C>, patch: Patch<C>): InstanceType<C> | undefined {
    const next = toUpdater(this.#handle, patch)
    return atomically(this.#handle.connection, () => updateEntity(this.#handle, key, next))
  }

  /**
   * Inserts an entity, or if its key exists changes only the fields that are given. It returns the entity as it was stored.
   *
   * @example
   * users.upsert({ email: 'ada@example.com', age: 37 })
   */
  upsert(fields: UpsertInput<C>): InstanceType<C> {
    return upsertEntity(this.#handle, fields)
  }

  /**
   * Does that for many in one commit. They may refer to each other in any order.
   *
   * @example
   * db.store(Tag).upsertMany([{ id: 1, label: 'home' }, { id: 2, label: 'work' }])
   */
  upsertMany(rows: Iterable<UpsertInput<C>>): void {
    upsertEntities(this.#handle, checkIterable('The rows of upsertMany', rows))
  }

  /**
   * Gives an entity another key, and returns it. Its children, siblings, references and links follow, in the same commit.
   * It throws `NOT_FOUND` if `from` does not exist, and `DUPLICATE_KEY` if `to` does.
   *
   * @example
   * users.rekey('ada@example.com', 'countess@example.com')
   */
  rekey(from: KeyInputOf<C>, to: KeyInputOf<C>): InstanceType<C> {
    return rekeyEntity(this.#handle, from, to)
  }

  /**
   * Removes the entities that have expired, with all that their relations cascade to. One that a relation blocks stays.
   * It returns how many expired entities it removed.
   *
   * @example
   * class Hold extends Entity('hold', { id: t.u32, until: t.date }, { expire: { at: 'until' } }) {}
   * db.store(Hold).sweep()
   */
  sweep(): number {
    return sweepStore(this.#handle)
  }

  /**
   * Removes an entity and all that its relations cascade to, and returns whether it existed. It throws `INTEGRITY` if a
   * relation forbids that.
   *
   * @example
   * users.remove('ada@example.com')
   */
  remove(key: KeyInputOf<C>): boolean {
    return removeEntities(this.#handle.connection, [{ handle: this.#handle, key }]) > 0
  }

  /**
   * Writes every entity to a file as serde_json would, and resolves to their number.
   *
   * @example
   * await users.exportJson('users.json')
   */
  exportJson(path: string | URL, options?: ExportJsonOptions): Promise<number> {
    return exportJson(this.#handle, path, options)
  }

  /**
   * Saves all the records of a file, or none, and resolves to their number. The file is a JSON array,
   * JSON Lines, or an export of reindeer's.
   *
   * @example
   * await users.importJson('users.json')
   */
  async importJson(path: string | URL, options?: ImportJsonOptions): Promise<number> {
    // The readers are a good part of pulka's code, and most programs never need them.
    return (await import('../import-export/json/import.js')).importJson(this.#handle, path, options)
  }

  /**
   * Writes every entity to a CSV file that a spreadsheet opens, and resolves to their number.
   *
   * @example
   * await users.exportCsv('users.csv')
   */
  exportCsv(path: string | URL, options?: JobOptions): Promise<number> {
    return exportCsv(this.#handle, path, options)
  }

  /**
   * Saves all the rows of a CSV file, or none, and resolves to their number. The header names the fields.
   *
   * @example
   * await users.importCsv('users.csv', { dateOrder: 'dmy' })
   */
  async importCsv(path: string | URL, options?: ImportCsvOptions): Promise<number> {
    return (await import('../import-export/csv/import.js')).importCsv(this.#handle, path, options)
  }

  /**
   * Iterates over the changes that any thread commits from now on, cascades included. Given a callback instead, it
   * returns the function that stops it.
   *
   * @example
   * const stop = users.watch({ prefix: 'a' }, ({ type, key }) => console.log(type, key))
   * for await (const event of users.watch()) if (event.type === 'insert') console.log(event.value.name)
   */
  watch(options?: WatchOptions<KeyPrefix<KeyInputOf<C>>>): AsyncIterableIterator<StoreEvent<C>>
  /** Calls `listener` with each change from now on, and returns the function that stops it. */
  watch(listener: (event: StoreEvent<C>) => void): () => void
  /** Calls `listener` with each change that `options` selects, and returns the function that stops it. */
  watch(
    options: WatchOptions<KeyPrefix<KeyInputOf<C>>> | undefined,
    listener: (event: StoreEvent<C>) => void,
  ): () => void
  watch(first?: WatchOptions<unknown> | ((event: never) => void), second?: (event: never) => void): unknown {
    const { connection, definition, schemaId, codec } = this.#handle
    return watch(
      {
        connection,
        key: definition.keyCodec,
        value: codec,
        writePrefix: (scratch, prefix) => definition.keyCodec.writePrefix(scratch, prefix),
        start: (id, wake, { prefix, buffer, previous }) =>
          connection.native.watchStore(connection.id, id, wake, schemaId, prefix, buffer, previous),
      },
      first,
      second,
    )
  }
}
