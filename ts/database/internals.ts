// What the bridge's server needs of the layers below. It may not import them, since they load Node's modules.

import type { EntityClass } from '../entity/types.js'
import type { EventOptions } from '../interfaces/events.js'
import { bytesCodec } from '../interfaces/tree-codecs.js'
import type { ExpireOptions } from '../interfaces/trees.js'
import { readTreeSettings } from '../interfaces/trees.js'
import type { Connection } from '../native/connection.js'
import { Moment } from '../native/moment.js'
import { lease } from '../native/scratch.js'
import { Lane } from '../operations/lanes/lane.js'
import { Listings } from '../operations/lanes/listings.js'
import { ClientWriter } from '../operations/lanes/writer.js'
import { Computation, type ComputationOptions } from '../operations/live/computation.js'
import { overwriteEntities, upsertEntities } from '../operations/overwrite.js'
import type { Registry, StoreHandle } from '../operations/registry.js'
import { TreeSource } from '../operations/tree/source.js'
import { Tree } from '../operations/tree/tree.js'
import { type Change, record } from '../operations/undo.js'
import { Subscription } from '../operations/watch/subscription.js'

/** A watcher's events, as the core writes them. */
export interface EventPages {
  /** The next events, if there are any. It throws what has ended the watcher. */
  take(): Uint8Array | undefined
  stop(): void
}

export class Internals {
  readonly listings: Listings

  constructor(
    readonly connection: Connection,
    readonly registry: Registry,
  ) {
    this.listings = new Listings(connection, registry)
  }

  follow<T>(compute: () => T, options: ComputationOptions<T>): Computation<T> {
    return new Computation(this.connection, compute, options)
  }

  moment(): Moment {
    return Moment.open(this.connection)
  }

  lane(onTurn: () => void): Lane {
    return new Lane(onTurn)
  }

  writer(lane: Lane): ClientWriter {
    return new ClientWriter(this.connection, lane)
  }

  record<T>(body: () => T): [Change<T>, size: number] {
    return record(this.connection, this.registry, body)
  }

  /** As the store's method of that name, but the class's constructor must also accept each entity. */
  writeMany(method: 'saveMany' | 'upsertMany', handle: StoreHandle, rows: readonly unknown[]): void {
    const write = method === 'saveMany' ? overwriteEntities : upsertEntities
    write(handle, rows, { constructs: true })
  }

  /** What a grant names. It refuses a class that is not registered, and a name that no tree can have, such as a store's. */
  resolve(grant: EntityClass | string): StoreHandle | string {
    return typeof grant === 'string' ? this.#peek(grant).name : this.registry.bind(grant)
  }

  /** The bytes of an entity. Bytes that are no key find none. */
  stored({ schemaId }: StoreHandle, key: Uint8Array): Uint8Array | undefined {
    const [{ native, id }, scratch] = [this.connection, lease()]
    scratch.raw(key)
    return scratch.finish(bytesCodec, native.get(id, schemaId, scratch.bytes, scratch.pos))
  }

  /** A tree of bytes. Unlike `db.tree`, it does not create one that is missing, which reads as empty. */
  peekTree(name: string, expire?: ExpireOptions): Tree {
    return new Tree(this.#peek(name, expire))
  }

  #peek(name: string, expire?: ExpireOptions): TreeSource<Uint8Array, Uint8Array> {
    const moment = this.moment()
    try {
      return moment.within(() => new TreeSource(this.connection, readTreeSettings(name, { expire })))
    } finally {
      moment.close()
    }
  }

  /** Watches a store, or the tree of a name. Stop it before the database closes. */
  events(watched: StoreHandle | string, { prefix, buffer, previous }: EventOptions, onNews: () => void): EventPages {
    const { native, id: db } = this.connection
    const [start, target] =
      typeof watched === 'string'
        ? [native.watchTree, this.#peek(watched).treeId]
        : [native.watchStore, watched.schemaId]
    const subscription = new Subscription(this.connection, undefined, {
      start: (id, wake) => start(db, id, wake, target, prefix, buffer, previous),
      poll: onNews,
      end: () => {},
    })
    return {
      take() {
        let page: Uint8Array | undefined
        subscription.take((reader) => {
          page = bytesCodec.read(reader)
        })
        return page
      },
      stop: () => subscription.stop(),
    }
  }
}
