import { checkRemoveArguments } from '../../api/mistakes.js'
import { QueryBuilder, type QueryRunner } from '../../api/query.js'
import { ADD_STEP, type Step } from '../../api/steps.js'
import type { StopOptions } from '../../api/watch.js'
import type { EntityClass, InputOf } from '../../entity/types.js'
import { toPlain } from '../plain.js'
import type { WireQuery } from '../protocol.js'
import { type LiveResult, liveResult, watchQuery } from './live.js'
import type { StoreModel } from './model.js'
import type { Remote } from './remote.js'

/**
 * A query that the main process runs. It comes from `client.store(…).query()`, and has the steps of a `Query` except
 * `filter`. The main process checks index names and bounds, so a mistake in them rejects the call that runs the query.
 */
export class RemoteQuery<C extends EntityClass> extends QueryBuilder<C> implements QueryRunner<C, 'async'> {
  readonly #remote: Remote
  readonly #store: StoreModel<C>
  readonly #query: WireQuery

  /** @internal */
  constructor(remote: Remote, store: StoreModel<C>, steps: WireQuery['steps'] = []) {
    super({ definition: store.definition, connection: remote })
    this.#remote = remote
    this.#store = store
    this.#query = { store: store.name, steps }
  }

  /** @internal */
  [ADD_STEP]({ name, args }: Step): this {
    const step = { name, args: args.map((argument) => toPlain(argument, this.#remote.model)) }
    return new RemoteQuery(this.#remote, this.#store, [...this.#query.steps, step]) as this
  }

  /** Runs the query, and gives the whole result. */
  async toArray(): Promise<InstanceType<C>[]> {
    return this.#store.all(await this.#remote.read(() => ({ type: 'find', value: this.#query })))
  }

  /** The first entity of the result, or `undefined` if it is empty. */
  async first(): Promise<InstanceType<C> | undefined> {
    const limit = this.#query.steps.findLast((step) => step.name === 'limit')
    return (await (limit?.args[0].value === 0 ? this : this.limit(1)).toArray())[0]
  }

  /** The number of entities in the result. */
  count(): Promise<number> {
    return this.#remote.read(() => ({ type: 'count', value: this.#query }))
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
  watch(onResult: (result: InstanceType<C>[]) => void, options?: StopOptions): () => void {
    return watchQuery(this.#remote.channel, this.#query, (reply) => this.#store.all(reply), onResult, options)
  }

  /** The result, kept up to date, in the form that React's `useSyncExternalStore` takes. */
  live(): LiveResult<InstanceType<C>> {
    return liveResult((onResult, options) => this.watch(onResult, options))
  }
}
