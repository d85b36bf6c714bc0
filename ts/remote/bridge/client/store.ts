import { checkIterable } from '../../../base/arguments.js'
import { spellKey } from '../../../codecs/keys/spelling.js'
import type { KeyPrefix } from '../../../codecs/types.js'
import { pointerOf } from '../../../entity/lookup.js'
import type { EntityClass, KeyInputOf } from '../../../entity/types.js'
import type { StoreEvent, WatchOptions } from '../../../interfaces/events.js'
import { asText } from '../../../interfaces/query/builder.js'
import type { SearchNameOf, SearchOptions } from '../../../interfaces/query/conditions.js'
import type { Snippet, SnippetOptions, StoreReader, StoreWriter } from '../../../interfaces/stores.js'
import { encodeArgument } from '../argument-codec.js'
import { watchRemote } from './events.js'
import type { StoreModel } from './model.js'
import { RemoteQuery } from './query.js'
import type { Remote } from './remote.js'
import { StoreWrites } from './store-writes.js'

/** A store of a database in another process. It comes from `client.store`. */
export class RemoteStore<C extends EntityClass>
  extends StoreWrites<C, 'call'>
  implements StoreReader<C, 'async'>, StoreWriter<C, 'async'>
{
  readonly #remote: Remote
  readonly #store: StoreModel<C>
  readonly #everything: RemoteQuery<C>

  /** @internal */
  constructor(remote: Remote, store: StoreModel<C>) {
    super(remote, store)
    this.#remote = remote
    this.#store = store
    this.#everything = new RemoteQuery(remote, store)
  }

  /** The entity with a key, or `undefined` if there is none. */
  get(key: KeyInputOf<C>): Promise<InstanceType<C> | undefined> {
    return this.#remote.read(
      () => ({ type: 'get', value: { store: this.name, key: this.#store.key(key) } }),
      (reply) => (reply === undefined ? reply : this.#store.one(reply)),
    )
  }

  /** The entity for each key, all read at one moment. A missing one is `undefined`. */
  async getMany(keys: Iterable<KeyInputOf<C>>): Promise<(InstanceType<C> | undefined)[]> {
    const { keyCodec } = this.#store.definition
    const wanted = [...checkIterable('The keys of getMany', keys)]
    const spelled = wanted.map((key) => spellKey(keyCodec, key))
    const found = await this.#everything.keys(wanted).toArray()
    const byKey = new Map(found.map((entity) => [spellKey(keyCodec, pointerOf(entity).key), entity]))
    return spelled.map((key) => byKey.get(key))
  }

  /** Whether an entity has this key. */
  async has(key: KeyInputOf<C>): Promise<boolean> {
    return (await this.#everything.keys([key]).count()) > 0
  }

  /** How many entities there are. */
  count(): Promise<number> {
    return this.#everything.count()
  }

  /** Every entity, in key order. */
  all(): Promise<InstanceType<C>[]> {
    return this.#everything.toArray()
  }

  /** Starts a query. With no further steps, its result is every entity. */
  query(): RemoteQuery<C> {
    return this.#everything
  }

  /** Iterates over the changes to the store, cascades included. They begin where this call has its turn among the others. */
  watch(options?: WatchOptions<KeyPrefix<KeyInputOf<C>>>): AsyncIterableIterator<StoreEvent<C>>
  /** Calls `listener` with each change, and returns the function that stops it. */
  watch(listener: (event: StoreEvent<C>) => void): () => void
  /** Calls `listener` with each change that `options` selects, and returns the function that stops it. */
  watch(
    options: WatchOptions<KeyPrefix<KeyInputOf<C>>> | undefined,
    listener: (event: StoreEvent<C>) => void,
  ): () => void
  watch(first?: unknown, second?: unknown): unknown {
    const { keyCodec } = this.#store.definition
    const codecs = { key: keyCodec, value: this.#store.codec, writePrefix: keyCodec.writePrefix }
    return watchRemote(this.#remote.channel, { type: 'store', value: this.name }, codecs, first, second)
  }

  /** The parts of a text that a search for `input` matches, in order, as offsets for `text.slice`. */
  highlight(
    index: SearchNameOf<C>,
    input: string,
    text: string | null,
    options?: SearchOptions,
  ): Promise<[start: number, end: number][]> {
    return this.#readText('highlight', [index, asText(input), asText(text), options])
  }

  /** The passage of a text that shows best what a search for `input` matches, with the spans of `highlight` in it. */
  snippet(index: SearchNameOf<C>, input: string, text: string | null, options?: SnippetOptions): Promise<Snippet> {
    return this.#readText('snippet', [index, asText(input), asText(text), options])
  }

  #readText<Result>(type: 'highlight' | 'snippet', args: unknown[]): Promise<Result> {
    return this.#remote.read(() => ({ type, value: { store: this.name, args: encodeArgument(args) } }))
  }
}
