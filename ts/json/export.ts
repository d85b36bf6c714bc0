import { constants } from 'node:buffer'
import { asRows, type Row } from '../access/plain-rows.js'
import { EVERYTHING } from '../access/query/plan.js'
import { count, stream } from '../access/query/run.js'
import type { StoreHandle } from '../access/registry.js'
import { checkChoice, checkOptionalFunction, checkOptions } from '../base/arguments.js'
import { PulkaError } from '../base/errors.js'
import { quote } from '../base/values.js'
import { toPath } from '../native/paths.js'
import { replaceFile } from './files.js'
import type { ExportJsonOptions } from './options.js'
import { relationsWriter } from './reindeer-form.js'
import { jsonWriter } from './text/write-value.js'

export const FORMATS = ['array', 'lines', 'reindeer'] as const

const CHUNK_LENGTH = 64 << 10

/** The text of some rows in chunks, with one record on each line in every format. */
export function* exportChunks(
  handle: StoreHandle,
  rows: Iterable<Row>,
  format: (typeof FORMATS)[number],
  onChunk: (done: number) => void,
): Generator<string> {
  const { name: store, schema, keyField } = handle.definition
  const write = jsonWriter(schema)
  const relations = format === 'reindeer' ? relationsWriter(handle) : undefined
  let [text, done] = ['', 0]
  for (const row of rows) {
    try {
      const record = relations ? `[${write(row)},${relations(row[keyField])}]` : write(row)
      text += format === 'lines' ? `${record}\n` : `${done === 0 ? '[' : ','}\n${record}`
    } catch (error) {
      if (!(error instanceof RangeError)) throw error
      const facts = { store, key: row[keyField], limit: constants.MAX_STRING_LENGTH }
      throw new PulkaError('LIMIT_EXCEEDED', `The JSON of a record of ${quote(store)} is too long for a string`, facts)
    }
    done++
    if (text.length < CHUNK_LENGTH) continue
    yield text
    text = ''
    onChunk(done)
  }
  yield format === 'lines' ? text : `${text}${done === 0 ? '[' : '\n'}]\n`
  onChunk(done)
}

export async function exportJson(handle: StoreHandle, path: string | URL, given?: ExportJsonOptions): Promise<number> {
  const options = checkOptions('exportJson', given, ['format', 'onProgress'])
  const onProgress = checkOptionalFunction('onProgress', options.onProgress)
  const target = toPath(path)
  const format = checkChoice(
    'format',
    options.format ?? (/\.(jsonl|ndjson)$/i.test(target) ? 'lines' : 'array'),
    FORMATS,
  )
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
}
