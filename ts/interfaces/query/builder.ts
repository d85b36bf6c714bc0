import { badArgument, checkCount, checkIterable } from '../../base/arguments.js'
import { holdsPendingKey } from '../../base/pending-key.js'
import { keepRaw } from '../../base/reactivity.js'
import { isPlainObject, isRecord } from '../../base/values.js'
import { withWriter } from '../../codecs/bytes/writer.js'
import type { KeyPrefix } from '../../codecs/types.js'
import type { EntityDefinition } from '../../entity/definition.js'
import { KeyRef } from '../../entity/ref.js'
import type { CheckReference } from '../../entity/type-checks.js'
import type {
  EntityClass,
  FieldsOf,
  IndexNameOf,
  IndexValueOf,
  InputOf,
  KeyFieldOf,
  KeyInputOf,
  Pointer,
} from '../../entity/types.js'
import type { ChildOf } from '../argument-types.js'
import type { Bounds } from '../bounds.js'
import type { StopOptions } from '../listeners.js'
import type { LinkFilter } from '../relations.js'
import type { Explanation } from '../reports.js'
import type { Answer, Timing } from '../timing.js'
import type { OrderBy, SearchNameOf, SearchOptions, Where } from './conditions.js'
import { schemaOfLiteral } from './members.js'
import { warnOfDirection } from './mistakes.js'
import type { Having, MaybeSorted, SortedBy } from './sorted-by.js'
import { ADD_STEP, EntityArgument, type Step } from './steps.js'

const MOST_PARTS_SENT = 64

/** A value of an index, or for a compound one its leading fields. */
export type Leading<V> = V extends readonly [...infer Rest, unknown]
  ? Rest extends []
    ? V
    : V | Leading<Readonly<Rest>>
  : V

/** What `where` takes for an index: one value, or bounds. */
export type Wanted<C extends EntityClass, Name extends IndexNameOf<C>> =
  Leading<IndexValueOf<C, Name>> | Bounds<Leading<IndexValueOf<C, Name>>>

/** A row that `after` takes: its key, and the fields of the order. */
export type RowAfter<C extends EntityClass> = Partial<FieldsOf<C>> & Pick<FieldsOf<C>, KeyFieldOf<C>>

/**
 * The names of an order that `after` is sure to need. Values are left out, since the core can work them out. It needs no field
 * that comes after the key, and a type does not say which come after it. It is not exported, so that a user's declarations
 * spell it out: they could not import it.
 */
type NeededBy<C extends EntityClass, Name> = [KeyFieldOf<C>] extends [Name] ? never : Name & keyof FieldsOf<C>

/**
 * An order that is sure to have these names. One whose names the compiler cannot work out fails the second half, and
 * so gets the overload of `orderBy` that records no order.
 */
type Naming<C extends EntityClass, Name extends PropertyKey> = Record<Name, unknown> &
  NoInfer<Record<NeededBy<C, Name>, unknown>>

/** The calls that run a query, in a `Query` and a `RemoteQuery`. */
export interface QueryRunner<C extends EntityClass, T extends Timing, Row = InstanceType<C>> {
  toArray(): Answer<T, Row[]>
  first(): Answer<T, Row | undefined>
  count(): Answer<T, number>
  explain(): Answer<T, Explanation>
  update(patch: Partial<InputOf<C>>): Answer<T, number>
  remove(): Answer<T, number>
  watch(onResult: (result: Row[]) => void, options?: StopOptions): () => void
}

/** The store that a query reads. */
export interface QuerySubject {
  readonly definition: EntityDefinition
  /** The open database or the client. Each gets a warning only once. */
  readonly connection: object
}

/**
 * The steps that narrow, order and page a query. Each returns a new query and reads nothing. The order is that of
 * `orderBy`, else of a search, else of the first `where` that names an index, else of the key. `W` is the entity class
 * with the values that `include` has added as further fields.
 */
export abstract class QueryBuilder<C extends EntityClass, W extends EntityClass = C> {
  static {
    keepRaw(QueryBuilder)
  }

  readonly #subject: QuerySubject

  /** @internal */
  constructor(subject: QuerySubject) {
    this.#subject = subject
  }

  /** @internal This query with one more step. It copies the arguments, so that changing them later has no effect. */
  abstract [ADD_STEP](step: Step): this

  /**
   * Keeps the entities whose key is within bounds.
   *
   * @example
   * db.store(Tag).query().range({ gte: 10, lt: 20 })
   */
  range(bounds: Bounds<KeyInputOf<C>, KeyPrefix<KeyInputOf<C>>>): this {
    return this[ADD_STEP]({ name: 'range', args: [bounds] })
  }

