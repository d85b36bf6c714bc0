import { PulkaError } from '../../../base/errors.js'
import type { EntityClass, InputOf } from '../../../entity/types.js'
import { checkRemoveArguments } from '../../../interfaces/query/mistakes.js'
import { includeStep, type Members, QueryJoins, type Relatives } from '../../../interfaces/query/relatives.js'
import { ADD_STEP, ASK, type Ask, type Step } from '../../../interfaces/query/steps.js'
import type { WithValues } from '../../../interfaces/query/values.js'
import { encodeArgument } from '../argument-codec.js'
import type { WireQuery } from '../protocol.js'
import type { Collector } from './collector.js'
import type { StoreModel } from './model.js'
import type { Pending } from './outcome.js'
import { StoreWrites } from './store-writes.js'

/** The writes of a batch to one store. It comes from `batch.store`. */
export class BatchStore<C extends EntityClass> extends StoreWrites<C, 'batch'> {
  readonly #collector: Collector
  readonly #store: StoreModel<C>

  /** @internal */
  constructor(collector: Collector, store: StoreModel<C>) {
    super(collector, store)
    this.#collector = collector
    this.#store = store
  }

  /** Starts a query that ends in `update` or `remove`. It sees the batch's earlier writes. */
  query(): BatchQuery<C> {
    return new BatchQuery(this.#collector, this.#store, [])
  }
}

/** The entities that one write of a batch changes or removes. It has the steps of a client's query, and cannot be read. */
export class BatchQuery<C extends EntityClass, W extends EntityClass = C> extends QueryJoins<C, 'async', W> {
  /** A batch cannot read. */
  declare readonly sum: never
  /** A batch cannot read. */
  declare readonly avg: never
  /** A batch cannot read. */
  declare readonly min: never
  /** A batch cannot read. */
  declare readonly max: never
  /** A batch cannot read. */
  declare readonly distinct: never
  /** A batch cannot read. */
  declare readonly groupBy: never
  readonly #collector: Collector
  readonly #store: StoreModel<C>
  readonly #query: WireQuery

  /** @internal */
  constructor(collector: Collector, store: StoreModel<C>, steps: WireQuery['steps']) {
    super({ definition: store.definition, connection: collector.model })
    this.#collector = collector
    this.#store = store
    this.#query = { store: store.name, steps }
  }

  /** @internal */
  [ADD_STEP]({ name, args }: Step): this {
    const step = { name, args: encodeArgument(args, this.#collector) }
    return new BatchQuery(this.#collector, this.#store, [...this.#query.steps, step]) as this
  }

  /** @internal */
  [ASK]({ name }: Ask): never {
    throw new PulkaError(
      'INVALID_VALUE',
      `A batch cannot read, so its query has no ${name}(). End it with update or remove`,
    )
  }

  /** Adds values to each row, which later steps can use like fields. */
  include<M extends Members>(members: (entity: Relatives<W>) => M): BatchQuery<C, WithValues<W, M>> {
    return this[ADD_STEP](includeStep(members)) as never
  }

  /** Changes some fields of every entity of the result, and gives their number. */
  update(patch: Partial<InputOf<C>>): Pending<number> {
    return this.#collector.submit<number>(() => {
      const fields = this.#collector.fields(this.#store, 'fields', patch)
      return { write: { type: 'updateAll', value: { query: this.#query, fields } } }
    })
  }

  /** Removes every entity of the result, with all that their relations cascade to. It gives the size of the result. */
  remove(): Pending<number>
  remove(...given: unknown[]): Pending<number> {
    checkRemoveArguments(given)
    return this.#collector.submit<number>(() => ({ write: { type: 'removeAll', value: this.#query } }))
  }
}
