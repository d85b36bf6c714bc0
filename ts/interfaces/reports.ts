import type { DeleteBehaviour } from '../entity/relations.js'

/** An entity, by its store's name and its key. The store need not be one that this program knows. */
export interface EntityId {
  /** The name of the entity's store. */
  readonly store: string
  /** The entity's key. */
  readonly key: unknown
}

/** A relation whose `'error'` behaviour forbids a removal. */
export interface Blocker {
  /** The entity that would be removed. */
  readonly from: EntityId
  /** The related entity that blocks the removal. */
  readonly to: EntityId
  /** The kind of relation that joins the two. */
  readonly relation: 'sibling' | 'children' | 'reference' | 'link'
  /** The link's name, or the reference's field. */
  readonly name?: string
}

/** What a removal would do. It goes ahead only if there are no blockers. */
export interface RemovalPlan {
  /** Every entity that would be removed, cascades included. */
  readonly removes: EntityId[]
  /** The relations that forbid the removal. */
  readonly blockers: Blocker[]
}

/** A link, as it was made. */
export interface Link {
  /** The entity that was given first to `link`. */
  readonly from: EntityId
  /** The entity that was given second. */
  readonly to: EntityId
  /** The link's name, or `null` if it has none. */
  readonly name: string | null
  /** What removing `from` does to `to`. */
  readonly onDelete: DeleteBehaviour
  /** What removing `to` does to `from`. */
  readonly onReverseDelete: DeleteBehaviour
}

/** One finding of `verify`. */
export interface Problem extends Partial<EntityId> {
  /** Which check failed. */
  readonly kind: 'storage' | 'value' | 'key' | 'counter' | 'index' | 'orphan' | 'link' | 'deadline'
  /** What is wrong, in words. */
  readonly message: string
}

/** The outcome of `verify`. */
export interface Verification {
  /** Whether no problem was found. */
  readonly ok: boolean
  /** The problems, up to the first 1,000. */
  readonly problems: Problem[]
}

/** How a query found its rows. The same query may go another way when the data has changed. */
export interface Explanation {
  /** The index that led, or `null` if none with a name did. If each branch of an `OR` had its own, the first. */
  readonly index: string | null
  /**
   * What listed the entities: the whole `'store'`, a list or a range of `'keys'`, an `'index'`, the index behind a
   * `'reference'`, a `'relation'` followed from its other end, or a `'search'`.
   */
  readonly leads: 'store' | 'keys' | 'index' | 'reference' | 'relation' | 'search'
  /** The fields, indexes and steps that each listed entity was then tested against. */
  readonly tested: readonly string[]
  /** Whether the rows had to be sorted in memory. */
  readonly sorted: boolean
  /** How many entities were looked at, with those of `include` and `whereHas`. */
  readonly examined: number
  /** How many rows the result has. */
  readonly rows: number
  /**
   * In words, each way in which entities were listed: first for the query, and then for its relations, which are numbered
   * as they are written. It differs wherever two plans do. It is for people, and its wording may change.
   */
  readonly plan: readonly string[]
  /** How long the query ran, in milliseconds. */
  readonly ms: number
}

/** What `onSlowQuery` is told. */
export interface SlowQuery {
  /** The name of the store that the query is on. */
  readonly store: string
  /** How long it took, in milliseconds. For a query off the event loop, that is its time on the other thread. */
  readonly ms: number
  /** How this very run found its rows. */
  readonly explanation: Explanation
  /** Who asked: this thread's own code, a window or another `'client'`, or a `'live'` result of either. */
  readonly from: 'local' | 'client' | 'live'
}

/** What one store, index or tree takes, or the links. */
export interface SpacePart {
  readonly kind: 'store' | 'index' | 'links' | 'tree'
  /** `null` for the links and the default tree. */
  readonly name: string | null
  /** The store, or the store of an index. */
  readonly store: string | null
  readonly rows: number
  /** Its keys and values, before compression. */
  readonly bytes: number
  /** Its values alone. */
  readonly valueBytes: number
  /** What it takes in the block file, or `null` for a tree that sled holds. */
  readonly stored: number | null
}
