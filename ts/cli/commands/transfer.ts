import { constants } from 'node:os'
import { inspect } from 'node:util'
import { plural } from '../../base/counts.js'
import { PulkaError } from '../../base/errors.js'
import { quote } from '../../base/values.js'
import { BYTE_ORDER_MARK } from '../../import-export/csv/export.js'
import { checkCsvOptions } from '../../import-export/csv/import.js'
import { DATE_ORDERS, DECIMALS, type ImportCsvOptions } from '../../import-export/csv/options.js'
import { fileSource, replaceFile, type Source } from '../../import-export/files.js'
import { formatByName } from '../../import-export/json/export.js'
import type { DanglingLink, ImportJsonOptions } from '../../import-export/json/options.js'
import { SOURCES } from '../../import-export/json/reader.js'
import { checkKeyOptions, IF_EXISTS, type ImportKeyOptions } from '../../import-export/key-options.js'
import { checkTextOptions } from '../../import-export/text-options.js'
import type { Progress } from '../../native/connection.js'
import { toPath } from '../../native/paths.js'
import type { ImportInput } from '../../remote/reach/reached.js'
import type { FileFormat } from '../../remote/sharing/jobs/import.js'
import { EXPORT_FORMATS, type ExportFormat } from '../../remote/sharing/jobs/read.js'
import { type Command, type Context, conclude, SALVAGE, storeNamed } from '../command.js'
import { Stop, UsageError } from '../failure.js'
import { beginWriting, UPGRADES } from '../opening.js'
import { escapeControls, escapeJson } from '../text.js'

export const exportCommand: Command = {
  summary: 'Write a store as JSON or CSV, to a file or the output',
  usage: '<store> [<file>]',
  operands: [1, 2],
  details: 'It writes JSON unless --format is csv: lines for a .jsonl or .ndjson file,\nand otherwise array.',
  options: { format: { value: EXPORT_FORMATS, help: 'A form of JSON, or CSV' }, salvage: SALVAGE },
  async run(context) {
    const [store, file = '-'] = context.operands
    const format = context.values.format as ExportFormat | undefined
    await storeNamed(context, store)
    const onProgress = context.terminal.progress(`Exporting ${store}`)
    if (file === '-') return exportToOutput(context, store, format ?? 'array', onProgress)
    const records = await stoppably(onProgress, (onProgress) =>
      exportToFile(context, store, toPath(file), format ?? formatByName(file), onProgress),
    )
    if (format === undefined && /\.csv$/i.test(file) && !context.switches.has('json')) {
      context.terminal.note('The file holds JSON. For CSV, add --format csv')
    }
    return conclude(context, `Exported ${plural(records, 'record')} to ${file}.`, { records, path: toPath(file) })
  },
}

type OnProgress = (progress: Progress) => void

async function exportToFile(
  { reached }: Context,
  store: string,
  path: string,
  format: ExportFormat,
  report: OnProgress,
): Promise<number> {
  let records = 0
  async function* texts(): AsyncGenerator<string> {
    if (format === 'csv') yield BYTE_ORDER_MARK
    for await (const { text, done, total } of reached.exportText(store, format)) {
      yield text
      records = done
      report({ done, total })
    }
  }
  await replaceFile(path, reached.path, texts())
  return records
}

async function exportToOutput(
  { reached, terminal }: Context,
  store: string,
  format: ExportFormat,
  report: OnProgress,
): Promise<void> {
  // CSV has no escapes, so a file or a pipe must get its control characters as they are.
  const shown = (text: string): string =>
    text
      .split('\r\n')
      .map((line) => escapeControls(line))
      .join('\n')
  const harmless = format !== 'csv' ? escapeJson : terminal.isInteractive ? shown : String
  for await (const { text, done, total } of reached.exportText(store, format)) {
    await terminal.print(harmless(text))
    // Only where the records go to a file: a pager or the terminal itself would be drawn over.
    if (terminal.isRedirected) report({ done, total })
  }
}

/** Turns the first Ctrl-C into a failure of the work, which then removes its temporary file. */
export async function stoppably<T>(report: OnProgress, work: (onProgress: OnProgress) => Promise<T>): Promise<T> {
  let stop: Stop | undefined
  const onSignal = (signal: NodeJS.Signals): void => {
    stop = new Stop(128 + constants.signals[signal])
  }
  process.once('SIGINT', onSignal).once('SIGTERM', onSignal)
  try {
    return await work((progress) => {
      if (stop) throw stop
      report(progress)
    })
  } finally {
    process.off('SIGINT', onSignal).off('SIGTERM', onSignal)
  }
}

