// The steps that follow relations. A query on relatives is a query too, and has these steps itself.

import { badArgument, checkFunction } from '../../base/arguments.js'
import { PulkaError } from '../../base/errors.js'
import { isPlainObject, quote } from '../../base/values.js'
import type { EntityDefinition } from '../../entity/definition.js'
import { definitionOf } from '../../entity/lookup.js'
import type { CheckReference } from '../../entity/type-checks.js'
import type { EntityClass, FieldsOf } from '../../entity/types.js'
import type { ChildOf, SiblingOf } from '../argument-types.js'
import type { LinkFilter } from '../relations.js'
import type { Timing } from '../timing.js'
import {
  ADD_STEP,
  ALL_ROWS,
  ASK,
  type Ask,
  COUNT,
  FIRST,
  type Join,
  type Member,
  MOST_NESTED_RELATIONS,
  type Step,
  StoreArgument,
} from './steps.js'
import { type FieldOf, type Membership, type Missing, QueryTotals } from './totals.js'
import {
  commonLevel,
  type FormOfField,
  type Includable,
  LEVEL,
  type Literal,
  MEMBER,
  type TypeOfLiteral,
  Value,
  type WithValues,
} from './values.js'

/** What the function of `include` returns: the members to add, by name. None may be named like a field. */
export type Members = Record<string, Includable>

/** A row with the members that `include` has added. */
export type Including<Row, M> = Row & { -readonly [K in keyof M]: M[K] extends Includable<infer Value> ? Value : never }

/** A row with only the fields `K`, and the members that `include` has added. */
export type Selecting<C extends EntityClass, Row, K extends FieldOf<C>> = {
  [P in K | Exclude<keyof Row, keyof InstanceType<C>>]: P extends K ? FieldsOf<C>[P] : Row[P & keyof Row]
} & {}

/** The conditions on an entity's relatives. */
export abstract class QueryJoins<
  C extends EntityClass,
  T extends Timing | Membership,
  W extends EntityClass = C,
> extends QueryTotals<C, T, W> {
  /**
   * Keeps the entities that have at least one such relative.
   *
   * @example
   * users.query().whereHas((user) => user.children(Note).where({ text: { contains: 'bells' } }))
   */
  whereHas(relatives: (entity: Relatives<C>) => Includable<object | null>): this {
    return this[ADD_STEP](conditionStep('whereHas', relatives))
  }

  /**
   * Keeps the entities that have no such relative.
   *
   * @example
   * users.query().whereHasNo((user) => user.sibling(Profile))
   */
  whereHasNo(relatives: (entity: Relatives<C>) => Includable<object | null>): this {
    return this[ADD_STEP](conditionStep('whereHasNo', relatives))
  }
}

/** How many functions of `include` and `whereHas` are running. */
let running = 0

/** Calls the function that a step takes, with an object that stands for each entity. */
function callWithEntity(step: string, build: (entity: never) => unknown): unknown {
  checkFunction(`The argument of ${step}`, build)
  entities[running] ??= entityAt(running)
  try {
    return build(entities[running++] as never)
  } finally {
    running--
  }
}

function memberOf(what: string, expected: string, built: unknown): Member {
  const member = (built as Partial<Value> | null | undefined)?.[MEMBER]
  if (member === undefined) throw badArgument(what, expected, built)
  if ('op' in member || member.ask.name === 'member') commonLevel((built as Value)[LEVEL], running)
  return member
}

const A_RELATION = 'a relation, such as entity.children(Note)'

function conditionStep(name: 'whereHas' | 'whereHasNo', build: (entity: never) => unknown): Step {
  const [what, built] = [`What the function of ${name} returns`, callWithEntity(name, build)]
  /** To have a relative's relative is to have a relative that has one. */
  const nested = (member: Member): Join => {
    if ('op' in member) throw badArgument(what, A_RELATION, built)
    if (member.ask.name !== 'member') return member
    if (!TO_ONE.includes(member.kind)) throw badArgument(what, 'a relation that does not go on from first()', built)
    const step: Step = { name: 'whereHas', args: [nested(member.ask.args[0] as Member)] }
    return { ...member, steps: [...member.steps, step], ask: FIRST }
  }
  return { name, args: [nested(memberOf(what, A_RELATION, built))] }
}

export function includeStep(build: (entity: never) => unknown): Step {
  const members = callWithEntity('include', build)
  if (!isPlainObject(members)) {
    throw badArgument('What the function of include returns', 'an object, such as ({ notes: … })', members)
  }
  const entries = Object.entries(members).map(([name, built]) => [
    name,
    memberOf(`The member ${quote(name)}`, `${A_RELATION}, or a value`, built),
  ])
  return { name: 'include', args: entries }
}

