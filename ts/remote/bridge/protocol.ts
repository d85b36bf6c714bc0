// What crosses the port. A request is bincode, so decoding it checks its form, and its length bounds the work. Its
// arguments are checked as they are decoded in turn. Replies come from the trusted side, and are posted as they are.

import type { ErrorCode } from '../../base/errors.js'
import type { Shape } from '../../codecs/shape/shape.js'
import { t } from '../../codecs/t.js'
import type { Infer } from '../../codecs/types.js'
import type { KeyFields } from '../../entity/key-fields.js'
import { givenKey, pointer } from './argument-codec.js'
import type { Patch } from './patch.js'

const store = t.string
const key = t.bytes
/** As `encodeArgument` writes them. */
const args = t.bytes
const options = t.bytes
/** Some of an entity's fields. */
const fields = t.struct({
  /** As `givenFieldsCodec` writes them. */
  given: t.bytes,
  /** Each field with `onUpdate` whose value the app did not choose, with what `originKey` gives for it. */
  origins: t.vec(t.tuple(t.string, t.option(key))),
  /** The fields that hold a placeholder from `batch.keyOf`, as `encodePending` writes them. `given` leaves them out. */
  pending: t.vec(t.tuple(t.string, t.bytes)),
})

/** Any step of any query, or the call that runs it: the bridge does not know the operators. */
const step = t.struct({ name: t.string, args })

const query = t.struct({ store, steps: t.vec(step) })
const relative = t.struct({ of: pointer, store })
const newRelative = t.struct({ of: pointer, store, fields })
const pair = t.struct({ first: pointer, second: pointer, options })

const tree = t.struct({
  name: t.string,
  expire: t.option(t.struct({ after: t.f64, extendOnUpdate: t.bool, extendOnFetch: t.bool })),
})
/** A call of a `Tree` whose keys and values are bytes. */
const treeRead = t.struct({
  tree,
  method: t.enum(['get', 'has', 'range', 'count', 'expiresAt', 'expired']),
  args,
})
const treeWrite = t.struct({
  tree,
  method: t.enum(['insert', 'remove', 'compareAndSwap', 'popMin', 'popMax', 'clear', 'applyBatch', 'sweep']),
  args,
})

const events = t.struct({
  of: t.enum({ store, tree: t.string }),
  prefix: t.bytes,
  buffer: t.u32,
  previous: t.bool,
})

const read = t.enum({
  /** Its reply is the bytes that the core wrote. */
  answer: t.struct({ query, ask: step }),
  explain: query,
  highlight: t.struct({ store, args }),
  snippet: t.struct({ store, args }),
  sibling: relative,
  parent: relative,
  isLinked: pair,
  /** The replies of these two are as `writeItem` writes them. */
  links: pointer,
  planRemoval: t.vec(pointer),
  get: t.struct({ store, key }),
  tree: treeRead,
  treeNames: t.unit,
})

const write = t.enum({
  save: t.struct({ store, fields }),
  insert: t.struct({ store, fields }),
  saveMany: t.struct({ store, rows: t.vec(fields) }),
  saveNext: t.struct({ store, fields }),
  saveSibling: newRelative,
  saveChild: newRelative,
  update: t.struct({ store, key: givenKey, fields }),
  upsert: t.struct({ store, fields }),
  upsertMany: t.struct({ store, rows: t.vec(fields) }),
  rekey: t.struct({ store, from: givenKey, to: givenKey }),
  updateAll: t.struct({ query, fields }),
  remove: t.vec(pointer),
  removeAll: query,
  adopt: pair,
  link: pair,
  unlink: pair,
  tree: treeWrite,
})

const replay = t.struct({ change: t.f64, merge: t.bool })

export const request = t.enum({
  /** It stays the first, so that any two versions can learn that they differ. */
  hello: t.unit,
  read,
  /** One commit. */
  write: t.vec(write),
  /** The same, as a change that `undo` and `redo` name by the id of this request. */
  record: t.vec(write),
  undo: replay,
  redo: replay,
  /** Its replies are `News`. */
  watch: t.vec(read),
  /** Takes the id of a `watch` or of `events`. The server sends no further news until it hears this. */
  next: t.f64,
  /** Keeps the present moment, which `readHeld` names by the id of this request. */
  hold: t.unit,
  readHeld: t.struct({ moment: t.f64, read }),
  /** Takes the id of a `watch`, a `hold` or `events`. */
  unwatch: t.f64,
  flush: t.unit,
  close: t.unit,
  /** Its replies are pages of events, as the core writes them. */
  events,
  /** A read that later requests may overtake. */
  readAside: read,
  /** Takes the id of a `readAside`, which then has no reply. */
  cancel: t.f64,
})

export type WireFields = Infer<typeof fields>
export type WireStep = Infer<typeof step>
export type WireQuery = Infer<typeof query>
export type WireTree = Infer<typeof tree>
export type TreeRead = Infer<typeof treeRead>
export type TreeWrite = Infer<typeof treeWrite>
export type EventsRequest = Infer<typeof events>
export type Read = Infer<typeof read>
export type Write = Infer<typeof write>
export type Request = Infer<typeof request>

export function isWrite({ type }: Request): boolean {
  return type === 'write' || type === 'record' || type === 'undo' || type === 'redo'
}

export interface Envelope {
  readonly id: number
  readonly body: Uint8Array
}

/** The reply to `hello`. */
export interface Greeting {
  readonly protocol: number
  readonly stores: readonly { readonly name: string; readonly key: KeyFields; readonly shape: Shape }[]
}

export interface WireError {
  readonly code: ErrorCode
  readonly message: string
  readonly facts: Record<string, unknown>
}

export type Answer = { readonly value: unknown } | { readonly error: WireError }

/** For each read of a `watch`: its answer, how that differs from the last, or `null` if it is the same. */
export type News = (Answer | { readonly patch: Patch } | null)[]

/** In a `value`, entities are their bytes, one after another. */
export type Reply =
  | { readonly id: number; readonly value: unknown }
  | { readonly id: number; readonly error: WireError }
  | { readonly closed: true }
