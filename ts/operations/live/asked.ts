// Recognising a query that a live result's function has asked before, so that it is not encoded and checked again.

import { haveSameBytes } from '../../base/bytes.js'
import { isPlainObject } from '../../base/values.js'
import { readerOf } from '../../codecs/bytes/reader.js'
import { answerReader, type Read } from '../../interfaces/query/decode.js'
import type { Ask } from '../../interfaces/query/steps.js'
import { lease, release } from '../../native/scratch.js'
import type { Plan } from '../query/request.js'
import type { StoreHandle } from '../registry.js'
import { spellQuery } from './slow-run.js'

/** Arguments that nest more deeply than this are not compared. */
const MOST_DEPTH = 8
const [LIST, OBJECT] = [Symbol('list'), Symbol('object')]

/** Adds the parts of plain data to `parts`, in order. It returns `false` for anything else. */
function flatten(value: unknown, parts: unknown[], depth = 0): boolean {
  if (typeof value !== 'object' || value === null) {
    parts.push(value)
    return typeof value !== 'function'
  }
  if (depth === MOST_DEPTH) return false
  if (Array.isArray(value)) {
    parts.push(LIST, value.length)
    for (const item of value) if (!flatten(item, parts, depth + 1)) return false
    return true
  }
  if (!isPlainObject(value)) return false
  const names = Object.keys(value)
  parts.push(OBJECT, names.length)
  for (const name of names) {
    parts.push(name)
    if (!flatten(value[name], parts, depth + 1)) return false
  }
  return true
}

function partsOf({ args }: Ask): unknown[] | undefined {
  const parts: unknown[] = []
  return flatten(args, parts) ? parts : undefined
}

const areSame = <T>(a: readonly T[], b: readonly T[], isSame: (a: T, b: T) => boolean): boolean =>
  a.length === b.length && a.every((item, at) => isSame(item, b[at]))

/** It may take two equal plans for different. */
function isSamePlan(a: Plan, b: Plan): boolean {
  if (a === b) return true
  for (const name in a) if (name !== 'clauses' && a[name as keyof Plan] !== b[name as keyof Plan]) return false
  return areSame(a.clauses, b.clauses, haveSameBytes)
}

export class AskedQuery {
  /** The same for all queries that the core takes for the same. */
  readonly request: string
  readonly handle: StoreHandle
  readonly #plan: Plan
  readonly #ask: Ask
  /** The arguments of the ask as they were, since the function may change them later. */
  readonly #parts: unknown[] | undefined
  #read: Read | undefined

  /** It checks the ask. */
  constructor(handle: StoreHandle, plan: Plan, ask: Ask) {
    this.request = spellQuery({ handle, plan, ask })
    this.handle = handle
    this.#plan = plan
    this.#ask = ask
    this.#parts = partsOf(ask)
  }

  isRepeatedBy(handle: StoreHandle, plan: Plan, ask: Ask): boolean {
    if (handle !== this.handle || ask.name !== this.#ask.name || !isSamePlan(plan, this.#plan)) return false
    const parts = this.#parts && partsOf(ask)
    return parts !== undefined && areSame(parts, this.#parts!, Object.is)
  }

  /** `ask` is its own, or one that repeats it. Rows go into the pool that was in use at the first call. */
  decode(answer: Uint8Array, ask: Ask): unknown {
    this.#read ??= answerReader(this.handle, this.#plan.shape, ask)
    // A reader of its own would cost more than copying a short answer does.
    const scratch = lease()
    const fits = answer.length <= scratch.bytes.length
    if (fits) scratch.raw(answer)
    const value = this.#read(fits ? scratch.reader(0, answer.length) : readerOf(answer))
    release(scratch)
    return value
  }
}
