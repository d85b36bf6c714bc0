/// <reference lib="esnext.disposable" preserve="true" />

import type { EntityClass } from '../entity/types.js'
import type { RelationReader } from '../interfaces/relations.js'
import type { StoreReader } from '../interfaces/stores.js'
import type { CodecLike, InputOfCodec, OutputOfCodec } from '../interfaces/tree-codecs.js'
import type { TreeOptions } from '../interfaces/trees.js'
import type { Connection } from '../native/connection.js'
import { MomentConnection } from '../native/moment.js'
import { isStillRunning } from '../operations/live/running.js'
import type { Registry } from '../operations/registry.js'
import { openTree, type Tree } from '../operations/tree/tree.js'
import { RelatedEntities } from './related-entities.js'
import { Store } from './store.js'

/** The methods of a `Store` that a snapshot has. */
type StoreReads =
  keyof StoreReader<EntityClass, 'sync'> | 'filter' | 'exportJson' | 'exportCsv' | typeof Symbol.iterator

/** The methods of a `Tree` that a snapshot has. */
type TreeReads =
  | ('name' | 'get' | 'has' | 'getLt' | 'getGt' | 'first' | 'last' | 'range' | 'scanPrefix')
  | ('count' | 'isEmpty' | 'expiresAt' | 'expired' | typeof Symbol.iterator)

/**
 * The database as of one commit, which can only be read. It comes from `db.snapshot`, and also has the methods of a
 * `Database` that read relations.
 */
export interface Snapshot extends RelationReader<'sync'> {
  /** The methods of a `Store` that read. */
  store<C extends EntityClass>(entity: C): Pick<Store<C>, StoreReads>
  /** The methods of a `Tree` that read. A tree that did not exist is empty. */
  tree<K extends CodecLike | undefined = undefined, V extends CodecLike | undefined = undefined>(
    name?: string | TreeOptions<K, V>,
    options?: TreeOptions<K, V>,
  ): Pick<Tree<OutputOfCodec<K>, OutputOfCodec<V>, InputOfCodec<K>, InputOfCodec<V>>, TreeReads>
  /** Frees all that it holds. Reading it then throws `CLOSED`. */
  close(): void
  /** Closes it at the end of a `using` block. */
  [Symbol.dispose](): void
}

class OpenSnapshot extends RelatedEntities implements Snapshot {
  readonly #connection: Connection
  readonly #registry: Registry

  constructor(connection: Connection, registry: Registry) {
    super(connection, registry)
    this.#connection = connection
    this.#registry = registry
  }

  store<C extends EntityClass>(entity: C): Store<C> {
    this.#connection.assertOpen()
    return new Store(this.#registry.bind(entity))
  }

  tree(first?: string | object, second?: object): never {
    return openTree(this.#connection, first, second) as never
  }

  close(): void {
    this.#connection.closeSync()
  }

  [Symbol.dispose](): void {
    this.close()
  }
}

export function takeSnapshot(parent: Connection, registry: Registry): Snapshot {
  const connection = new MomentConnection(parent, undefined, isStillRunning(parent))
  return new OpenSnapshot(connection, registry.through(connection))
}
