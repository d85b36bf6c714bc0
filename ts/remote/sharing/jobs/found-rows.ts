// The rows of a tool's query. Finding them may take long, so it is done off the thread. Reading them is then paced by the tool.

import { spellKey } from '../../../codecs/keys/spelling.js'
import { namesOf } from '../../../entity/key-fields.js'
import { selectionOf } from '../../../interfaces/query/decode.js'
import { decodeInSlices } from '../../../interfaces/query/slices.js'
import { ALL_ROWS, type Step } from '../../../interfaces/query/steps.js'
import { Lane, planOf } from '../../../operations/lanes/lane.js'
import { EVERYTHING } from '../../../operations/query/plan.js'
import { stream, withKeys } from '../../../operations/query/run.js'
import { keyOf } from '../../../operations/query/scan.js'
import type { StoreHandle } from '../../../operations/registry.js'
import { asRows, type Row } from '../../../operations/stored-classes.js'

const KEYS_PER_READ = 128

/** The steps that neither test nor sort nor skip rows. With only these, each row is found at once. */
const CHEAP_STEPS: ReadonlySet<Step['name']> = new Set(['select', 'limit', 'reverse', 'range'])

/** `handle` must read one moment. */
export async function foundRows(handle: StoreHandle, steps: readonly Step[]): Promise<Iterable<Row>> {
  const [plan, rows] = [planOf(handle, steps), asRows(handle)]
  if (steps.every(({ name }) => CHEAP_STEPS.has(name))) return stream(rows, plan)
  const shape: Step[] = [{ name: 'select', args: namesOf(handle.definition.key) }]
  const reply = await new Lane().answer({ handle, plan: { ...plan, shape }, ask: ALL_ROWS })
  return rowsOf(rows, (await decodeInSlices(handle, shape, ALL_ROWS, reply)) as Row[], selectionOf(plan.shape))
}

/** The rows that have the keys of `found`, in that order. */
function* rowsOf(handle: StoreHandle<Row>, found: Row[], selection: readonly string[] | undefined): Generator<Row> {
  const spell = (key: unknown): string => spellKey(handle.definition.keyCodec, key)
  for (let start = 0; start < found.length; start += KEYS_PER_READ) {
    const keys = found.slice(start, start + KEYS_PER_READ).map((row) => keyOf(handle, row))
    const read = stream(handle, withKeys(handle, EVERYTHING, keys))
    const byKey = new Map(Array.from(read, (row) => [spell(keyOf(handle, row)), row]))
    for (const key of keys) {
      const row = byKey.get(spell(key))!
      yield selection ? Object.fromEntries(selection.map((field) => [field, row[field]])) : row
    }
  }
}
