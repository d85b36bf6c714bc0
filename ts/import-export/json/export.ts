import { checkChoice, checkOptions } from '../../base/arguments.js'
import { jsonWriter } from '../../codecs/serde/write-value.js'
import { keyIn } from '../../entity/key-fields.js'
import { checkJobOptions, JOB_OPTIONS } from '../../native/connection.js'
import { toPath } from '../../native/paths.js'
import type { StoreHandle } from '../../operations/registry.js'
import type { Row } from '../../operations/stored-classes.js'
import { exportFile, type FileWriter } from '../export-file.js'
import { relationsWriter } from '../reindeer/link-lists.js'
import type { ExportJsonOptions } from './options.js'

export const FORMATS = ['array', 'lines', 'reindeer'] as const
type Format = (typeof FORMATS)[number]

/** Every format has one record on each line. */
export function jsonFileWriter(handle: StoreHandle, format: Format): FileWriter {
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

export const formatByName = (path: string): Format => (/\.(jsonl|ndjson)$/i.test(path) ? 'lines' : 'array')

export async function exportJson(handle: StoreHandle, path: string | URL, given?: ExportJsonOptions): Promise<number> {
  const options = checkOptions('exportJson', given, ['format', ...JOB_OPTIONS])
  const job = checkJobOptions(options)
  const target = toPath(path)
  const format = checkChoice('format', options.format ?? formatByName(target), FORMATS)
  return exportFile(handle, target, (moment) => jsonFileWriter(moment, format), job)
}
