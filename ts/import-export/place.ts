import { basename } from 'node:path'
import { PulkaError } from '../base/errors.js'
import { quote } from '../base/values.js'

/** Where in an import something was read. */
export interface Place {
  readonly file: string
  /** From 1. It is `undefined` between records. */
  readonly record: number | undefined
  readonly line: number
  /** In a table, the heading of the column. */
  readonly column?: string
}

/** The same error, saying where its cause is. An error that no record caused, such as the disk's, stays as it is. */
export function withPlace(error: unknown, place: Place): unknown {
  if (!(error instanceof PulkaError) || error.code === 'IO' || error.code === 'CLOSED') return error
  const { operation: _, ...facts } = error
  const { file, record, line, column } = place
  const cell = column === undefined ? `${line}` : `${line}, column ${quote(column)}`
  const where = record === undefined ? `Line ${cell}` : `Record ${record} (line ${cell})`
  const message = `${where} of ${quote(basename(file))}: ${error.message}`
  return new PulkaError(error.code, message, { ...facts, ...place })
}
