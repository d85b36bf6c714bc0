// What `query.async()` gives, for a database and for a client.

import { checkOptions } from '../../base/arguments.js'
import { PulkaError } from '../../base/errors.js'
import type { EntityClass, FieldsOf } from '../../entity/types.js'
import { checkSignal } from '../listeners.js'
import type { Explanation } from '../reports.js'
import type { QuerySubject } from './builder.js'
import { QueryJoins } from './relatives.js'
import { ADD_STEP, ALL_ROWS, ASK, type Ask, COUNT, FIRST, type Step } from './steps.js'
import type {
  Aggregate,
  FieldOf,
  Group,
  Grouping,
  GroupOfElements,
  GroupOptions,
  NumberFieldOf,
  Sum,
} from './totals.js'

/** The options of `query.async`. */
export interface AsyncOptions {
  /** Stops the query when it aborts. The promise then rejects with its reason. */
  readonly signal?: AbortSignal
}

/**
 * The calls that read a query's result, each run off the event loop and answered with a promise. It comes from
 * `query.async()`. Each call reads the last commit as of that call.
 */
export interface AsyncQuery<
  // biome-ignore lint/suspicious/noTsIgnore: whether this is an error depends on the user's compiler
  /** @ts-ignore A query with more values can stand for one with fewer. */
  out C extends EntityClass,
  Row = InstanceType<C>,
> {
  /** The whole result. A large one is decoded a few milliseconds at a time. */
  toArray(): Promise<Row[]>
  /** The first row of the result, or `undefined` if it is empty. */
  first(): Promise<Row | undefined>
  /** The number of rows in the result. */
  count(): Promise<number>
  /** The sum of a field, or 0 if there are no values. */
  sum<K extends NumberFieldOf<C>>(field: K): Promise<Sum<FieldsOf<C>[K]>>
  /** The mean of a field, or `null` if there are no values. */
  avg(field: NumberFieldOf<C>): Promise<number | null>
  /** The least value of a field, or `null` if there are no values. */
  min<K extends FieldOf<C>>(field: K): Promise<FieldsOf<C>[K] | null>
  /** The greatest value of a field, or `null` if there are no values. */
  max<K extends FieldOf<C>>(field: K): Promise<FieldsOf<C>[K] | null>
  /** Each value that a field has, once and in ascending order. */
  distinct<K extends FieldOf<C>>(field: K): Promise<FieldsOf<C>[K][]>
  /** One object for each combination of values that some fields have, with those values and the named aggregates. */
  groupBy<By extends FieldOf<C>, const Aggregates extends Record<string, Aggregate<C>> = Record<never, never>>(
    fields: By | readonly By[],
    aggregates?: Aggregates,
    options?: NoInfer<GroupOptions<Group<C, By, Aggregates>>>,
  ): Promise<Group<C, By, Aggregates>[]>
  /** With `{ each: list }` among the fields, a row counts once for each different element of that list. */
  groupBy<const By extends Grouping<C>, const Aggregates extends Record<string, Aggregate<C>> = Record<never, never>>(
    fields: By | readonly By[],
    aggregates?: Aggregates,
    options?: NoInfer<GroupOptions<GroupOfElements<C, By, Aggregates>>>,
  ): Promise<GroupOfElements<C, By, Aggregates>[]>
  /** Runs the query, and says how it found its rows. */
  explain(): Promise<Explanation>
}

/** Runs one query elsewhere. Each call starts it before it returns, and fails only by rejecting. */
export interface AsyncRunner {
  /** The decoded answer. */
  ask(ask: Ask, signal: AbortSignal | undefined): Promise<unknown>
  explain(signal: AbortSignal | undefined): Promise<Explanation>
}

/** A query whose every answer is a promise: one of a client, or one that `async()` gave. */
export abstract class PromisedQuery<
  C extends EntityClass,
  Row = InstanceType<C>,
  W extends EntityClass = C,
> extends QueryJoins<C, 'async', W> {
  /** Runs the query, and gives the whole result. */
  toArray(): Promise<Row[]> {
    return this[ASK](ALL_ROWS) as Promise<Row[]>
  }

  /** The first entity of the result, or `undefined` if it is empty. */
  async first(): Promise<Row | undefined> {
    return ((await this[ASK](FIRST)) ?? undefined) as Row | undefined
  }

  /** The number of entities in the result. */
  count(): Promise<number> {
    return this[ASK](COUNT) as Promise<number>
  }
}

class RunningElsewhere<C extends EntityClass, Row> extends PromisedQuery<C, Row> implements AsyncQuery<C, Row> {
  readonly #runner: AsyncRunner
  readonly #signal: AbortSignal | undefined

  constructor(subject: QuerySubject, runner: AsyncRunner, signal: AbortSignal | undefined) {
    super(subject)
    this.#runner = runner
    this.#signal = signal
  }

  [ADD_STEP]({ name }: Step): never {
    throw new PulkaError('INVALID_VALUE', `Call ${name}() before async(), which only the call that reads may follow`)
  }

  [ASK](ask: Ask): Promise<unknown> {
    return this.#runner.ask(ask, this.#signal)
  }

  explain(): Promise<Explanation> {
    return this.#runner.explain(this.#signal)
  }
}

/** Checks the options of `query.async`, and gives its result. */
export function asyncQuery<C extends EntityClass, Row>(
  subject: QuerySubject,
  runner: AsyncRunner,
  options: AsyncOptions | undefined,
): AsyncQuery<C, Row> {
  const { signal } = checkOptions('async', options, ['signal'])
  checkSignal(signal)
  return new RunningElsewhere<C, Row>(subject, runner, signal)
}
