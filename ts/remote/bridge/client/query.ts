import type { EntityClass, InputOf } from '../../../entity/types.js'
import type { StopOptions } from '../../../interfaces/listeners.js'
import {
  type AsyncOptions,
  type AsyncQuery,
  type AsyncRunner,
  asyncQuery,
  PromisedQuery,
} from '../../../interfaces/query/async.js'
import type { QueryRunner } from '../../../interfaces/query/builder.js'
import { checkRemoveArguments } from '../../../interfaces/query/mistakes.js'
import {
  type Including,
  includeStep,
  type Members,
  type Relatives,
  type Selecting,
} from '../../../interfaces/query/relatives.js'
import type { KeepingOrder, MaybeSorted } from '../../../interfaces/query/sorted-by.js'
import { ADD_STEP, ALL_ROWS, ASK, type Ask, type Step } from '../../../interfaces/query/steps.js'
import type { FieldOf } from '../../../interfaces/query/totals.js'
import type { MoreValues, UnstatedValues, Widened } from '../../../interfaces/query/values.js'
import type { Explanation } from '../../../interfaces/reports.js'
import { encodeArgument } from '../argument-codec.js'
import type { Read, WireQuery } from '../protocol.js'
import { type LiveResult, liveQuery, watchQuery } from './live/query.js'
import type { StoreModel } from './model.js'
import type { Remote } from './remote.js'

/**
 * A query that the other process runs. It comes from `client.store(…).query()`, and has the steps of a `Query` except
 * `filter`. That process checks names and values, so a mistake in them rejects the call that runs the query.
 */
export class RemoteQuery<
    C extends EntityClass,
    Row = InstanceType<C>,
    // biome-ignore lint/suspicious/noTsIgnore: whether this is an error depends on the user's compiler
    /** @ts-ignore A query with more values can stand for one with fewer. */
    out V = UnstatedValues,
  >
  extends PromisedQuery<C, Row, Widened<C, V>>
  implements QueryRunner<C, 'async', Row>
{
  readonly #remote: Remote
  readonly #store: StoreModel<C>
  readonly #query: WireQuery
  /** Its `select` and `include` steps, by which its rows are read. */
  readonly #shape: readonly Step[]

  /** @internal */
  constructor(remote: Remote, store: StoreModel<C>, steps: WireQuery['steps'] = [], shape: readonly Step[] = []) {
    super({ definition: store.definition, connection: remote })
    this.#remote = remote
    this.#store = store
    this.#query = { store: store.name, steps }
    this.#shape = shape
  }

  /** @internal */
  [ADD_STEP](step: Step): this {
    const steps = [...this.#query.steps, { name: step.name, args: encodeArgument(step.args, this.#remote.model) }]
    const shape = step.name === 'select' || step.name === 'include' ? [...this.#shape, step] : this.#shape
    return new RemoteQuery(this.#remote, this.#store, steps, shape) as this
  }

  /** @internal */
  [ASK](ask: Ask): Promise<unknown> {
    return this.#remote.read(
      () => this.#read(ask),
      (reply) => this.#store.answer(reply, this.#shape, ask),
    )
  }

  #read(ask: Ask): Read {
    return { type: 'answer', value: { query: this.#query, ask: { name: ask.name, args: encodeArgument(ask.args) } } }
  }

  #rows(reply: unknown): Row[] {
    return this.#store.answer(reply, this.#shape, ALL_ROWS) as Row[]
  }

  /** Adds members to each row: its relatives, or a value that later steps can use like a field. All come in one request. */
  include<M extends Members, Order = never>(
    this: MaybeSorted<Order>,
    members: (entity: NoInfer<Relatives<Widened<C, V>>>) => M,
  ): KeepingOrder<RemoteQuery<C, Including<Row, M>, MoreValues<V, M>>, Order>
  include(members: (entity: never) => Members): unknown {
    return this[ADD_STEP](includeStep(members))
  }

  /** Gives plain objects with only these fields, and any included members, in place of entities. */
  select<K extends FieldOf<Widened<C, V>>, Order = never>(
    this: MaybeSorted<Order>,
    ...fields: K[]
  ): KeepingOrder<RemoteQuery<C, Selecting<Widened<C, V>, Row, K>, V>, Order>
  select(...fields: string[]): unknown {
    return this[ADD_STEP]({ name: 'select', args: fields })
  }

  /**
   * Lets this client's later calls overtake the call that follows, and lets `signal` cancel it. It still sees exactly the
   * writes that this client made before it.
   *
   * @example
   * declare const client: Client
   * const page = await client.store(Note).query().offset(50_000).limit(50).async({ signal: AbortSignal.timeout(500) }).toArray()
   */
  async(options?: AsyncOptions): AsyncQuery<Widened<C, V>, Row> {
    const [remote, store] = [this.#remote, this.#store]
    const runner: AsyncRunner = {
      ask: async (ask, signal) => {
        signal?.throwIfAborted()
        if (remote.isInLiveRun) return this[ASK](ask)
        const reply = await remote.readAside(() => this.#read(ask), signal)
        return store.answerInSlices(reply, this.#shape, ask, signal)
      },
      explain: async (signal) => {
        signal?.throwIfAborted()
        return remote.isInLiveRun
          ? this.explain()
          : remote.readAside(() => ({ type: 'explain', value: this.#query }), signal)
      },
    }
    return asyncQuery({ definition: store.definition, connection: remote }, runner, options)
  }

  /** Runs the query, and says how it found its rows. */
  explain(): Promise<Explanation> {
    return this.#remote.read(() => ({ type: 'explain', value: this.#query }))
  }

  /** Changes some fields of every entity of the result in one commit, and gives their number. */
  update(patch: Partial<InputOf<C>>): Promise<number> {
    return this.#remote.submit(() => ({
      write: { type: 'updateAll', value: { query: this.#query, fields: this.#store.fields(patch) } },
    }))
  }

  /**
   * Removes every entity of the result in one commit, with all that their relations cascade to. It gives the size of
   * the result.
   */
  remove(): Promise<number>
  async remove(...given: unknown[]): Promise<number> {
    checkRemoveArguments(given)
    return this.#remote.submit(() => ({ write: { type: 'removeAll', value: this.#query } }))
  }

  /**
   * Calls `onResult` with the result soon, and again after commits that change it. It returns the
   * function that stops it. Without `onError`, a failure goes to the console.
   */
  watch(onResult: (result: Row[]) => void, options?: StopOptions): () => void {
    return watchQuery(this.#remote.channel, this.#read(ALL_ROWS), (reply) => this.#rows(reply), onResult, options)
  }

  /** The result, kept up to date, in the form that React's `useSyncExternalStore` takes. */
  live(): LiveResult<Row> {
    return liveQuery(this.#remote.channel, this.#read(ALL_ROWS), (reply) => this.#rows(reply))
  }
}
