import { checkFlag, checkOptions } from '../base/arguments.js'
import { PulkaError } from '../base/errors.js'
import { keepRaw } from '../base/reactivity.js'
import type { EntityClass, Pointer } from '../entity/types.js'
import type { Adopted, ChildOf, FieldsBesideKey, SiblingOf } from '../interfaces/argument-types.js'
import type { AdoptOptions, LinkFilter, LinkOptions, RelationReader, RelationWriter } from '../interfaces/relations.js'
import type { Link, RemovalPlan } from '../interfaces/reports.js'
import type { Connection } from '../native/connection.js'
import { lease, release, type Scratch } from '../native/scratch.js'
import { atomically } from '../native/transaction.js'
import { getEntity, hasEntity, removeEntities, saveNumbered, withKey } from '../operations/entities.js'
import { writeLink, writeLinkFilter } from '../operations/links.js'
import { overwriteEntity } from '../operations/overwrite.js'
import { childrenClause, relatedClause } from '../operations/query/clauses.js'
import { fetchAll } from '../operations/query/scan.js'
import { type Registry, writeLocated } from '../operations/registry.js'

/** The methods of a `Database` that concern two or more entities. */
export abstract class RelatedEntities implements RelationReader<'sync'>, RelationWriter<'sync'> {
  static {
    keepRaw(RelatedEntities)
  }

  readonly #connection: Connection
  readonly #registry: Registry

  /** @internal */
  constructor(connection: Connection, registry: Registry) {
    this.#connection = connection
    this.#registry = registry
  }

  /**
   * Saves an entity's sibling: the entity of another store that has the same key. It inserts or overwrites.
   *
   * @example
   * db.saveSibling(ada, Profile, { bio: 'Mathematician' })
   */
  saveSibling<P extends Pointer, C extends EntityClass>(
    entity: P,
    Sibling: C & SiblingOf<P, C>,
    fields: FieldsBesideKey<C>,
  ): InstanceType<C> {
    const [{ handle, key }, sibling] = [this.#registry.locate(entity), this.#registry.bind<C>(Sibling)]
    this.#registry.requireRelation('sibling', handle, sibling)
    return atomically(this.#connection, () => {
      if (hasEntity(handle, key)) return overwriteEntity(sibling, withKey(sibling, fields, key))
      const store = handle.definition.name
      throw new PulkaError('NOT_FOUND', `The ${JSON.stringify(store)} that was to get a sibling does not exist`, {
        store,
        key,
      })
    })
  }

