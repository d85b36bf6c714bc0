/// <reference lib="esnext.disposable" preserve="true" />

import { checkName, checkOptions } from '../base/arguments.js'
import { checkSynchronous } from '../base/synchronous.js'
import type { EntityClass } from '../entity/types.js'
import type { Live } from '../interfaces/live.js'
import type { Verification } from '../interfaces/reports.js'
import type { CodecLike, InputOfCodec, OutputOfCodec } from '../interfaces/tree-codecs.js'
import type { AnyOperand, TreeOptions } from '../interfaces/trees.js'
import type { Connection, JobOptions } from '../native/connection.js'
import { checkJobOptions, JOB_OPTIONS } from '../native/connection.js'
import { toFolder } from '../native/paths.js'
import { transact } from '../native/transaction.js'
import { whenWritable } from '../native/when-writable.js'
import { makeFollowable } from '../operations/live/other-databases.js'
import { liveView } from '../operations/live/view.js'
import type { Registry } from '../operations/registry.js'
import { openTree, type Tree } from '../operations/tree/tree.js'
import type { Change } from '../operations/undo.js'
import { Internals } from './internals.js'
import { type ConversionOptions, type Layout, readConversion } from './layout-and-key.js'
import { RelatedEntities } from './related-entities.js'
import { type Snapshot, takeSnapshot } from './snapshot.js'
import { Store } from './store.js'

/** The tree that has the key codec `K` and the value codec `V`. */
type TreeOf<K, V, Operand> = Tree<OutputOfCodec<K>, OutputOfCodec<V>, InputOfCodec<K>, InputOfCodec<V>, Operand>

/** An open database. It comes from `open` or `openSync`. */
export class Database extends RelatedEntities {
  /** The folder, as an absolute path with symbolic links resolved. */
  readonly path: string
  /** Whether the database existed before this open. */
  readonly wasRecovered: boolean
  readonly #connection: Connection
  readonly #registry: Registry
  readonly #stores = new Map<EntityClass, unknown>()
  #layout: Layout = 'plain'

  /** @internal */
  constructor(connection: Connection, registry: Registry) {
    super(connection, registry)
    this.#connection = connection
    this.#registry = registry
    this.path = connection.native.folder(connection.id)
    this.wasRecovered = connection.native.wasRecovered(connection.id)
    this.#readLayout()
    makeFollowable(connection)
  }

  /** How the stores and trees are kept. `compact` can change it. */
  get layout(): Layout {
    if (this.#connection.id !== 0) this.#readLayout()
    return this.#layout
  }

  #readLayout(): void {
    this.#layout = this.#connection.native.layout(this.#connection.lastingId) ?? 'plain'
  }

