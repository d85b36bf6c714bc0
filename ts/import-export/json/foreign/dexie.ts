// The file of dexie-export-import: one document with every table. A row lists under `$types` the paths of its values that
// JSON cannot hold, in the notation of the Typeson library.

import { isPlainObject, isRecord, quote, show } from '../../../base/values.js'
import { Fault, mismatch, within } from '../../../codecs/fault.js'
import { needsOption } from '../../../codecs/serde/advice.js'
import { invalid } from '../../../codecs/serde/cursor.js'
import { readUntyped, setField } from '../../../codecs/serde/read-scalars.js'
import { type KeyFields, putKey } from '../../../entity/key-fields.js'
import { eachMember, type ReadRecord, readArray, readAt, skipValue } from '../text/records.js'
import type { JsonStream } from '../text/stream.js'
import { fromBase64 } from './wrappers.js'

// biome-ignore lint/suspicious/noExplicitAny: a reviver fails on any other shape than its own, and that is caught
type Encoded = any

/** Reads the rows of the table that `at` names. Without it, of the table with the store's name, or of the only one. */
export async function readDexieTable(
  stream: JsonStream,
  store: string,
  at: string | undefined,
  read: ReadRecord,
): Promise<void> {
  if (at?.startsWith('data.data.')) return readAt(stream, at, () => readArray(stream, read))
  const readValue = (): Promise<Encoded> => stream.read((cursor) => readUntyped(cursor, 0))
  let wanted: string | undefined
  const readTable = (): Promise<void> => {
    let table: unknown
    return eachMember(stream, async (name) => {
      if (name === 'tableName') table = await readValue()
      else if (name !== 'rows') await skipValue(stream)
      else if (wanted === undefined || table === undefined) throw invalid('rows come before the name of their table')
      else await (table === wanted ? readArray(stream, read) : skipValue(stream))
    })
  }
  const notDexie = invalid('the file is not an export of dexie-export-import')
  await readAt(stream, 'data', () =>
    eachMember(stream, async (name) => {
      if (name === 'tables') wanted = chooseTable(await readValue(), store, at)
      else await (name === 'data' ? eachMember(stream, readTable) : skipValue(stream))
    }),
  ).catch((error: unknown) => {
    const hasNoData = error instanceof Fault && error.problem.startsWith('the file has nothing at')
    throw hasNoData ? notDexie : error
  })
  if (wanted === undefined) throw notDexie
}

function chooseTable(tables: unknown, store: string, at: string | undefined): string {
  if (!Array.isArray(tables)) throw mismatch('a list of tables', tables)
  const names = tables.map((table) => String(table?.name))
  if (names.includes(at ?? store)) return at ?? store
  const alike = names.length === 1 ? names : names.filter((name) => name.toLowerCase() === store.toLowerCase())
  if (at === undefined && alike.length === 1) return alike[0]
  const problem = `the export has no table ${quote(at ?? store)}. It has ${names.map(quote).join(', ') || 'none'}`
  throw needsOption(problem, 'at', [], "with the table's name")
}

const ARRAYS = [Int8Array, Int16Array, Int32Array, Uint8Array, Uint16Array, Uint32Array, Float32Array, Float64Array]

/** Older versions write the bytes of a view as `encoded`. */
const bufferOf = (buffer: Encoded, encoded: unknown): Encoded =>
  typeof encoded === 'string' ? fromBase64(encoded) : buffer

/** The bytes of a `Blob` or a `File`. They have its `name`, `type` and `lastModified`, for `map` to read. */
function fileBytes({ data, stringContents, name, type, lastModified }: Encoded): Uint8Array {
  const bytes = data === undefined ? fromBinaryText(stringContents) : fromBase64(data)
  return Object.defineProperties(bytes, {
    name: { value: name },
    type: { value: type },
    lastModified: { value: lastModified },
  })
}

/** Each character is a byte. The encoding x-user-defined, in which a browser gives them, puts the high ones at U+F780. */
function fromBinaryText(text: string): Uint8Array {
  if (/[\u0100-\uf77f\uf800-\uffff]/.test(text)) throw new RangeError('the text was decoded, and its bytes are lost')
  return new Uint8Array(Buffer.from(text, 'latin1'))
}