  /**
   * An entity's sibling in another store, which has the same key, or `undefined` if it has none.
   *
   * @example
   * const bio = db.sibling(ada, Profile)?.bio
   */
  sibling<P extends Pointer, C extends EntityClass>(
    entity: P,
    Sibling: C & SiblingOf<P, C>,
  ): InstanceType<C> | undefined {
    const [{ handle, key }, sibling] = [this.#registry.locate(entity), this.#registry.bind<C>(Sibling)]
    this.#registry.requireRelation('sibling', handle, sibling)
    return getEntity(sibling, key)
  }

  /**
   * Saves a new child, whose key is the parent's and the next number of the child store.
   *
   * @example
   * const note = db.saveChild(ada, Note, { text: 'Buy bells' })
   */
  saveChild<P extends Pointer, C extends EntityClass>(
    parent: P,
    Child: C & ChildOf<P, C, 'u32' | 'int'>,
    fields: FieldsBesideKey<C>,
  ): InstanceType<C> {
    const [{ handle, key }, child] = [this.#registry.locate(parent), this.#registry.bind<C>(Child)]
    this.#registry.requireRelation('children', handle, child)
    return saveNumbered(child, fields, [key, 0])
  }

  /**
   * An entity's children in one store, in key order.
   *
   * @example
   * const notes = db.children(ada, Note)
   */
  children<P extends Pointer, C extends EntityClass>(parent: P, Child: C & ChildOf<P, C>): InstanceType<C>[] {
    const child = this.#registry.bind<C>(Child)
    return fetchAll(child, childrenClause(child, parent), Infinity)
  }

  /**
   * A child's parent, or `undefined` if it does not exist.
   *
   * @example
   * const author = db.parent(note, User)
   */
  parent<P extends Pointer, C extends EntityClass>(child: P, Parent: C & ChildOf<C, P>): InstanceType<C> | undefined {
    const [{ handle, key }, parent] = [this.#registry.locate(child), this.#registry.bind<C>(Parent)]
    this.#registry.requireRelation('children', parent, handle)
    return getEntity(parent, (key as unknown[] | undefined)?.[0])
  }

  /**
   * Moves a child to another parent, and returns it with its new key. Its descendants, siblings and links move with it,
   * and references to them are updated. A numbered child gets a new number, unless `keepIndex` is set.
   *
   * @example
   * const moved = db.adopt(User.ref('grace@example.com'), note)
   */
  adopt<P extends Pointer, E extends Pointer>(
    newParent: P,
    child: E & ChildOf<P, E>,
    options?: AdoptOptions,
  ): Adopted<E> {
    const keepIndex = checkFlag('keepIndex', checkOptions('adopt', options, ['keepIndex']).keepIndex)
    const { handle } = this.#registry.locate(child)
    this.#registry.requireRelation('children', this.#registry.locate(newParent).handle, handle)
    const { native, id } = this.#connection
    const scratch = this.#request([newParent, child])
    // Decoding the reply runs the class's constructor. If that throws, the transaction undoes the move.
    return atomically(
      this.#connection,
      () => scratch.finish(handle.codec, native.adopt(id, scratch.bytes, scratch.pos, keepIndex)) as Adopted<E>,
    )
  }

  /**
   * Links two entities. Linking the same two under the same name again replaces the behaviours.
   *
   * @example
   * db.link(note, tag, { name: 'topic', onReverseDelete: 'error' })
   */
  link(from: Pointer, to: Pointer, options?: LinkOptions): void {
    const scratch = lease()
    writeLink(scratch, this.#registry.locate(from), this.#registry.locate(to), options)
    this.#send(this.#connection.native.link, scratch)
  }

  /**
   * Removes the links between two entities, in either direction, and returns whether there were any.
   *
   * @example
   * db.unlink(note, tag, { name: 'topic' })
   */
  unlink(a: Pointer, b: Pointer, filter?: LinkFilter): boolean {
    const scratch = this.#request([a, b])
    writeLinkFilter(scratch, filter)
    return this.#send(this.#connection.native.unlink, scratch) > 0
  }

  /**
   * Whether two entities have a link, in either direction.
   *
   * @example
   * db.isLinked(note, tag, { name: ['topic', 'project'] })
   */
  isLinked(a: Pointer, b: Pointer, filter?: LinkFilter): boolean {
    const scratch = this.#request([a, b])
    writeLinkFilter(scratch, filter)
    return this.#send(this.#connection.native.isLinked, scratch)
  }

  /**
   * Every link that touches an entity, with its name and behaviours.
   *
   * @example
   * for (const { to, name } of db.links(note)) console.log(name, to.store, to.key)
   */
  links(entity: Pointer): Link[] {
    return this.#connection.parse(this.#send(this.#connection.native.links, this.#request([entity])))
  }

  /**
   * The entities of one store that a link or a reference joins to `entity`: each once, in key order.
   *
   * @example
   * const tags = db.related(note, Tag)
   */
  related<C extends EntityClass>(entity: Pointer, Other: C, filter?: LinkFilter): InstanceType<C>[] {
    return fetchAll(this.#registry.bind(Other), relatedClause(this.#registry.locate(entity), filter), Infinity)
  }

  /**
   * The first entity that {@link related} would give, or `undefined` if there is none.
   *
   * @example
   * const topic = db.firstRelated(note, Tag, { name: 'topic' })
   */
  firstRelated<C extends EntityClass>(entity: Pointer, Other: C, filter?: LinkFilter): InstanceType<C> | undefined {
    return fetchAll(this.#registry.bind(Other), relatedClause(this.#registry.locate(entity), filter), 1)[0]
  }

  /**
   * Removes entities in one commit, with all that their relations cascade to, and returns the number removed in all. It
   * throws `INTEGRITY` if a relation to an entity that stays forbids that.
   *
   * @example
   * const gone = db.remove(ada, Tag.ref(7))
   */
  remove(...entities: Pointer[]): number {
    return removeEntities(
      this.#connection,
      entities.map((entity) => this.#registry.locate(entity)),
    )
  }

  /**
   * What {@link remove} would remove, and which relations would forbid it. It changes nothing.
   *
   * @example
   * const { removes, blockers } = db.planRemoval(ada)
   */
  planRemoval(...entities: Pointer[]): RemovalPlan {
    return this.#connection.parse(this.#send(this.#connection.native.planRemoval, this.#request(entities)))
  }

  #request(entities: readonly Pointer[]): Scratch {
    const scratch = lease()
    for (const entity of entities) writeLocated(scratch, this.#registry.locate(entity))
    return scratch
  }

  #send<T>(call: (db: number, buffer: Uint8Array, length: number) => T, scratch: Scratch): T {
    const outcome = call(this.#connection.id, scratch.bytes, scratch.pos)
    release(scratch)
    return outcome
  }
}
