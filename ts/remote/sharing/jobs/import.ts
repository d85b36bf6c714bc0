// An import whose files are the caller's. It reads them a chunk at a time, and they are parsed and checked here.

import { badArgument, checkChoice, checkCount, checkIterable, checkName } from '../../../base/arguments.js'
import { PulkaError } from '../../../base/errors.js'
import { isBytes, quote } from '../../../base/values.js'
import { readerOf } from '../../../codecs/bytes/reader.js'
import type { Writer } from '../../../codecs/bytes/writer.js'
import { Fault } from '../../../codecs/fault.js'
import type { EntityDefinition } from '../../../entity/definition.js'
import { checkCsvOptions } from '../../../import-export/csv/import.js'
import type { ImportCsvOptions } from '../../../import-export/csv/options.js'
import { CsvReader } from '../../../import-export/csv/reader.js'
import type { DanglingLink, ImportJsonOptions } from '../../../import-export/json/options.js'
import { JsonReader, SOURCES } from '../../../import-export/json/reader.js'
import { checkKeyOptions, definitionToRead, type ImportKeyOptions } from '../../../import-export/key-options.js'
import { Import, type Input, type Reader, type Voice } from '../../../import-export/pipeline.js'
import { checkTextOptions } from '../../../import-export/text-options.js'
import type { StoreHandle } from '../../../operations/registry.js'
import type { Grants } from '../../bridge/server/grants.js'
import { classThrew } from '../../bridge/server/replies.js'
import type { Scope } from '../scope.js'
import type { Talk } from './talk.js'

export type FileFormat =
  | { readonly csv: Omit<ImportCsvOptions, 'map' | 'onProgress' | keyof ImportKeyOptions> }
  | { readonly json: Pick<ImportJsonOptions, 'from' | 'at' | 'encoding' | 'timeZone'> }

export interface ImportFile {
  readonly store: string
  /** What errors call it. */
  readonly name: string
  readonly size: number
  readonly format: FileFormat
}

export interface ImportRequest extends ImportKeyOptions {
  readonly files: readonly ImportFile[]
  readonly skipsDanglingLinks: boolean
}

/** Asks for a file's next chunk, or with `isFirst` for its first. The answer after its last is `undefined`. */
export interface ChunkQuestion {
  readonly file: number
  readonly isFirst: boolean
}

export type ImportNote = { readonly warning: string } | { readonly dangling: DanglingLink }

/** Messages name an option as the command line spells it. */
function asFlag(option: string, value?: string): string {
  const flag = `--${option.replace(/[A-Z]/, (letter) => `-${letter.toLowerCase()}`)}`
  return value === undefined ? flag : `${flag} ${/^[\w-]+$/.test(value) ? value : quote(value)}`
}

export async function importFiles(
  scope: Scope,
  request: ImportRequest,
  talk: Talk<ChunkQuestion | ImportNote, Uint8Array | undefined>,
): Promise<number> {
  const { grants } = scope
  // If the caller has gone, the next chunk fails.
  const note = (note: ImportNote): void => void talk.ask(note).catch(() => {})
  const voice: Voice = { spell: asFlag, warn: (_, warning) => note({ warning }) }
  const keying = checkKeyOptions(request)
  const files = [...checkIterable('files', request.files)]
  const inputs = files.map(({ store, name, size, format }, file): Input => {
    const own = grants.writable(store)
    const handle = scope.hasClass(store) ? constructing(own) : scope.stored(store)
    async function* read(): AsyncGenerator<Uint8Array> {
      for (let isFirst = true; ; isFirst = false) {
        const chunk = await talk.ask({ file, isFirst })
        if (chunk === undefined) return
        if (!isBytes(chunk)) throw badArgument('A chunk of a file', 'bytes', chunk)
        yield chunk
      }
    }
    const source = { name: checkName('A path', name), size: checkCount('size', size), isRepeatable: true, read }
    const reader = readerFor(definitionToRead(handle.definition, keying), name, format, voice, files.length > 1)
    return { handle, source, reader: withGrants(grants, reader) }
  })
  return new Import(grants.internals.connection, inputs, {
    ...keying,
    voice,
    onDanglingLink: request.skipsDanglingLinks ? (dangling) => note({ dangling }) : undefined,
    onProgress: talk.progress,
  }).run()
}

function readerFor(
  definition: EntityDefinition,
  file: string,
  format: FileFormat,
  voice: Voice,
  hasOtherFiles: boolean,
): Reader {
  if ('csv' in format) return new CsvReader(definition, file, { ...checkCsvOptions(format.csv), voice })
  const { from, at } = format.json
  return new JsonReader(definition, file, {
    ...checkTextOptions(format.json),
    from: from === undefined ? undefined : checkChoice('from', from, SOURCES),
    at: at === undefined ? undefined : String(at),
    voice,
    hasOtherFiles,
  })
}

/** Also builds each row with the app's class. A row that its constructor throws on would fail every later read. */
function constructing(handle: StoreHandle): StoreHandle {
  const { codec, definition } = handle
  const write = (writer: Writer, row: unknown): void => {
    const start = writer.pos
    try {
      codec.write(writer, row)
      codec.read(readerOf(writer.bytes.subarray(start, writer.pos)))
    } catch (error) {
      if (error instanceof PulkaError || error instanceof Fault) throw error
      throw new PulkaError('INVALID_VALUE', classThrew(error), { store: definition.name })
    }
  }
  return { ...handle, codec: { read: codec.read, write } }
}

/** A link in one of reindeer's files may cascade or block, so its other end must be writable too. */
function withGrants(grants: Grants, reader: Reader): Reader {
  if (grants.privileges.isWhole) return reader
  return {
    get place() {
      return reader.place
    },
    survey: reader.survey,
    adviceOn: (error) => reader.adviceOn?.(error),
    read: (chunks, save) =>
      reader.read(chunks, (row, record, line, halves) => {
        for (const { store } of halves ?? []) grants.writable(store)
        save(row, record, line, halves)
      }),
  }
}
