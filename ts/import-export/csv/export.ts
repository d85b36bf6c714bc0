import { checkOptions } from '../../base/arguments.js'
import { typeOf } from '../../codecs/node.js'
import { jsonWriter, shortestF32 } from '../../codecs/serde/write-value.js'
import { isIntegerKind } from '../../codecs/shape/number-kinds.js'
import type { Schema } from '../../codecs/types.js'
import { namesOf } from '../../entity/key-fields.js'
import type { JobOptions } from '../../native/connection.js'
import { checkJobOptions, JOB_OPTIONS } from '../../native/connection.js'
import { toPath } from '../../native/paths.js'
import type { StoreHandle } from '../../operations/registry.js'
import type { Row } from '../../operations/stored-classes.js'
import { exportFile, type FileWriter } from '../export-file.js'
import { guard } from './formula-guard.js'

/** Without it, Excel reads UTF-8 in the system's code page. */
export const BYTE_ORDER_MARK = '\ufeff'

/** Semicolons and tabs are quoted too, since some spreadsheets split at those whatever the file uses. */
function textCell(text: string): string {
  const guarded = guard(text)
  return /[",;|\t\r\n\0]|^\s|\s$/.test(guarded) ? `"${guarded.replaceAll('"', '""')}"` : guarded
}

function floatCell(value: number): string {
  if (!Number.isFinite(value)) return textCell(String(value))
  return Object.is(value, -0) ? '-0' : String(value)
}

function cellWriter(schema: Schema, isOptional = false): (value: never) => string {
  const type = typeOf(schema)
  switch (type.kind) {
    case 'option': {
      const write = cellWriter(type.item, true)
      return (value) => (value === null ? '' : write(value))
    }
    case 'string':
      return (text) => (text === '' && !isOptional ? '' : textCell(text))
    case 'char':
    case 'uuid':
    case 'enum':
    case 'json':
      return textCell
    case 'bytes':
      return (bytes: Uint8Array) => `0x${Buffer.from(bytes).toString('hex')}`
    case 'date':
      return (date: Date) => textCell(date.toISOString())
    case 'f32':
      return (value) => floatCell(shortestF32(value))
    case 'f64':
      return floatCell
    default: {
      if (isIntegerKind(type.kind) || type.kind === 'bool') return String
      const write = jsonWriter(schema)
      return (value) => textCell(write(value))
    }
  }
}

export function csvFileWriter({ definition }: StoreHandle): FileWriter {
  const columns = Object.entries(definition.fields).map(([name, schema]) => ({ name, write: cellWriter(schema) }))
  const keyAt = columns.findIndex(({ name }) => name === namesOf(definition.key)[0])
  const record = (row: Row): string => {
    const cells = columns.map(({ name, write }) => write(row[name] as never))
    // An import skips a row of empty cells. Only a key of text can be empty, and guarded it shows.
    if (!cells.some(Boolean)) cells[keyAt] = textCell('')
    return `${cells.join(',')}\r\n`
  }
  return { head: `${columns.map(({ name }) => textCell(name)).join(',')}\r\n`, record, tail: () => '' }
}

export async function exportCsv(handle: StoreHandle, path: string | URL, given?: JobOptions): Promise<number> {
  const job = checkJobOptions(checkOptions('exportCsv', given, JOB_OPTIONS))
  const writer = csvFileWriter(handle)
  const marked = { ...writer, head: BYTE_ORDER_MARK + writer.head }
  return exportFile(handle, toPath(path), () => marked, job)
}
