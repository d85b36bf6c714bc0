import { constants } from 'node:buffer'
import { checkChoice, checkOptionalFunction, checkOptions } from '../../base/arguments.js'
import { PulkaError } from '../../base/errors.js'
import { quote } from '../../base/values.js'
import { jsonWriter } from '../../codecs/serde/write-value.js'
import { keyIn } from '../../entity/key-fields.js'
import { MomentConnection } from '../../native/moment.js'
import { toPath } from '../../native/paths.js'
import { isInTransaction } from '../../native/transaction.js'
import { EVERYTHING } from '../../operations/query/plan.js'
import { count, stream } from '../../operations/query/run.js'
import type { StoreHandle } from '../../operations/registry.js'
import { asRows, type Row } from '../../operations/stored-classes.js'
import { replaceFile } from '../files.js'
import type { ExportJsonOptions } from './options.js'
import { relationsWriter } from './reindeer-form.js'

export const FORMATS = ['array', 'lines', 'reindeer'] as const
type Format = (typeof FORMATS)[number]

const CHUNK_LENGTH = 64 << 10

/** How a format writes a file. */
export interface Layout {
  readonly head: string
  /** The text of a row, which `done` others have come before. */
  record(row: Row, done: number): string
  tail(done: number): string
}

/** Every format has one record on each line. */
function jsonLayout(handle: StoreHandle, format: Format): Layout {
  const { schema, key } = handle.definition
  const write = jsonWriter(schema)
  if (format === 'lines') return { head: '', record: (row) => `${write(row)}\n`, tail: () => '' }
  const relations = format === 'reindeer' ? relationsWriter(handle) : undefined
  const item = relations ? (row: Row) => `[${write(row)},${relations(keyIn(key, row))}]` : write
  return {
    head: '[',
    record: (row, done) => `${done === 0 ? '' : ','}\n${item(row)}`,
    tail: (done) => (done === 0 ? ']\n' : '\n]\n'),
  }
}

/** The text of some rows in chunks, in a form of JSON or in another layout. */
export function* exportChunks(
  handle: StoreHandle,
  rows: Iterable<Row>,
  format: Format | Layout,
  onChunk: (done: number) => void,
): Generator<string> {
  const layout = typeof format === 'string' ? jsonLayout(handle, format) : format
  const { name: store, key } = handle.definition
  let [text, done] = [layout.head, 0]
  for (const row of rows) {
    try {
      text += layout.record(row, done)
    } catch (error) {
      if (!(error instanceof RangeError)) throw error
      const facts = { store, key: keyIn(key, row), limit: constants.MAX_STRING_LENGTH }
      throw new PulkaError('LIMIT_EXCEEDED', `The text of a record of ${quote(store)} is too long for a string`, facts)
    }
    done++
    if (text.length < CHUNK_LENGTH) continue
    yield text
    text = ''
    onChunk(done)
  }
  yield text + layout.tail(done)
  onChunk(done)
}

export const formatByName = (path: string): Format => (/\.(jsonl|ndjson)$/i.test(path) ? 'lines' : 'array')

export async function exportJson(handle: StoreHandle, path: string | URL, given?: ExportJsonOptions): Promise<number> {
  const options = checkOptions('exportJson', given, ['format', 'onProgress'])
  const onProgress = checkOptionalFunction('onProgress', options.onProgress)
  const target = toPath(path)
  const format = checkChoice('format', options.format ?? formatByName(target), FORMATS)
  return exportFile(handle, target, format, onProgress)
}

/** Runs `use` on a store as of one commit. One that a transaction starts is as of its end. */
async function atOneMoment<T>(handle: StoreHandle, use: (handle: StoreHandle) => Promise<T>): Promise<T> {
  if (isInTransaction()) await undefined
  if (handle.connection instanceof MomentConnection) return use(handle)
  const connection = new MomentConnection(handle.connection, handle.schemaId)
  try {
    return await use({ ...handle, connection })
  } finally {
    connection.closeSync()
  }
}

export function exportFile(
  store: StoreHandle,
  target: string,
  format: Format | Layout,
  onProgress: ExportJsonOptions['onProgress'],
): Promise<number> {
  return atOneMoment(store, async (handle) => {
    const { native, id } = handle.connection
    const total = count(handle, EVERYTHING)
    let written = 0
    const chunks = exportChunks(handle, stream(asRows(handle), EVERYTHING), format, (done) => {
      written = done
      if (done < total) onProgress?.({ done, total })
    })
    await replaceFile(target, native.folder(id), chunks)
    onProgress?.({ done: written, total: written })
    return written
  })
}
