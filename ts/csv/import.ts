import type { StoreHandle } from '../access/registry.js'
import { badArgument, checkChoice, checkOptionalFunction, checkOptions } from '../base/arguments.js'
import { fileSource } from '../json/files.js'
import { checkTextOptions } from '../json/import.js'
import { Import, TO_PROGRAM } from '../json/pipeline.js'
import { toPath } from '../native/paths.js'
import { DATE_ORDERS, DECIMALS, type ImportCsvOptions } from './options.js'
import { CsvReader } from './reader.js'

const OPTIONS = ['delimiter', 'decimal', 'dateOrder', 'encoding', 'timeZone', 'map', 'onProgress'] as const

export function checkCsvOptions(given: ImportCsvOptions | undefined): ImportCsvOptions {
  const { delimiter, decimal, dateOrder, map, onProgress, ...text } = checkOptions('importCsv', given, OPTIONS)
  if (delimiter !== undefined && (typeof delimiter !== 'string' || !/^[^"\r\n]$/u.test(delimiter))) {
    throw badArgument('delimiter', 'one character that is no quote or line break', delimiter)
  }
  return {
    ...checkTextOptions(text),
    delimiter,
    decimal: decimal === undefined ? undefined : checkChoice('decimal', decimal, DECIMALS),
    dateOrder: dateOrder === undefined ? undefined : checkChoice('dateOrder', dateOrder, DATE_ORDERS),
    map: checkOptionalFunction('map', map),
    onProgress: checkOptionalFunction('onProgress', onProgress),
  }
}

export async function importCsv(handle: StoreHandle, path: string | URL, given?: ImportCsvOptions): Promise<number> {
  const settings = { ...checkCsvOptions(given), voice: TO_PROGRAM }
  handle.connection.assertOpen()
  const source = await fileSource(toPath(path))
  const reader = new CsvReader(handle.definition, source.name, settings)
  return new Import(handle.connection, [{ handle, source, reader }], settings).run()
}
