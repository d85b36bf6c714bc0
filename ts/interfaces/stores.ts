// What a store offers both in the database's own process and through a client.
import type { EntityClass, InputOf, KeyInputOf, KeyOf } from '../entity/types.js'
import type { FieldsBesideKey, UpsertInput } from './argument-types.js'
import type { QueryBuilder, QueryRunner } from './query/builder.js'
import type { SearchNameOf, SearchOptions } from './query/conditions.js'
import type { Answer, Timing } from './timing.js'

/** The reads of a `Store` and a `RemoteStore`. */
export interface StoreReader<C extends EntityClass, T extends Timing> {
  readonly name: string
  get(key: KeyInputOf<C>): Answer<T, InstanceType<C> | undefined>
  getMany(keys: Iterable<KeyInputOf<C>>): Answer<T, (InstanceType<C> | undefined)[]>
  has(key: KeyInputOf<C>): Answer<T, boolean>
  count(): Answer<T, number>
  all(): Answer<T, InstanceType<C>[]>
  query(): QueryBuilder<C> & QueryRunner<C, T>
  highlight(
    index: SearchNameOf<C>,
    input: string,
    text: string | null,
    options?: SearchOptions,
  ): Answer<T, [start: number, end: number][]>
  snippet(index: SearchNameOf<C>, input: string, text: string | null, options?: SnippetOptions): Answer<T, Snippet>
}

/** The options of `snippet`: those of the search, and a length. */
export interface SnippetOptions extends SearchOptions {
  /** The greatest `length` that the passage may have. 160 by default. */
  readonly length?: number
}

/** A passage of a text, and the matches in it. */
export interface Snippet {
  /** A part of the whole text, with nothing added. */
  text: string
  /** The parts of `text` that the search matches, in order, as offsets for `text.slice`. */
  spans: [start: number, end: number][]
}

/** The writes of a `Store` and a `RemoteStore`. */
export interface StoreWriter<C extends EntityClass, T extends Timing> {
  save(value: InputOf<C>): Answer<T, InstanceType<C>>
  insert(value: InputOf<C>): Answer<T, InstanceType<C>>
  saveMany(values: Iterable<InputOf<C>>): Answer<T, void>
  saveNext(value: FieldsOfNext<C>): Answer<T, InstanceType<C>>
  update(key: KeyInputOf<C>, patch: Partial<InputOf<C>>): Answer<T, InstanceType<C> | undefined>
  upsert(fields: UpsertInput<C>): Answer<T, InstanceType<C>>
  upsertMany(rows: Iterable<UpsertInput<C>>): Answer<T, void>
  rekey(from: KeyInputOf<C>, to: KeyInputOf<C>): Answer<T, InstanceType<C>>
  remove(key: KeyInputOf<C>): Answer<T, boolean>
}

type FieldsOfNext<C extends EntityClass> =
  KeyOf<C> extends number | bigint ? FieldsBesideKey<C> : 'saveNext needs an unsigned integer key'