  /** @internal For the parts of pulka that work below the public interface. */
  static internals(db: Database): Internals {
    return new Internals(db.#connection, db.#registry)
  }

  /**
   * The store of an entity class.
   *
   * @example
   * const ada = db.store(User).get('ada@example.com')
   */
  store<C extends EntityClass>(entity: C): Store<C> {
    this.#connection.assertOpen()
    let store = this.#stores.get(entity)
    if (store === undefined) {
      store = new Store(this.#registry.bind(entity))
      this.#stores.set(entity, store)
    }
    return store as Store<C>
  }

  /**
   * Runs `body` once, as one serializable commit over every store and tree. A throw rolls it back.
   * Inside another transaction it is a savepoint. `body` must not be asynchronous.
   *
   * @example
   * db.transaction(() => {
   *   const note = db.saveChild(ada, Note, { text: 'Wax the runners' })
   *   db.link(note, tag)
   * })
   */
  transaction<T>(body: () => T): T {
    return transact(this.#connection, checkSynchronous('The body of a transaction', body))
  }

  /**
   * Runs `body` once, as a transaction, as soon as it need not wait: for another thread's transaction, an import that
   * is committing, or the disk. The event loop is free meanwhile. Several run in the order of their calls. `body` must
   * not be asynchronous.
   *
   * @example
   * await db.whenWritable(() => users.save(ada), { signal: AbortSignal.timeout(5000) })
   */
  async whenWritable<T>(body: () => T, options?: Pick<JobOptions, 'signal'>): Promise<T> {
    const { signal } = checkJobOptions(checkOptions('whenWritable', options, ['signal']))
    return whenWritable(this.#connection, checkSynchronous('The body of a transaction', body), { signal })
  }

  /**
   * Runs `body` as a transaction that can be undone and redone.
   *
   * @example
   * const change = db.record(() => db.remove(ada))
   * change.undo()
   */
  record<T>(body: () => T): Change<T> {
    return Database.internals(this).record(checkSynchronous('The body of a transaction', body))[0]
  }

  /**
   * Keeps what `read` returns up to date. It may make any reads, and runs again when a commit changes what it read. A
   * row that has not changed is the same object each time, so do not change the rows.
   *
   * @example
   * const view = db.live(() => ({ notes: db.children(ada, Note), users: users.count() }))
   * const stop = view.subscribe(() => console.log(view.getSnapshot().users))
   */
  live<T>(read: () => T): Live<T> {
    return liveView(this.#connection, read)
  }

  /**
   * The database as of the last commit, to be read while writes go on. Close it soon: it keeps what they replace.
   *
   * @example
   * using moment = db.snapshot()
   * console.log(moment.store(User).count())
   */
  snapshot(): Snapshot {
    return takeSnapshot(this.#connection, this.#registry)
  }

  /**
   * Opens a tree, which is an ordered map of keys to values, and creates it if need be. Without a name it is sled's
   * default tree.
   *
   * @example
   * const visits = db.tree('visits', { key: t.string, value: t.u32 })
   */
  tree<K extends CodecLike | undefined = undefined, V extends CodecLike | undefined = undefined, Operand = AnyOperand>(
    name?: string,
    options?: TreeOptions<K, V, Operand>,
  ): TreeOf<K, V, Operand>
  /** sled's default tree, with these options. */
  tree<K extends CodecLike | undefined = undefined, V extends CodecLike | undefined = undefined, Operand = AnyOperand>(
    options: TreeOptions<K, V, Operand>,
  ): TreeOf<K, V, Operand>
  tree(first?: string | object, second?: object): unknown {
    return openTree(this.#connection, first, second)
  }

  /**
   * The names of the trees, in order. Entity stores and the default tree are not among them.
   *
   * @example
   * for (const name of db.treeNames()) console.log(name, db.tree(name).count())
   */
  treeNames(): string[] {
    return this.#connection.native.treeNames(this.#connection.id)
  }

  /**
   * Removes a tree with all its entries, atomically, and returns whether it existed.
   *
   * @example
   * db.dropTree('visits')
   */
  dropTree(name: string): boolean {
    return this.#connection.native.dropTree(this.#connection.id, checkName("A tree's name", name))
  }

  /**
   * A new id, greater than all that this database has generated before, even across rollbacks and crashes. Ids may skip
   * numbers.
   *
   * @example
   * const id = db.generateId()
   */
  generateId(): bigint {
    return this.#connection.native.generateId(this.#connection.id)
  }

  /**
   * The bytes that the folder's files take.
   *
   * @example
   * if (db.sizeOnDisk() > 1e9) await db.compact()
   */
  sizeOnDisk(): number {
    return this.#connection.native.sizeOnDisk(this.#connection.id)
  }

  /**
   * Resolves once every commit so far would survive a power cut.
   *
   * @example
   * await db.flush()
   */
  async flush(): Promise<void> {
    await this.#connection.job(this.#connection.native.flush)
  }

  /**
   * Reads everything from the disk, and checks values, keys, counters, indexes, relations and links.
   *
   * @example
   * const { ok, problems } = await db.verify()
   */
  async verify(options?: JobOptions): Promise<Verification> {
    return this.#connection.job(
      this.#connection.native.verify,
      checkJobOptions(checkOptions('verify', options, JOB_OPTIONS)),
    )
  }

  /**
   * Copies the database as of one commit to a new or empty folder, while reads and writes go on. The copy has the same
   * layout and key, unless the options say otherwise.
   *
   * @example
   * await db.backup('./backups/monday', { onProgress: ({ done, total }) => console.log(done, total) })
   */
  async backup(path: string | URL, options?: ConversionOptions): Promise<void> {
    const [target, [conversion, jobOptions]] = [toFolder(path), readConversion('backup', options)]
    await this.#connection.job((db, job) => this.#connection.native.backup(db, job, target, conversion), jobOptions)
  }

  /**
   * Frees the disk space of overwritten and removed values, while reads and writes go on. With options it changes the
   * layout, encrypts, changes the key or decrypts, wholly or not at all.
   *
   * @example
   * await db.compact()
   * await db.compact({ layout: 'packed' })
   */
  async compact(options?: ConversionOptions): Promise<void> {
    const [conversion, jobOptions] = readConversion('compact', options)
    const start = (db: number, job: number): Promise<string> =>
      this.#connection.native.compact(db, job, conversion).finally(() => this.#readLayout())
    await this.#connection.job(start, jobOptions)
  }

  /**
   * Ends the watchers, gives up a scheduled backup, waits for running jobs, and leaves all the data in its final place. No write is lost if you do not call
   * it, but the next open takes longer.
   *
   * @example
   * await db.close()
   */
  close(): Promise<void> {
    return this.#connection.close()
  }

  /** Closes the database at the end of an `await using` block. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close()
  }
}
