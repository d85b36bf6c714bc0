// What every import does, whatever the format of its files.

import { PulkaError } from '../base/errors.js'

import { refusePromise } from '../base/synchronous.js'
import { isRecord, show, tagOf } from '../base/values.js'
import { type WarningCode, warn } from '../base/warnings.js'
import { Fault, toPulkaError, within } from '../codecs/fault.js'
import { fallbackOf } from '../codecs/node.js'
import { adviceFor, inCode, type Spell } from '../codecs/serde/advice.js'
import { invalid } from '../codecs/serde/cursor.js'
import { keyIn, namesOf } from '../entity/key-fields.js'
import type { Connection } from '../native/connection.js'
import { pace } from '../native/pace.js'
import { BulkMode } from '../native/tags.js'
import { BulkWrite } from '../operations/bulk-write.js'
import type { StoreHandle } from '../operations/registry.js'
import type { Row } from '../operations/stored-classes.js'
import { repeatable, type Source } from './files.js'
import type { ImportJsonOptions } from './json/options.js'
import { adviceOnKey, checkNumbered, numbering, saveModeOf } from './key-options.js'
import { type Place, withPlace } from './place.js'
import { LinkImport } from './reindeer/import-links.js'
import type { Half } from './reindeer/link-lists.js'

/** Takes the row of a record, which starts on `line`. `halves` are the links that a file of reindeer's lists. */
export type Save = (row: Row, record: number, line: number, halves?: readonly Half[]) => void

/** Reads one file in some format. */
export interface Reader {
  /** Where reading is. After a failure, where that was. */
  readonly place: Omit<Place, 'file'>
  /** A first reading, for a format in which a record's fate depends on what follows it. */
  readonly survey?: (chunks: AsyncIterable<Uint8Array>) => Promise<void>
  read(chunks: AsyncIterable<Uint8Array>, save: Save): Promise<void>
  /** A sentence to add to an error about this file. */
  adviceOn?(error: PulkaError): string | undefined
}

/** A file, the store that its records go to, and its reader. */
export interface Input {
  readonly handle: StoreHandle
  readonly source: Source
  readonly reader: Reader
}

/** How an import talks to its caller, which is a program or the command line. */
export interface Voice {
  readonly spell: Spell
  warn(code: WarningCode, message: string): void
}

export const TO_PROGRAM: Voice = { spell: inCode, warn }

type Settings = Pick<ImportJsonOptions, 'onProgress' | 'signal' | 'onDanglingLink' | 'keys' | 'ifExists'> & {
  readonly voice: Voice
}

/** What `map` makes of a record: an object, or `undefined` to skip it. */
export function mapped<T>(map: (record: T) => unknown, record: T): Row | undefined {
  const row = refusePromise('map', map(record))
  if (row === undefined || (isRecord(row) && tagOf(row) === 'Object')) return row
  throw new PulkaError('INVALID_VALUE', `map must return an object, or undefined to skip the record, not ${show(row)}`)
}

/** Where each saved record is, so that an error from the commit can name it. Evenly spaced records share an entry. */
class Places {
  readonly #runs: { first: number; input: Input; record: number; line: number; step: number }[] = []
  count = 0

  add(input: Input, record: number, line: number): void {
    const run = this.#runs.at(-1)
    const at = this.count++ - (run?.first ?? 0)
    if (run?.input === input && record === run.record + at) {
      if (at === 1) run.step = line - run.line
      if (line === run.line + at * run.step) return
    }
    this.#runs.push({ first: this.count - 1, input, record, line, step: 0 })
  }

  find(position: number): [Input, Place] {
    const { first, input, record, line, step } = this.#runs.findLast((run) => run.first <= position)!
    const at = position - first
    return [input, { file: input.source.name, record: record + at, line: line + at * step }]
  }
}

/** Reads every file with no lock held, and then commits them as one. */
export class Import {
  readonly #inputs: readonly Input[]
  readonly #settings: Settings
  readonly #batch: BulkWrite
  readonly #links: LinkImport
  readonly #places = new Places()
  #bytesRead = 0

  constructor(connection: Connection, inputs: readonly Input[], settings: Settings) {
    this.#inputs = inputs
    this.#settings = settings
    this.#batch = new BulkWrite(connection)
    this.#links = new LinkImport(connection, settings.signal)
  }

