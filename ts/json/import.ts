import { BulkWrite, SaveMode } from '../access/bulk-write.js'
import type { Row } from '../access/plain-rows.js'
import type { StoreHandle } from '../access/registry.js'
import { badArgument, checkChoice, checkIterable, checkOptionalFunction, checkOptions } from '../base/arguments.js'
import { PulkaError } from '../base/errors.js'
import type { Connection } from '../native/connection.js'
import { toPath } from '../native/paths.js'
import { Fault, toPulkaError } from '../schema/fault.js'
import { fallbackOf } from '../schema/node.js'
import { fileSource, type Source } from './files.js'
import { LinkImport } from './import-links.js'
import type { ImportJsonOptions } from './options.js'
import { type Place, withPlace } from './place.js'
import { type Half, readHalves } from './reindeer-form.js'
import { type Cursor, invalid } from './text/cursor.js'
import { checkEncoding, decodeText } from './text/decode-text.js'
import { jsonReader } from './text/read-value.js'
import { RecordStream } from './text/records.js'

/** A file, and the store that its records go to. */
export type Input = readonly [StoreHandle, Source]

type Settings = Omit<ImportJsonOptions, 'alongWith'>

export async function importJson(handle: StoreHandle, path: string | URL, given?: ImportJsonOptions): Promise<number> {
  const known = ['alongWith', 'encoding', 'timeZone', 'onDanglingLink', 'onProgress'] as const
  const { alongWith = [], encoding, timeZone, onDanglingLink, onProgress } = checkOptions('importJson', given, known)
  const settings = {
    encoding: encoding === undefined ? undefined : checkEncoding(encoding),
    timeZone: timeZone === undefined ? undefined : checkChoice('timeZone', timeZone, ['utc', 'local']),
    onDanglingLink: checkOptionalFunction('onDanglingLink', onDanglingLink),
    onProgress: checkOptionalFunction('onProgress', onProgress),
  }
  handle.connection.assertOpen()
  const files: [StoreHandle, string][] = [[handle, toPath(path)]]
  for (const pair of checkIterable('alongWith', alongWith)) {
    if (!Array.isArray(pair)) throw badArgument('Each of alongWith', 'a pair of an entity class and a path', pair)
    files.push([handle.registry.bind(pair[0]), toPath(pair[1])])
  }
  const inputs = await Promise.all(files.map(async ([store, file]): Promise<Input> => [store, await fileSource(file)]))
  return new Import(handle.connection, inputs, settings).run()
}

/** Reads every file with no lock held, and then commits them as one. */
export class Import {
  readonly #inputs: readonly Input[]
  readonly #settings: Settings
  readonly #batch: BulkWrite
  readonly #links: LinkImport
  /** For each file, the first line of each record, so that an error from the commit can name its line. */
  readonly #lines: number[][] = []
  #records = 0
  #bytesRead = 0

  constructor(connection: Connection, inputs: readonly Input[], settings: Settings) {
    this.#inputs = inputs
    this.#settings = settings
    this.#batch = new BulkWrite(connection)
    this.#links = new LinkImport(connection)
  }

  /** Returns the number of records. */
  async run(): Promise<number> {
    const { onProgress, onDanglingLink } = this.#settings
    try {
      for (const input of this.#inputs) await this.#read(input)
      const linkPlaces = await this.#links.addTo(this.#batch, onDanglingLink)
      const total = this.#records
      const report: Settings['onProgress'] = (saved) => {
        const done = Math.floor((total * (1 + saved.done / saved.total)) / 2)
        if (done < total) onProgress?.({ done, total })
      }
      await this.#batch.commit(onProgress && report).catch((error: unknown) => {
        const operation = error instanceof PulkaError ? error.operation : undefined
        if (typeof operation !== 'number') throw error
        throw withPlace(error, linkPlaces[operation - total] ?? this.#placeOf(operation))
      })
      onProgress?.({ done: total, total })
      return total
    } finally {
      this.#batch.discard()
    }
  }

  #placeOf(operation: number): Place {
    let [file, at] = [0, operation]
    while (at >= this.#lines[file].length) at -= this.#lines[file++].length
    return { file: this.#inputs[file][1].name, record: at + 1, line: this.#lines[file][at] }
  }

  async #read([handle, { name: file, chunks }]: Input): Promise<void> {
    const { name: store, schema, keyField, keySchema } = handle.definition
    const read = jsonReader(schema, this.#settings.timeZone)
    const text = decodeText(this.#counted(chunks), this.#settings.encoding)
    const stream = new RecordStream(text, (cursor) => readRecord(cursor, () => read(cursor, 0) as Row))
    const lines: number[] = []
    this.#lines.push(lines)
    const take = ([row, halves]: [Row, Half[]?], line: number): void => {
      lines.push(line)
      // Made here, so that the links are given the key that is saved.
      if (!Object.hasOwn(row, keyField)) row[keyField] = fallbackOf(keySchema)?.()
      this.#batch.save(handle, row, SaveMode.overwriteOnce)
      this.#records++
      if (halves === undefined && this.#inputs.length === 1) return
      this.#links.note({ store, key: row[keyField] }, halves ?? [], { file, record: lines.length, line })
    }
    try {
      await stream.each(take, () => {
        handle.connection.assertOpen()
        this.#reportReading()
      })
      // An empty file is valid JSON Lines. An empty `.json` file is more likely a failed download or export.
      if (stream.isBlank && /\.json$/i.test(file)) throw invalid('the file is empty. No records are written as []')
    } catch (error) {
      const { record } = stream
      const isOutside = record === undefined && error instanceof Fault
      const known = isOutside ? new PulkaError('INVALID_VALUE', error.problem, { store }) : error
      // If the record was parsed and then refused, name its first line. Otherwise name the line that reading reached.
      throw withPlace(toPulkaError(known, 'value', store), {
        file,
        record,
        line: lines[(record ?? 0) - 1] ?? stream.line,
      })
    } finally {
      await text.return(undefined)
    }
  }

  async *#counted(chunks: Source['chunks']): AsyncGenerator<Uint8Array> {
    for await (const chunk of chunks) {
      this.#bytesRead += chunk.length
      yield chunk
    }
  }

  /** Reading counts as half the work. Until it ends, the total is estimated from the bytes read so far. */
  #reportReading(): void {
    if (this.#records === 0) return
    const size = this.#inputs.reduce((sum, [, source]) => sum + source.size, 0)
    const total = Math.round(this.#records * Math.max(1, size / this.#bytesRead))
    this.#settings.onProgress?.({ done: Math.floor(this.#records / 2), total })
  }
}

/** An object, or one of reindeer's pairs. */
function readRecord(cursor: Cursor, readRow: () => Row): [Row, Half[]?] {
  if (!cursor.take('[')) return [readRow()]
  if (cursor.peek() !== '{') throw cursor.unexpected("an object, or inside an array one of reindeer's entities")
  const row = readRow()
  cursor.expect(',', "a comma and reindeer's relations")
  const halves = readHalves(cursor)
  cursor.expect(']', '"]" after reindeer\'s relations')
  return [row, halves]
}
