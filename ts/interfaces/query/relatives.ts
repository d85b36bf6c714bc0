// The steps that follow relations. A query on relatives is a query too, and has these steps itself.

import { badArgument, checkFunction } from '../../base/arguments.js'
import { isPlainObject, quote } from '../../base/values.js'
import type { EntityDefinition } from '../../entity/definition.js'
import { definitionOf } from '../../entity/lookup.js'
import type { CheckReference } from '../../entity/type-checks.js'
import type { EntityClass, FieldsOf } from '../../entity/types.js'
import type { ChildOf, SiblingOf } from '../argument-types.js'
import type { LinkFilter } from '../relations.js'
import type { Timing } from '../timing.js'
import { ADD_STEP, ALL_ROWS, ASK, type Ask, type Join, type Step, StoreArgument } from './steps.js'
import { type FieldOf, type Includable, QueryTotals } from './totals.js'

/** What the function of `include` returns: the members to add, by name. None may be named like a field. */
export type Members = Record<string, Includable>

/** A row with the members that `include` has added. */
export type Including<Row, M> = Row & { -readonly [K in keyof M]: M[K] extends Includable<infer Value> ? Value : never }

/** A row with only the fields `K`, and the members that `include` has added. */
export type Selecting<C extends EntityClass, Row, K extends FieldOf<C>> = {
  [P in K | Exclude<keyof Row, keyof InstanceType<C>>]: P extends K ? FieldsOf<C>[P] : Row[P & keyof Row]
} & {}

/** The conditions on an entity's relatives. */
export abstract class QueryJoins<C extends EntityClass, T extends Timing | 'member'> extends QueryTotals<C, T> {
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

/** The join behind each relative query and each of their aggregates. */
const JOIN = Symbol('join')

function joinOf(what: string, value: unknown): Join {
  const join = (value as { [JOIN]?: Join } | null | undefined)?.[JOIN]
  if (join === undefined) throw badArgument(what, 'a relation, such as entity.children(Note)', value)
  return join
}

function conditionStep(name: 'whereHas' | 'whereHasNo', build: (entity: never) => unknown): Step {
  const built = checkFunction(`The argument of ${name}`, build)(RELATIVES as never)
  return { name, args: [joinOf(`What the function of ${name} returns`, built)] }
}

export function includeStep(build: (entity: never) => unknown): Step {
  const members = checkFunction('The argument of include', build)(RELATIVES as never)
  if (!isPlainObject(members) || JOIN in members) {
    throw badArgument('What the function of include returns', 'an object, such as ({ notes: … })', members)
  }
  const entries = Object.entries(members).map(([name, value]) => [name, joinOf(`The member ${quote(name)}`, value)])
  return { name: 'include', args: entries }
}

/**
 * Some of an entity's relatives, inside `include` or `whereHas`. It takes the steps and the aggregates of a query. As a
 * member it is a list, or if `Many` is false one row or `null`.
 */
export class RelativeQuery<C extends EntityClass, Many extends boolean = boolean, Row = InstanceType<C>>
  extends QueryJoins<C, 'member'>
  implements Includable
{
  /** For inference only. */
  declare readonly '~value': Many extends true ? Row[] : Row | null
  /** @internal */
  readonly [JOIN]: Join
  readonly #definition: EntityDefinition

  /** @internal */
  constructor(definition: EntityDefinition, join: Join) {
    super({ definition, connection: definition })
    this.#definition = definition
    this[JOIN] = join
  }

  /** @internal */
  [ADD_STEP](step: Step): this {
    return new RelativeQuery(this.#definition, { ...this[JOIN], steps: [...this[JOIN].steps, step] }) as this
  }

  /** @internal */
  [ASK](ask: Ask): unknown {
    return { [JOIN]: { ...this[JOIN], ask } }
  }

  /** Adds members to each of these relatives, as a query's `include` does. */
  include<M extends Members>(members: (entity: Relatives<C>) => M): RelativeQuery<C, Many, Including<Row, M>> {
    return this[ADD_STEP](includeStep(members)) as never
  }

  /** Gives plain objects with only these fields, as a query's `select` does. */
  select<K extends FieldOf<C>>(...fields: K[]): RelativeQuery<C, Many, Selecting<C, Row, K>> {
    return this[ADD_STEP]({ name: 'select', args: fields }) as never
  }

  /** The first of these relatives, or `null` if there is none. */
  first(): Includable<Row | null> {
    return this[ASK](FIRST_ROW) as never
  }

  /** The number of these relatives. */
  count(): Includable<number> {
    return this[ASK]({ name: 'count', args: [] }) as never
  }
}

const FIRST_ROW: Ask = { name: 'first', args: [] }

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
}

function follow(kind: Join['kind'], entity: EntityClass, by: unknown, ask: Ask): RelativeQuery<EntityClass> {
  return new RelativeQuery(definitionOf(entity), { kind, store: new StoreArgument(entity), by, steps: [], ask })
}

const RELATIVES = Object.freeze({
  reference: (field: string, Target: EntityClass) => follow('reference', Target, field, FIRST_ROW),
  referrers: (Holder: EntityClass, field: string) => follow('referrers', Holder, field, ALL_ROWS),
  parent: (Parent: EntityClass) => follow('parent', Parent, undefined, FIRST_ROW),
  children: (Child: EntityClass) => follow('children', Child, undefined, ALL_ROWS),
  sibling: (Sibling: EntityClass) => follow('sibling', Sibling, undefined, FIRST_ROW),
  related: (Other: EntityClass, filter?: LinkFilter) => follow('related', Other, filter, ALL_ROWS),
} satisfies Record<Join['kind'], unknown>)
