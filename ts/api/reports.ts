import type { DeleteBehaviour } from '../entity/relations.js'

/** An entity, by its store's name and its key. The store need not be one that this program knows. */
export interface EntityId {
  readonly store: string
  readonly key: unknown
}

/** A relation whose `'error'` behaviour forbids a removal. */
export interface Blocker {
  /** The entity that would go. */
  readonly from: EntityId
  /** The entity that holds it back. */
  readonly to: EntityId
  readonly relation: 'sibling' | 'children' | 'reference' | 'link'
  /** The link's name, or the reference's field. */
  readonly name?: string
}

/** What a removal would do. It goes ahead only if there are no blockers. */
export interface RemovalPlan {
  readonly removes: EntityId[]
  readonly blockers: Blocker[]
}

/** A link, as it was made. */
export interface Link {
  readonly from: EntityId
  readonly to: EntityId
  readonly name: string | null
  readonly onDelete: DeleteBehaviour
  readonly onReverseDelete: DeleteBehaviour
}

/** One finding of `verify`. */
export interface Problem extends Partial<EntityId> {
  readonly kind: 'storage' | 'value' | 'key' | 'counter' | 'index' | 'orphan' | 'link' | 'deadline'
  readonly message: string
}

/** The outcome of `verify`. It lists the first 1,000 problems. */
export interface Verification {
  readonly ok: boolean
  readonly problems: Problem[]
}
