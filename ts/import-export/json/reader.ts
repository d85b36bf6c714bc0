import { basename } from 'node:path'
import type { PulkaError } from '../../base/errors.js'
import { isPlainObject, quote } from '../../base/values.js'
import { mismatch } from '../../codecs/fault.js'
import { type Cursor, invalid } from '../../codecs/serde/cursor.js'
import { readUntyped } from '../../codecs/serde/read-scalars.js'
import { jsonReader } from '../../codecs/serde/read-value.js'
import type { EntityDefinition } from '../../entity/definition.js'
import type { Row } from '../../operations/stored-classes.js'
import { converter, type Dialect } from '../convert-values.js'
import { decodeText } from '../decode-text.js'
import { mapped, type Reader, type Save, TO_PROGRAM, type Voice } from '../pipeline.js'
import { type Half, readHalves } from '../reindeer/link-lists.js'
import { dateFieldsOf, doubtfulDate } from './date-fields.js'
import { readDexieTable, reviveDexieRow } from './foreign/dexie.js'
import { prepareMongo, unwrapMongo } from './foreign/mongodb.js'
import { NedbLog, unwrapNedb } from './foreign/nedb.js'
import { Signs } from './foreign/signs.js'
import { prepareSqlite, SqliteTimes } from './foreign/sqlite.js'
import { unwrapAll } from './foreign/wrappers.js'
import type { ImportJsonOptions } from './options.js'
import { readArray, readAt, readRecords } from './text/records.js'
import { JsonStream } from './text/stream.js'

export const SOURCES = ['nedb', 'mongodb', 'dexie', 'sqlite'] as const

export interface JsonSettings extends Pick<ImportJsonOptions, 'from' | 'at' | 'map' | 'encoding' | 'timeZone'> {
  readonly voice: Voice
  /** Whether other files go into the same commit, whose links may lead to the records of this one. */
  readonly hasOtherFiles: boolean
}

const NO_LINKS: readonly Half[] = []

/** Reads one JSON file, of pulka's or of another store's. */
export class JsonReader implements Reader {
  readonly survey: Reader['survey']
  readonly #definition: EntityDefinition
  readonly #file: string
  readonly #settings: JsonSettings
  readonly #signs = new Signs()
  readonly #log: NedbLog | undefined
  #stream: JsonStream | undefined
  #record: number | undefined
  /** The first line of a record that has been parsed, and may yet be refused. */
  #line: number | undefined

  constructor(definition: EntityDefinition, file: string, settings: JsonSettings) {
    this.#definition = definition
    this.#file = file
    this.#settings = settings
    if (settings.from !== 'nedb') return
    const log = new NedbLog()
    this.#log = log
    this.survey = (chunks) => this.#eachRecord(chunks, untyped, (entry, record) => log.note(entry, record))
  }

