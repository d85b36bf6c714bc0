import { badArgument, checkChoice, checkOptionalFunction, checkOptions } from '../../base/arguments.js'
import { checkJobOptions, JOB_OPTIONS } from '../../native/connection.js'
import { toPath } from '../../native/paths.js'
import type { StoreHandle } from '../../operations/registry.js'
import { fileSource } from '../files.js'
import { checkKeyOptions, definitionToRead } from '../key-options.js'
import { Import, TO_PROGRAM } from '../pipeline.js'
import { checkTextOptions } from '../text-options.js'
import { DATE_ORDERS, DECIMALS, type ImportCsvOptions } from './options.js'
import { CsvReader } from './reader.js'

const OPTIONS = [
  'header',
  'delimiter',
  'decimal',
  'dateOrder',
  'encoding',
  'timeZone',
  'map',
  'keys',
  'ifExists',
  ...JOB_OPTIONS,
] as const

function checkHeader(header: unknown): ImportCsvOptions['header'] {
  if (header === undefined || (Number.isSafeInteger(header) && Number(header) >= 1)) return header as number | undefined
  const names: unknown[] = Array.isArray(header) ? [...header] : []
  if (names.every((name) => typeof name === 'string') && names.some(Boolean)) return names
  throw badArgument('header', "a line's number, from 1, or a list of the columns' names", header)
}

export function checkCsvOptions(given: ImportCsvOptions | undefined): ImportCsvOptions {
  const { header, delimiter, decimal, dateOrder, map, ...shared } = checkOptions('importCsv', given, OPTIONS)
  if (delimiter !== undefined && (typeof delimiter !== 'string' || !/^[^"\r\n]$/u.test(delimiter))) {
    throw badArgument('delimiter', 'one character that is no quote or line break', delimiter)
  }
  return {
    ...checkTextOptions(shared),
    ...checkKeyOptions(shared),
    header: checkHeader(header),
    delimiter,
    decimal: decimal === undefined ? undefined : checkChoice('decimal', decimal, DECIMALS),
    dateOrder: dateOrder === undefined ? undefined : checkChoice('dateOrder', dateOrder, DATE_ORDERS),
    map: checkOptionalFunction('map', map),
    ...checkJobOptions(shared),
  }
}

export async function importCsv(handle: StoreHandle, path: string | URL, given?: ImportCsvOptions): Promise<number> {
  const settings = { ...checkCsvOptions(given), voice: TO_PROGRAM }
  handle.connection.assertOpen()
  const source = await fileSource(toPath(path))
  const reader = new CsvReader(definitionToRead(handle.definition, settings), source.name, settings)
  return new Import(handle.connection, [{ handle, source, reader }], settings).run()
}
