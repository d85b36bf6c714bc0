// Decodes a large answer a few milliseconds at a time, so that the event loop goes on meanwhile.

import { type Reader, readerOf } from '../../codecs/bytes/reader.js'
import { markIncluded } from '../../entity/lookup.js'
import {
  answerReader,
  itemReader,
  memberReader,
  type RowSource,
  readCount,
  rowReader,
  selectionOf,
  setMember,
  sourceOf,
} from './decode.js'
import { isValue, membersOf } from './members.js'
import type { Ask, Member, Step } from './steps.js'

const SLICE_MS = 4
/** What awaits a task runs after the slice, where the clock cannot limit it. */
const TASKS_PER_SLICE = 16
/** This much is decoded between two looks at the clock. An answer of no more is decoded at once. */
const STEP_BYTES = 4 << 10

interface Host {
  setImmediate?(callback: () => void): unknown
  setTimeout(callback: () => void): unknown
  readonly performance: { now(): number }
}

const host = globalThis as unknown as Host

/** Works until the time `end`, and returns whether it has more to do. */
type Task = (end: number) => boolean

/** In the order of their turns. A slice is scheduled whenever there are any. */
const tasks = new Set<Task>()

function scheduleSlice(): void {
  ;(host.setImmediate ?? host.setTimeout)(runSlice)
}

function runSlice(): void {
  const end = host.performance.now() + SLICE_MS
  let left = TASKS_PER_SLICE
  for (const task of tasks) {
    const hasMore = task(end)
    tasks.delete(task)
    if (hasMore) tasks.add(task)
    if (--left === 0 || host.performance.now() >= end) break
  }
  if (tasks.size > 0) scheduleSlice()
}

/**
 * Runs `steps` to their end in later turns of the event loop. All callers take turns at one slice in each, so many at
 * once hold the loop no longer than one does, and a short task does not wait for the end of a long one.
 */
export function inSlices<T>(steps: Iterator<unknown, T>, signal: AbortSignal | undefined): Promise<T> {
  return new Promise((resolve, reject) => {
    if (tasks.size === 0) scheduleSlice()
    tasks.add((end) => {
      try {
        for (;;) {
          signal?.throwIfAborted()
          const step = steps.next()
          if (step.done) {
            resolve(step.value)
            return false
          }
          if (host.performance.now() >= end) return true
        }
      } catch (error) {
        reject(error)
        return false
      }
    })
  })
}

/** Gives what `answerReader` reads from `bytes`. */
export async function decodeInSlices(
  source: RowSource,
  steps: readonly Step[],
  ask: Ask,
  bytes: Uint8Array,
  signal?: AbortSignal,
): Promise<unknown> {
  const reader = readerOf(bytes)
  if (bytes.length <= STEP_BYTES) return answerReader(source, steps, ask)(reader)
  return inSlices(steppedAnswer(source, steps, ask, { due: 0 })(reader), signal)
}

/** A few times the memory that the objects of one step take. */
const FILLER_SLOTS = 6 << 10
const filler: { latest?: unknown } = {}

/**
 * V8 collects its young objects when they fill some 16 MB, in a pause that grows with the number that survive. Decoded rows
 * all survive. Garbage between them costs next to nothing, and turns one long pause into several short ones.
 */
function dilute(): void {
  // It is kept for a moment, so that the compiler cannot leave it out.
  filler.latest = new Array(FILLER_SLOTS)
}

/** Reads a value, and yields wherever it may be interrupted. */
type Stepped = (reader: Reader) => Generator<undefined, unknown>

/** The position in the answer at which the next step ends. */
interface Pace {
  due: number
}

function steppedAnswer(source: RowSource, steps: readonly Step[], ask: Ask, pace: Pace): Stepped {
  const readRow = ask.name === 'toArray' || ask.name === 'first' ? steppedRow(source, steps, pace) : undefined
  const readItem = itemReader(source, steps, ask)
  if (readItem === undefined) {
    const readWhole = answerReader(source, steps, ask)
    return function* (reader) {
      if (readRow === undefined) return readWhole(reader)
      return readCount(reader) > 0 ? yield* readRow(reader) : null
    }
  }
  return function* (reader) {
    const items: unknown[] = []
    for (let left = readCount(reader); left > 0; left--) {
      if (reader.pos >= pace.due) {
        pace.due = reader.pos + STEP_BYTES
        dilute()
        yield
      }
      items.push(readRow ? yield* readRow(reader) : readItem(reader))
    }
    return items
  }
}

function steppedMember(source: RowSource, steps: readonly Step[], member: Member, pace: Pace): Stepped {
  if (!('op' in member) && member.ask.name !== 'member') {
    return steppedAnswer(sourceOf(member.store.entity), member.steps, member.ask, pace)
  }
  const read = memberReader(source.definition, steps, member)
  // biome-ignore lint/correctness/useYield: it is read in one go
  return function* (reader) {
    return read(reader)
  }
}

/** For rows with members, since one row's relatives can be most of the answer. Other rows are read in one go. */
function steppedRow(source: RowSource, steps: readonly Step[], pace: Pace): Stepped | undefined {
  const members = membersOf(steps)
  if (members.every(([, member]) => isValue(member))) return undefined
  const isEntity = selectionOf(steps) === undefined
  const readFields = rowReader(
    source,
    steps.filter(({ name }) => name !== 'include'),
  )
  const names = members.map(([name]) => name)
  const reads = members.map(([, member]) => steppedMember(source, steps, member, pace))
  return function* (reader) {
    const row = readFields(reader)
    for (let at = 0; at < names.length; at++) setMember(row, names[at], yield* reads[at](reader))
    if (isEntity) markIncluded(row, names)
    return row
  }
}
