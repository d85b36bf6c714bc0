import { constants } from 'node:os'
import { inspect } from 'node:util'
import { asRows } from '../../access/plain-rows.js'
import { EVERYTHING } from '../../access/query/plan.js'
import { count, stream } from '../../access/query/run.js'
import type { StoreHandle } from '../../access/registry.js'
import { quote } from '../../base/values.js'
import { exportChunks, exportJson, FORMATS } from '../../json/export.js'
import { fileSource } from '../../json/files.js'
import { Import, type Input } from '../../json/import.js'
import type { DanglingLink, ExportJsonOptions, ImportJsonOptions } from '../../json/options.js'
import { checkEncoding } from '../../json/text/decode-text.js'
import type { Progress } from '../../native/connection.js'
import { toPath } from '../../native/paths.js'
import { type Command, type Context, conclude, SALVAGE, storeNamed } from '../command.js'
import { Stop, UsageError } from '../failure.js'
import { escapeJson, plural } from '../text.js'

type Format = ExportJsonOptions['format']

export const exportCommand: Command = {
  summary: 'Write a store as JSON, to a file or the output',
  usage: '<store> [<file>]',
  operands: [1, 2],
  details: 'The format is lines for a .jsonl or .ndjson file, and otherwise array.',
  options: { format: { value: FORMATS, help: "An array, JSON Lines, or reindeer's form" }, salvage: SALVAGE },
  async run(context) {
    const [store, file = '-'] = context.operands
    const [handle, format] = [storeNamed(context, store), context.values.format as Format]
    const onProgress = context.terminal.progress(`Exporting ${store}`)
    if (file === '-') return exportToOutput(context, handle, format, onProgress)
    const records = await stoppably(onProgress, (onProgress) => exportJson(handle, file, { format, onProgress }))
    return conclude(context, `Exported ${plural(records, 'record')} to ${file}.`, { records, path: toPath(file) })
  },
}

type OnProgress = (progress: Progress) => void

async function exportToOutput(
  { terminal }: Context,
  handle: StoreHandle,
  format: Format,
  report: OnProgress,
): Promise<void> {
  const total = count(handle, EVERYTHING)
  const chunks = exportChunks(handle, stream(asRows(handle), EVERYTHING), format ?? 'array', (done) => {
    // Only where the records go to a file: a pager or the terminal itself would be drawn over.
    if (terminal.isRedirected) report({ done, total })
  })
  for (const chunk of chunks) await terminal.print(escapeJson(chunk))
}

/** Turns the first Ctrl-C into a failure of the work, which then removes its temporary file. */
async function stoppably<T>(report: OnProgress, work: (onProgress: OnProgress) => Promise<T>): Promise<T> {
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
  summary: 'Save all the records of JSON files, or none',
  usage: '<store> <file> [<store> <file>]...',
  operands: [2, Infinity],
  details: `A file is an array, JSON Lines, or an export of reindeer's; "-" is the input.
All the files are one commit. A record replaces the entity with its key.`,
  options: {
    encoding: { value: 'name', help: 'For files that are neither UTF-8 nor UTF-16' },
    'time-zone': { value: ['utc', 'local'], help: 'What a time without an offset means' },
    'skip-dangling-links': { help: 'List links to missing entities, and go on' },
  },
  async run(context) {
    const { connection, terminal, values, switches } = context
    let skippedLinks = 0
    const onDanglingLink = ({ from, to }: DanglingLink): void => {
      skippedLinks++
      const [first, second] = [from, to].map(
        ({ store, key }) => `${quote(store)} ${inspect(key, { breakLength: Infinity, compact: true })}`,
      )
      terminal.note(`Left out the link from ${first} to ${second}, which does not exist`)
    }
    const records = await new Import(connection, await inputsOf(context), {
      encoding: values.encoding === undefined ? undefined : checkEncoding(values.encoding),
      timeZone: values['time-zone'] as ImportJsonOptions['timeZone'],
      onDanglingLink: switches.has('skip-dangling-links') ? onDanglingLink : undefined,
      onProgress: terminal.progress('Importing'),
    }).run()
    return conclude(context, `Imported ${plural(records, 'record')}.`, { records, skippedLinks })
  },
}

async function inputsOf(context: Context): Promise<Input[]> {
  const { operands } = context
  if (operands.length % 2 === 1) throw new UsageError(`The store ${quote(operands.at(-1)!)} needs a file`)
  if (operands.indexOf('-') !== operands.lastIndexOf('-')) throw new UsageError('The input can be read only once')
  const inputs: Input[] = []
  for (let at = 0; at < operands.length; at += 2) {
    const [handle, file] = [storeNamed(context, operands[at]), operands[at + 1]]
    inputs.push([
      handle,
      file === '-' ? { name: 'stdin', size: 0, chunks: process.stdin } : await fileSource(toPath(file)),
    ])
  }
  return inputs
}