/** Where a relation starts: at each entity of a query, or at a relative of it. */
interface Start {
  readonly level: number
  /** The joins that lead from that entity to the start. */
  readonly path: readonly Join[]
}

/** A member of the start, as a member of the entity. */
function through({ path }: Start, member: Member): Member {
  return path.reduceRight<Member>((inner, join) => ({ ...join, ask: { name: 'member', args: [inner] } }), member)
}

/** Makes a call compile only on a single relative. */
type OnlyOne<Many> = Many extends true ? 'This is a list: take one of it with first(), or use an aggregate' : unknown

/** The relatives of a relative. */
type Further<C extends EntityClass, Many extends boolean> = RelativeQuery<
  C,
  Many,
  InstanceType<C>,
  C,
  'optional member'
>

/** One of a list of relatives. */
type FirstRelative<C extends EntityClass, Row, W extends EntityClass> = Includable<Row | null> &
  Pick<RelativeQuery<C, false, Row, W>, 'field' | Join['kind']>

/**
 * Some of an entity's relatives, inside `include` or `whereHas`. It takes the steps and the aggregates of a query. As a
 * member it is a list, or if `Many` is false one row or `null`. A single relative has fields, and relatives of its own.
 * Those are `null` where it is missing.
 */
export class RelativeQuery<
    C extends EntityClass,
    Many extends boolean = boolean,
    Row = InstanceType<C>,
    // biome-ignore lint/suspicious/noTsIgnore: whether this is an error depends on the user's compiler
    /** @ts-ignore A query with more values can stand for one with fewer. */
    out W extends EntityClass = C,
    T extends Membership = 'member',
  >
  extends QueryJoins<C, T, W>
  implements Includable
{
  /** For inference only. */
  declare readonly '~value': Many extends true ? Row[] | Missing<T> : Row | null
  readonly #definition: EntityDefinition
  readonly #join: Join
  readonly #start: Start

  /** @internal */
  constructor(definition: EntityDefinition, join: Join, start: Start) {
    super({ definition, connection: definition })
    this.#definition = definition
    this.#join = join
    this.#start = start
  }

  /** @internal */
  get [MEMBER](): Member {
    return through(this.#start, this.#join)
  }

  /** @internal */
  get [LEVEL](): number {
    return this.#start.level
  }

  /** @internal */
  [ADD_STEP](step: Step): this {
    const join = { ...this.#join, steps: [...this.#join.steps, step] }
    return new RelativeQuery(this.#definition, join, this.#start) as never
  }

  /** @internal */
  [ASK](ask: Ask): unknown {
    return new Value(through(this.#start, { ...this.#join, ask }), this.#start.level)
  }

  /** What stands for this relative, as the argument of `include` does for an entity. */
  #asEntity(method: string): EachEntity {
    const [join, { level, path }] = [this.#join, this.#start]
    if (join.ask.name !== 'first') {
      throw new PulkaError('INVALID_VALUE', `${method}() needs one relative, and ${join.kind}() is a list. Use first()`)
    }
    if (path.length >= MOST_NESTED_RELATIONS) {
      const limit = MOST_NESTED_RELATIONS
      throw new PulkaError('LIMIT_EXCEEDED', `Relations may nest ${limit} levels deep`, { limit })
    }
    return entityFrom({ level, path: [...path, join] })
  }

  /** Adds members to each of these relatives, as a query's `include` does. */
  include<M extends Members>(
    members: (entity: NoInfer<Relatives<W>>) => M,
  ): RelativeQuery<C, Many, Including<Row, M>, WithValues<W, M>, T> {
    return this[ADD_STEP](includeStep(members)) as never
  }

  /** Gives plain objects with only these fields, as a query's `select` does. */
  select<K extends FieldOf<W>>(...fields: K[]): RelativeQuery<C, Many, Selecting<W, Row, K>, W, T> {
    return this[ADD_STEP]({ name: 'select', args: fields }) as never
  }

  /** The first of these relatives, or `null` if there is none. */
  first(): FirstRelative<C, Row, W> {
    return new RelativeQuery(this.#definition, { ...this.#join, ask: FIRST }, this.#start) as never
  }

  /** The number of these relatives. */
  count(): Value<number | Missing<T>, 'int'> {
    return this[ASK](COUNT) as never
  }

  /**
   * A field of this relative, with its collation.
   *
   * @example
   * db.store(Note).query().include((note) => ({ author: note.parent(User).field('name') })).orderBy({ author: 'asc' })
   */
  field<K extends FieldOf<W>>(name: K & OnlyOne<Many>): Value<FieldsOf<W>[K] | null, FormOfField<W, K>> {
    return this.#asEntity('field').field(name) as never
  }

  /** The entity that a field of this relative refers to. */
  reference<Field extends FieldOf<C>, To extends EntityClass>(
    field: Field & OnlyOne<Many>,
    Target: To & NoInfer<CheckReference<C, Field, To>>,
  ): Further<To, false> {
    return this.#asEntity('reference').reference(field, Target) as never
  }

  /** The entities whose field refers to this relative. */
  referrers<From extends EntityClass, Field extends FieldOf<From>>(
    Holder: From & OnlyOne<Many>,
    field: Field & NoInfer<CheckReference<From, Field, C>>,
  ): Further<From, true> {
    return this.#asEntity('referrers').referrers(Holder, field) as never
  }

  /** The parent of this relative. */
  parent<P extends EntityClass>(Parent: P & NoInfer<ChildOf<P, C>> & OnlyOne<Many>): Further<P, false> {
    return this.#asEntity('parent').parent(Parent) as never
  }

  /** The children of this relative in one store. */
  children<K extends EntityClass>(Child: K & NoInfer<ChildOf<C, K>> & OnlyOne<Many>): Further<K, true> {
    return this.#asEntity('children').children(Child) as never
  }

  /** The sibling of this relative in another store. */
  sibling<S extends EntityClass>(Sibling: S & NoInfer<SiblingOf<C, S>> & OnlyOne<Many>): Further<S, false> {
    return this.#asEntity('sibling').sibling(Sibling) as never
  }

  /** The entities of one store that a link or a reference joins to this relative. */
  related<O extends EntityClass>(Other: O & OnlyOne<Many>, filter?: LinkFilter): Further<O, true> {
    return this.#asEntity('related').related(Other, filter) as never
  }
}

/** Stands for each entity of a query, in the function that `include` or `whereHas` takes. */
export interface Relatives<C extends EntityClass> {
  /** The entity that a field refers to. */
  reference<Field extends FieldOf<C>, To extends EntityClass>(
    field: Field,
    Target: To & NoInfer<CheckReference<C, Field, To>>,
  ): RelativeQuery<To, false>
  /** The entities whose field refers to this one. */
  referrers<From extends EntityClass, Field extends FieldOf<From>>(
    Holder: From,
    field: Field & NoInfer<CheckReference<From, Field, C>>,
  ): RelativeQuery<From, true>
  /** Its parent. */
  parent<P extends EntityClass>(Parent: P & NoInfer<ChildOf<P, C>>): RelativeQuery<P, false>
  /** Its children in one store. */
  children<K extends EntityClass>(Child: K & NoInfer<ChildOf<C, K>>): RelativeQuery<K, true>
  /** Its sibling in another store. */
  sibling<S extends EntityClass>(Sibling: S & NoInfer<SiblingOf<C, S>>): RelativeQuery<S, false>
  /** The entities of one store that a link or a reference joins to it, as `db.related` gives them. */
  related<O extends EntityClass>(Other: O, filter?: LinkFilter): RelativeQuery<O, true>
  /** One of its own fields, or a value of an earlier `include`, to calculate with. */
  field<K extends FieldOf<C>>(name: K): Value<FieldsOf<C>[K], FormOfField<C, K>>
  /** A literal, to start a calculation with. */
  value<L extends Literal>(literal: L): Value<TypeOfLiteral<L>, 'f64'>
}

/** `Relatives`, without its types. */
type EachEntity = Record<keyof Relatives<EntityClass>, (first: unknown, second?: unknown) => unknown>

const TO_ONE: readonly Join['kind'][] = ['reference', 'parent', 'sibling']

function entityFrom(start: Start): EachEntity {
  const follow = (kind: Join['kind'], entity: unknown, by?: unknown): unknown => {
    const [store, ask] = [new StoreArgument(entity as EntityClass), TO_ONE.includes(kind) ? FIRST : ALL_ROWS]
    return new RelativeQuery(definitionOf(entity), { kind, store, by, steps: [], ask }, start)
  }
  return {
    reference: (field, Target) => follow('reference', Target, field),
    referrers: (Holder, field) => follow('referrers', Holder, field),
    parent: (Parent) => follow('parent', Parent),
    children: (Child) => follow('children', Child),
    sibling: (Sibling) => follow('sibling', Sibling),
    related: (Other, filter) => follow('related', Other, filter),
    field: (name) => new Value(through(start, { op: 'field', name: name as string }), start.level),
    value: (value) => new Value({ op: 'literal', value }),
  }
}

/** The argument of the functions at each level. */
const entities: EachEntity[] = []

const entityAt = (level: number): EachEntity => Object.freeze(entityFrom({ level, path: [] }))