  get place(): Reader['place'] {
    return { record: this.#record, line: this.#line ?? this.#stream?.line ?? 1 }
  }

  async read(chunks: AsyncIterable<Uint8Array>, save: Save): Promise<void> {
    const { from, at, map, timeZone, voice, hasOtherFiles } = this.#settings
    const isReadBySchema = from === undefined && at === undefined && map === undefined
    const readRow = isReadBySchema ? jsonReader(this.#definition.schema, timeZone) : readUntyped
    const times = from === 'sqlite' ? new SqliteTimes(this.#definition.fields) : undefined
    const toRow = isReadBySchema ? (row: unknown) => row as Row : rowMaker(this.#definition, this.#settings, times)
    // pulka's own files may hold any date, so there a doubt is no error.
    const dates = from === undefined && at === undefined ? dateFieldsOf(this.#definition.fields) : []
    let doubt: string | undefined
    const mayHaveLinks = from === undefined
    const parse = (cursor: Cursor): [unknown, (readonly Half[])?] =>
      mayHaveLinks && cursor.peek() === '[' ? readPair(cursor, readRow) : [readRow(cursor, 0)]
    await this.#eachRecord(chunks, parse, ([value, halves], record, line) => {
      const row = this.#log?.claim(value, record) === false ? undefined : toRow(value)
      if (row === undefined) return
      doubt ??= doubtfulDate(row, dates, record)
      save(row, record, line, halves ?? (mayHaveLinks && hasOtherFiles ? NO_LINKS : undefined))
    })
    this.#log?.finish()
    doubt ??= times?.finish()
    if (doubt !== undefined) voice.warn('PULKA_DOUBTFUL_DATE', `In ${quote(basename(this.#file))}, ${doubt}`)
    const advice = this.#signs.advice(voice.spell)
    if (advice === undefined) return
    voice.warn('PULKA_FOREIGN_JSON', `${quote(basename(this.#file))} is read as plain JSON. ${advice}`)
  }

  adviceOn(error: PulkaError): string | undefined {
    const { from, at, map, voice } = this.#settings
    if (from === undefined) return this.#signs.adviceOn(error, voice.spell, at !== undefined)
    if (from === 'nedb' && /the end of the input|input ends/.test(error.message)) {
      return 'NeDB leaves such a last line when it is killed, and ignores it. Remove the line'
    }
    const isUndeclared = error.expected === 'no such field' && map === undefined
    return isUndeclared && voice === TO_PROGRAM ? 'Declare the field, or leave it out with `map`' : undefined
  }

  async #eachRecord<T>(
    chunks: AsyncIterable<Uint8Array>,
    parse: (cursor: Cursor) => T,
    take: (value: T, record: number, line: number) => void,
  ): Promise<void> {
    const { from, at, encoding } = this.#settings
    const decoded = decodeText(chunks, encoding)
    const text = from === undefined ? this.#signs.watch(decoded) : decoded
    const stream = new JsonStream(text)
    this.#stream = stream
    let count = 0
    const read = (cursor: Cursor): void => {
      const { line } = stream
      this.#record = count + 1
      const value = parse(cursor)
      this.#line = line
      take(value, ++count, line)
      this.#record = this.#line = undefined
    }
    try {
      if (from === 'dexie') return await readDexieTable(stream, this.#definition.name, at, read)
      if (at !== undefined) return await readAt(stream, at, () => readArray(stream, read))
      const isBlank = !(await readRecords(stream, read))
      // An empty file is valid JSON Lines. An empty `.json` file is more likely a failed download or export.
      if (isBlank && from === undefined && /\.json$/i.test(this.#file)) {
        throw invalid('the file is empty. No records are written as []')
      }
    } finally {
      await text.return(undefined)
    }
  }
}

function untyped(cursor: Cursor): unknown {
  return readUntyped(cursor, 0)
}

/** One of reindeer's pairs of an entity and its relations. */
function readPair(cursor: Cursor, readRow: (cursor: Cursor, depth: number) => unknown): [unknown, Half[]] {
  cursor.take('[')
  if (cursor.peek() !== '{') throw cursor.unexpected("an object, or inside an array one of reindeer's entities")
  const row = readRow(cursor, 0)
  cursor.expect(',', "a comma and reindeer's relations")
  const halves = readHalves(cursor)
  cursor.expect(']', '"]" after reindeer\'s relations')
  return [row, halves]
}

/** Takes a record that was read with no schema through the source's notation, `map`, and the schema. */
function rowMaker(
  { schema, fields, key }: EntityDefinition,
  { from, at, map, timeZone }: JsonSettings,
  times: SqliteTimes | undefined,
): (value: unknown) => Row | undefined {
  const dialect: Dialect = {
    timeZone: timeZone ?? (from === 'sqlite' ? 'utc' : undefined),
    hasJsonText: from === 'sqlite' || (from === undefined && at === undefined),
    doubtsTimes: from !== undefined || at !== undefined,
    prepare: from === 'sqlite' ? prepareSqlite : from === 'mongodb' ? prepareMongo : undefined,
  }
  const convert = converter(schema, dialect)
  const unwrap = from === 'nedb' ? unwrapNedb : from === 'mongodb' ? unwrapMongo : undefined
  const movesId = unwrap !== undefined && typeof key === 'string' && !Object.hasOwn(fields, '_id')
  return (value) => {
    const record = unwrap ? unwrapAll(value, unwrap) : from === 'dexie' ? reviveDexieRow(value, key) : value
    if (map === undefined && !isPlainObject(record)) throw mismatch('an object', record)
    let row = map === undefined ? (record as Row) : mapped(map, record)
    if (row === undefined) return undefined
    if (movesId && row._id !== undefined && (row[key] === undefined || row[key] === row._id)) {
      row = { ...row, [key]: row._id, _id: undefined }
    }
    return convert(times?.read(row, record) ?? row, 0) as Row
  }
}