const REVIVERS = new Map<string, (value: Encoded) => unknown>([
  ['date', (time) => new Date(time === 'NaN' ? Number.NaN : time)],
  ['bigint', BigInt],
  ['map', (pairs) => new Map(pairs)],
  ['set', (items) => new Set(items)],
  ['undef', () => undefined],
  ['sparseUndefined', () => undefined],
  ['nan', () => Number.NaN],
  ['infinity', () => Infinity],
  ['negativeInfinity', () => -Infinity],
  ['negativeZero', () => -0],
  ['regexp', ({ source, flags }) => ({ source, flags })],
  ['arraybuffer', fromBase64],
  ['blob', fileBytes],
  ['file', fileBytes],
  [
    'dataview',
    ({ buffer, encoded, byteOffset, byteLength }) =>
      bufferOf(buffer, encoded).slice(byteOffset, byteOffset + byteLength),
  ],
  ['bigintObject', BigInt],
  // These are plain data as they stand. A user object is an instance of a class, as `mapToClass` makes each row.
  ...['userObject', 'filelist', 'imagedata', 'StringObject', 'NumberObject', 'BooleanObject'].map(
    (type): [string, (value: Encoded) => unknown] => [type, (value) => value],
  ),
  ['arrayNonindexKeys', (items) => (Array.isArray(items) ? items : Object.assign([], items))],
  ...[...ARRAYS, Uint8ClampedArray, BigInt64Array, BigUint64Array].map(
    (View): [string, (value: Encoded) => unknown] => [
      View.name.toLowerCase(),
      ({ buffer, encoded, byteOffset, length }) => new View(bufferOf(buffer, encoded).buffer, byteOffset, length),
    ],
  ),
])

const stepsOf = (path: string): string[] =>
  path.split('.').map((step) => (step === "''" ? '' : step.replaceAll('~1', '.').replaceAll('~0', '~')))

/** A row with its real values. In a table whose keys are outside its rows, the key is added as its fields. */
export function reviveDexieRow(row: unknown, keyFields: KeyFields): unknown {
  const revived = revive(row)
  if (!Array.isArray(revived) || revived.length !== 2) return revived
  const [key, value] = revived
  return { ...putKey(keyFields, {}, key), ...(isPlainObject(value) ? value : { value }) }
}

function revive(row: unknown): unknown {
  if (!isRecord(row) || row.$types === undefined) return row
  const { $types: listed, ...fields } = row
  // A row that is an array, or has a `$types` of its own, is wrapped in `$`.
  if (listed === true) return row.$
  if (!isRecord(listed)) throw within(mismatch('an object', listed), '$types')
  const [root, types] = isRecord(listed.$) ? [row.$, listed.$] : [fields, listed]
  const typed = Object.entries(types)
    // The empty path is the row itself, and also its field that has an empty name.
    .filter(([path]) => path !== '' || (!Array.isArray(root) && memberOf(root, '') !== undefined))
    .map(([path, type]) => ({ steps: stepsOf(path), type }))
  // A container is made from its finished members, so the deepest go first.
  typed.sort((a, b) => b.steps.length - a.steps.length)
  const pending = new Map(typed.map((entry) => [JSON.stringify(entry.steps), entry]))
  const settle = (steps: string[]): unknown => {
    const [holder, name] = [steps.slice(0, -1).reduce(memberOf, root), steps.at(-1)!]
    const entry = pending.get(JSON.stringify(steps))
    if (entry === undefined) return memberOf(holder, name)
    pending.delete(JSON.stringify(steps))
    // The type "#" marks a second use of an object, and the value is then the path of the first.
    const apply = (value: Encoded, type: unknown): unknown =>
      type === '#' ? settle(stepsOf(String(value).slice(1))) : reviveAs(type, value)
    const value = [entry.type].flat().reduce(apply, memberOf(holder, name))
    if (Array.isArray(holder)) holder[Number(name)] = value
    else if (isRecord(holder)) setField(holder, name, value)
    return value
  }
  for (const { steps } of typed) {
    try {
      if (pending.has(JSON.stringify(steps))) settle(steps)
    } catch (error) {
      throw within(error, ...steps)
    }
  }
  return root
}

function memberOf(holder: Encoded, name: string): unknown {
  if (holder instanceof Map || holder instanceof Set) return [...holder][Number(name)]
  return typeof holder === 'object' && holder !== null && Object.hasOwn(holder, name) ? holder[name] : undefined
}

function reviveAs(type: unknown, value: unknown): unknown {
  // Dexie's own forms of a type end in 2.
  const reviver = REVIVERS.get(String(type).replace(/2$/, ''))
  if (reviver === undefined) throw invalid(`pulka cannot read Dexie's type ${show(type)}`)
  try {
    return reviver(value)
  } catch {
    throw mismatch(`Dexie's form of ${show(type)}`, value)
  }
}