export const importCommand: Command = {
  summary: 'Save all the records of JSON or CSV files, or none',
  usage: '<store> <file> [<store> <file>]...',
  operands: [2, Infinity],
  details: `A .csv or .tsv file is read as CSV, and any other as JSON; "-" is the input.
All the files are one commit. By default a record replaces the entity that
has its key.
${UPGRADES}`,
  options: {
    format: { value: ['json', 'csv'], help: 'For files whose names do not tell' },
    keys: { value: ['next'], help: 'Number the records that have no key' },
    'if-exists': { value: IF_EXISTS, help: 'For a key that is stored already' },
    encoding: { value: 'name', help: 'For files that are neither UTF-8 nor UTF-16' },
    'time-zone': { value: ['utc', 'local'], help: 'What a time without an offset means' },
    from: { value: 'store', help: `JSON: ${SOURCES.join(', ')}` },
    at: { value: 'path', help: "JSON: where the records are, or Dexie's table" },
    'skip-dangling-links': { help: 'JSON: list links to missing entities, and go on' },
    header: { value: 'line', help: "CSV: the header's line, or names such as day,sum" },
    delimiter: { value: 'character', help: 'CSV: what separates the cells, or "tab"' },
    decimal: { value: DECIMALS, help: 'CSV: the decimal mark' },
    'date-order': { value: DATE_ORDERS, help: 'CSV: how to read 01/02/2024' },
  },
  writes: true,
  async run(context) {
    const { reached, terminal, switches, values } = context
    let skippedLinks = 0
    const onDanglingLink = ({ from, to }: DanglingLink): void => {
      skippedLinks++
      const [first, second] = [from, to].map(
        ({ store, key }) => `${quote(store)} ${inspect(key, { breakLength: Infinity, compact: true })}`,
      )
      terminal.note(`Left out the link from ${first} to ${second}, which does not exist`)
    }
    const inputs = await inputsOf(context)
    await beginWriting(context)
    const records = await reached.import(inputs, {
      ...checkKeyOptions({ keys: values.keys, ifExists: values['if-exists'] } as ImportKeyOptions),
      onWarning: (message) => terminal.note(message),
      onDanglingLink: switches.has('skip-dangling-links') ? onDanglingLink : undefined,
      onProgress: terminal.progress('Importing'),
    })
    return conclude(context, `Imported ${plural(records, 'record')}.`, { records, skippedLinks })
  },
}

const STANDARD_INPUT: Source = { name: 'stdin', size: 0, isRepeatable: false, read: () => process.stdin }

async function inputsOf(context: Context): Promise<ImportInput[]> {
  const { operands } = context
  if (operands.length % 2 === 1) throw new UsageError(`The store ${quote(operands.at(-1)!)} needs a file`)
  if (operands.indexOf('-') !== operands.lastIndexOf('-')) throw new UsageError('The input can be read only once')
  const inputs: ImportInput[] = []
  for (let at = 0; at < operands.length; at += 2) {
    const [store, file] = [operands[at], operands[at + 1]]
    if (!(await storeNamed(context, store)).isWritable) {
      throw new PulkaError('FORBIDDEN', `The app shares ${quote(store)} for reading only`, { store })
    }
    const source = file === '-' ? STANDARD_INPUT : await fileSource(toPath(file))
    inputs.push({ store, source, format: await formatOf(context, source) })
  }
  return inputs
}

async function formatOf({ values, operands }: Context, source: Source): Promise<FileFormat> {
  const { from, at, encoding, header, decimal, delimiter, 'date-order': dateOrder, 'time-zone': timeZone } = values
  const isCsv = values.format === undefined ? await holdsCsv(source) : values.format === 'csv'
  const [own, other] = isCsv ? ['CSV', 'JSON'] : ['JSON', 'CSV']
  const stray = (isCsv ? ['from', 'at'] : ['header', 'delimiter', 'decimal', 'date-order']).find(
    (name) => name in values,
  )
  if (stray !== undefined && (values.format !== undefined || operands.length === 2)) {
    throw new UsageError(`--${stray} is for ${other}, but the file is read as ${own}. See --format`)
  }
  if (isCsv) {
    const given = {
      encoding,
      timeZone,
      decimal,
      dateOrder,
      header: /^\d+$/.test(header ?? '') ? Number(header) : header?.split(','),
      delimiter: /^(tab|\\t)$/.test(delimiter ?? '') ? '\t' : delimiter,
    }
    return { csv: checkCsvOptions(given as ImportCsvOptions) }
  }
  const writer = SOURCES.find((name) => name === from)
  if (from !== writer) throw new UsageError(`--from takes ${SOURCES.join(', ')}, not ${quote(from!)}`)
  const text = checkTextOptions({ encoding, timeZone } as ImportJsonOptions)
  return { json: { ...text, from: writer, at } }
}

/** Whether a file is named as CSV, and does not start as JSON does. Without --format, an export is JSON whatever its name. */
async function holdsCsv({ name, isRepeatable, read }: Source): Promise<boolean> {
  if (!isRepeatable || !/\.[ct]sv$/i.test(name)) return false
  for await (const chunk of read()) {
    const start = Buffer.from(chunk)
      .toString('latin1')
      .replace(/[\0\s]/g, '')
    return !/^(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?(\[*\{["}]|\[\]$|$)/.test(start)
  }
  return false
}