  /** Returns the number of records that it saved. */
  async run(): Promise<number> {
    const { onProgress, signal, onDanglingLink } = this.#settings
    try {
      signal?.throwIfAborted()
      if (this.#settings.keys === 'next') checkNumbered(this.#inputs.map(({ handle }) => handle.definition))
      for (const input of this.#inputs) await this.#read(input)
      const linkPlaces = await this.#links.addTo(this.#batch, onDanglingLink)
      const total = this.#places.count
      const report: Settings['onProgress'] = (saved) => {
        const done = Math.floor((total * (1 + saved.done / saved.total)) / 2)
        if (done < total) onProgress?.({ done, total })
      }
      const skipped = await this.#batch.commit({ onProgress: onProgress && report, signal }).catch((error: unknown) => {
        const operation = error instanceof PulkaError ? error.operation : undefined
        if (error === signal?.reason || typeof operation !== 'number') throw error
        if (operation >= total) throw withPlace(error, linkPlaces[operation - total])
        throw this.#explain(error, ...this.#places.find(operation))
      })
      onProgress?.({ done: total, total })
      return total - skipped
    } finally {
      this.#batch.discard()
    }
  }

  async #read(input: Input): Promise<void> {
    const { handle, source, reader } = input
    const { name: store, key, fields } = handle.definition
    const [file, keyNames] = [source.name, namesOf(key)]
    const [mode, numbered] = [saveModeOf(this.#settings), numbering(handle, this.#settings)]
    const save: Save = (row, record, line, halves) => {
      if (numbered?.lacksKey(row)) {
        if (halves?.length) throw within(invalid('a record with links needs a key of its own'), keyNames[0])
        this.#batch.save(numbered.handle, numbered.withPlaceholder(row), BulkMode.numbered)
        return this.#places.add(input, record, line)
      }
      // Made here, so that the links are given the key that is saved.
      for (const name of keyNames) if (!Object.hasOwn(row, name)) row[name] = fallbackOf(fields[name])?.()
      this.#batch.save(handle, row, mode)
      this.#places.add(input, record, line)
      if (halves !== undefined) this.#links.note({ store, key: keyIn(key, row) }, halves, { file, record, line })
    }
    try {
      const whole = reader.survey === undefined ? source : await repeatable(source)
      await reader.survey?.(this.#paced(whole.read()))
      await reader.read(this.#counted(handle, this.#paced(whole.read())), save)
    } catch (error) {
      this.#settings.signal?.throwIfAborted()
      throw this.#explain(error, input, { file, ...reader.place })
    }
  }

  /** The error that the user sees: with its place, and with the option that would help. */
  #explain(error: unknown, { handle, reader }: Input, place: Place): unknown {
    const store = handle.definition.name
    const isOutside = place.record === undefined && error instanceof Fault
    const known = isOutside
      ? new PulkaError('INVALID_VALUE', error.problem, { store, ...error.facts })
      : toPulkaError(error, 'value', store)
    const placed = withPlace(known, place)
    if (placed === known || !(placed instanceof PulkaError)) return placed
    const { spell } = this.#settings.voice
    const advice = reader.adviceOn?.(placed) ?? adviceOnKey(placed, handle.definition, spell)
    const sentences = [placed.message, adviceFor(error, spell), advice]
    return new PulkaError(placed.code, sentences.filter(Boolean).join('. '), { ...placed })
  }

  /** The same bytes, with turns for the event loop between them, for as long as the signal allows. */
  async *#paced(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
    for await (const chunk of chunks) {
      await pace()
      await this.#batch.room(this.#settings.signal)
      yield chunk
    }
  }

  async *#counted(handle: StoreHandle, chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
    for await (const chunk of chunks) {
      handle.connection.assertOpen()
      this.#bytesRead += chunk.length
      yield chunk
      this.#reportReading()
    }
  }

  /** Reading counts as half the work. Until it ends, the total is estimated from the bytes read so far. */
  #reportReading(): void {
    const { count } = this.#places
    if (count === 0) return
    const size = this.#inputs.reduce((sum, { source }) => sum + source.size, 0)
    const total = Math.round(count * Math.max(1, size / this.#bytesRead))
    this.#settings.onProgress?.({ done: Math.floor(count / 2), total })
  }
}