  /**
   * Keeps the entities that have one of these keys.
   *
   * @example
   * db.store(Tag).query().keys([3, 1, 2])
   */
  keys(keys: Iterable<KeyInputOf<C>>): this {
    const list = [...checkIterable('The argument of keys', keys)]
    checkKeys(this.#subject.definition, list)
    return this[ADD_STEP]({ name: 'keys', args: [list] })
  }

  /**
   * Keeps the children of an entity.
   *
   * @example
   * db.store(Note).query().childOf(ada)
   */
  childOf<P extends Pointer>(parent: P & ChildOf<P, C>): this {
    return this[ADD_STEP]({ name: 'childOf', args: [new EntityArgument(parent, 'key')] })
  }

  /**
   * Keeps what `db.related(other, …)` gives: the entities that a link or a reference joins to `other`.
   *
   * @example
   * db.store(Note).query().relatedTo(tag, { name: 'topic' })
   */
  relatedTo(other: Pointer, filter?: LinkFilter): this {
    return this[ADD_STEP]({ name: 'relatedTo', args: [new EntityArgument(other, 'key'), filter] })
  }

  /**
   * Keeps the entities below `start`, at any depth: those whose `field` refers to it, those that refer to these, and so
   * on. The field must be a reference from the store to itself. `start` is left out, even in a cycle.
   *
   * @example
   * class Folder extends Entity('folder', { id: t.u32, parentId: t.option(t.u32) }) {}
   * db.store(Folder).query().descendantsOf(Folder.ref(7), 'parentId')
   */
  descendantsOf<Field extends keyof FieldsOf<C> & string>(
    start: Pointer<C>,
    field: Field & NoInfer<CheckReference<C, Field, C>>,
  ): this {
    return this[ADD_STEP]({ name: 'descendantsOf', args: [new EntityArgument(start, 'key'), field] })
  }

  /**
   * Keeps the entities above `start`: the one that its `field` refers to, the one that this refers to, and so on. The
   * field must be a reference from the store to itself. `start` is left out, even in a cycle.
   *
   * @example
   * class Folder extends Entity('folder', { id: t.u32, parentId: t.option(t.u32) }) {}
   * db.store(Folder).query().ancestorsOf(Folder.ref(7), 'parentId')
   */
  ancestorsOf<Field extends keyof FieldsOf<C> & string>(
    start: Pointer<C>,
    field: Field & NoInfer<CheckReference<C, Field, C>>,
  ): this {
    return this[ADD_STEP]({ name: 'ancestorsOf', args: [new EntityArgument(start, 'key'), field] })
  }

  /**
   * Keeps the entities whose fields meet a condition. pulka picks the indexes, and they never change the result.
   *
   * @example
   * users.query().where({ age: { gte: 18 }, OR: [{ name: 'Ada' }, { email: { suffix: '.org' } }] })
   */
  where(condition: Where<W>): this
  /**
   * Keeps the entities whose value in an index equals `wanted`, or lies within its bounds.
   *
   * @example
   * class Person extends Entity('person', { id: t.u32, age: t.u8 }, { indexes: { byAge: 'age' } }) {}
   * db.store(Person).query().where('byAge', { gte: 18 })
   */
  where<Name extends IndexNameOf<C>>(index: Name, wanted: Wanted<C, Name>): this
  where(first: unknown, wanted?: unknown): this {
    const namesIndex = typeof first === 'string' || wanted !== undefined
    return this[ADD_STEP]({ name: 'where', args: namesIndex ? [first, wanted] : [first] })
  }

  /**
   * Keeps the entities that have the words of `input` in a search index, and sorts them best first. The input is text,
   * never syntax, and its last word may be incomplete.
   *
   * @example
   * class Post extends Entity('post', { id: t.u32, body: t.string }, { indexes: { text: { search: ['body'] } } }) {}
   * const best = db.store(Post).query().search('text', 'winter tri').limit(20).toArray()
   */
  search(index: SearchNameOf<C>, input: string, options?: SearchOptions): this {
    return this[ADD_STEP]({ name: 'search', args: [index, asText(input), options] })
  }

  /**
   * Sorts by one index in ascending order, and then by key. {@link reverse} makes the order descending.
   *
   * @example
   * class Person extends Entity('person', { id: t.u32, age: t.u8 }, { indexes: { byAge: 'age' } }) {}
   * const youngest = db.store(Person).query().orderBy('byAge').first()
   */
  orderBy(index: IndexNameOf<C>): this
  /**
   * Sorts by fields, and then by key. A second call adds its fields to those of the first. Nulls are the lowest values.
   *
   * @example
   * const oldest = users.query().orderBy({ age: 'desc', name: 'asc' }).limit(10).toArray()
   */
  orderBy<Name extends keyof FieldsOf<W>>(fields: OrderBy<W> & Naming<C, Name>): this & SortedBy<NeededBy<C, Name>>
  // The compiler reports a mistake against the last overload, so this one takes both forms.
  /** Sorts by fields that are chosen at run time, or by an index. */
  orderBy(by: OrderBy<W> | OrderBy<C> | IndexNameOf<C>): this
  orderBy(by: unknown, ...more: unknown[]): this {
    const query = this[ADD_STEP]({ name: 'orderBy', args: [by] })
    if (typeof by === 'object' && more.length > 0)
      throw badArgument('A second argument of orderBy', 'left out', more[0])
    warnOfDirection(this.#subject.connection, this.#subject.definition.name, by, more)
    return query
  }

  /**
   * Reverses the order. `offset`, `limit` and `after` apply to the reversed order.
   *
   * @example
   * const newest = db.store(Tag).query().reverse().first()
   */
  reverse(): this {
    return this[ADD_STEP]({ name: 'reverse', args: [] })
  }

  /**
   * Skips the first `count` entities. Its time grows with `count`, so prefer {@link after} for deep pages.
   *
   * @example
   * users.query().offset(20).limit(10)
   */
  offset(count: number): this {
    return this[ADD_STEP]({ name: 'offset', args: [checkCount('An offset', count)] })
  }

  /**
   * Keeps at most `count` entities.
   *
   * @example
   * users.query().limit(10)
   */
  limit(count: number): this {
    return this[ADD_STEP]({ name: 'limit', args: [checkCount('A limit', count)] })
  }

  /**
   * Starts after an entity's place in the order. It works even if that entity has since been removed. It takes a ref
   * too.
   *
   * @example
   * const nextPage = users.query().after(ada).limit(10).toArray()
   */
  after(entity: Pointer<C>): this
  /**
   * Starts after a row's place in the order. The row needs the key, and the fields and the values of the order.
   *
   * @example
   * const older = users.query().orderBy({ age: 'asc' }).after({ email: 'ada@example.com', age: 36 })
   */
  after<Field extends PropertyKey = never, Given extends PropertyKey = never>(
    this: MaybeSorted<Field>,
    row: Pointer<C> | (RowAfter<W> & Having<NoInfer<Field>, Given>),
  ): this
  after(entity: Pointer<C> | RowAfter<W>): this {
    const isField = ([name]: [string, unknown]): boolean => Object.hasOwn(this.#subject.definition.fields, name)
    const entries = isRecord(entity) && KeyRef.definitionOf(entity) === undefined ? Object.entries(entity) : []
    const row = isPlainObject(entity)
      ? Object.fromEntries(entries.filter(isField))
      : new EntityArgument(entity, 'fields')
    // A later `include` may yet make any of these a value of the order.
    const members = entries.filter((entry) => !isField(entry) && isSmallData(entry[1]))
    return this[ADD_STEP]({ name: 'after', args: members.length > 0 ? [row, Object.fromEntries(members)] : [row] })
  }
}

/** Whether a client could send it, at little cost. That leaves out a row's included entities, and long lists. */
function isSmallData(value: unknown): boolean {
  const parts = [value]
  for (const part of parts) {
    if (Array.isArray(part) || isPlainObject(part)) {
      const inner = Object.values(part)
      if (parts.length + inner.length > MOST_PARTS_SENT) return false
      parts.push(...inner)
    } else if (schemaOfLiteral(part) === undefined) {
      return false
    }
  }
  return true
}

/** What someone has typed may end in half a character, which no request can carry. It is no word, so it can go. */
export function asText(text: unknown): unknown {
  return typeof text === 'string' ? text.replace(/[\ud800-\udfff]/gu, '\ufffd') : text
}

/** Lets a client refuse a bad key as `INVALID_KEY` before it tries to send it. */
function checkKeys({ keyCodec }: EntityDefinition, keys: readonly unknown[]): void {
  withWriter((unused) => {
    for (const key of keys) {
      if (!holdsPendingKey(key)) keyCodec.write(unused, key)
      unused.pos = 0
    }
  })
}
