import { basename } from 'node:path'
import { PulkaError } from '../../base/errors.js'
import { quote } from '../../base/values.js'
import { Fault } from '../../codecs/fault.js'
import { invalid } from '../../codecs/serde/cursor.js'
import type { EntityDefinition } from '../../entity/definition.js'
import { pace } from '../../native/pace.js'
import type { Row } from '../../operations/stored-classes.js'
import { decodeText } from '../decode-text.js'
import { type Reader, type Save, TO_PROGRAM, type Voice } from '../pipeline.js'
import { FileMarks, mustWait, settle } from './decimal-marks.js'
import { findHeader } from './header/find.js'
import { fieldMatcher } from './header/names.js'
import { HeaderTrial } from './header/trial.js'
import { afterLines, isBlank, LINE_BREAK, linesOf } from './lines.js'
import type { ImportCsvOptions } from './options.js'
import type { RowParser } from './parser.js'
import { type Table, type TableSettings, tableOf } from './table.js'

/** How much text the header is looked for in. */
const START_LENGTH = 64 << 10
/** How much text may follow a number with two readings before its column must have shown the decimal mark. */
const WAITING_LENGTH = 4 << 20
/** How much text is parsed before the event loop may have a turn. */
const SLICE_LENGTH = 8 << 10

/** A row that has been read but not saved. */
interface Waiting {
  readonly row: Row
  readonly record: number
  readonly line: number
  /** How much text had been read by then. */
  readonly offset: number
}

/** Reads one CSV file. */
export class CsvReader implements Reader {
  readonly #definition: EntityDefinition
  readonly #file: string
  readonly #settings: ImportCsvOptions & { readonly voice: Voice }
  #table: Table | undefined
  /** The first row that has a number with two readings, and all after it, since rows are saved in the file's order. */
  readonly #waiting: Waiting[] = []
  #offset = 0
  #line = 1
  #count = 0
  #record: number | undefined
  #column: string | undefined

  constructor(definition: EntityDefinition, file: string, settings: ImportCsvOptions & { readonly voice: Voice }) {
    this.#definition = definition
    this.#file = file
    this.#settings = settings
  }

  get place(): Reader['place'] {
    return { record: this.#record, line: this.#line, ...(this.#column === undefined ? {} : { column: this.#column }) }
  }

  adviceOn(error: PulkaError): string | undefined {
    const { map, voice } = this.#settings
    const canMap = error.expected === 'no such field' && map === undefined && voice === TO_PROGRAM
    return canMap ? 'To rename or drop columns, give `map`' : undefined
  }

  async read(chunks: AsyncIterable<Uint8Array>, save: Save): Promise<void> {
    const { encoding, voice } = this.#settings
    let isGuessed = false
    const text = decodeText(chunks, encoding, () => {
      isGuessed = true
    })
    try {
      await this.#readText(text, save)
    } finally {
      await text.return(undefined)
    }
    if (!isGuessed) return
    const message = `${quote(basename(this.#file))} is not UTF-8, and is read as Windows-1252`
    voice.warn(
      'PULKA_GUESSED_ENCODING',
      `${message}. To settle it, give ${voice.spell('encoding', 'windows-1252')} or another`,
    )
  }

  async #readText(text: AsyncIterator<string>, save: Save): Promise<void> {
    const { RowParser } = await import('./parser.js')
    const { header: given, decimal, dateOrder, timeZone, map, voice } = this.#settings
    const start = await this.#readStart(text, typeof given === 'number' ? given : 0)
    const fieldOf = fieldMatcher(Object.keys(this.#definition.fields))
    const header = await findHeader(RowParser, start, this.#settings, fieldOf)
    const style = { decimal, marks: new FileMarks(header.delimiter), dateOrder, timeZone }
    const trial = map && header.objection !== undefined ? new HeaderTrial(map, header.objection) : undefined
    const settings = { header: given, map: trial?.map ?? map, rivals: header.rivals, fieldOf, style }
    if (typeof given === 'object') this.#table = tableOf(this.#definition, given, settings)
    this.#line += header.skipped
    try {
      await this.#readRows(new RowParser(header), start.slice(afterLines(start, header.skipped)), text, settings, save)
    } catch (error) {
      // Under a wrong header, the first row can fail in any way.
      if (trial === undefined || trial.hasPassed) throw error
    }
    if (trial?.hasPassed === false) throw this.#placed(trial.refusal, undefined, header.skipped + 1)
    if (header.doubt === undefined) return
    const taken = `Line ${header.skipped + 1} of ${quote(basename(this.#file))} is read as the header`
    voice.warn('PULKA_GUESSED_HEADER', `${taken}, but ${header.doubt}. To settle it, give ${voice.spell('header')}`)
  }

  /** Reads `start` and then `rest`. Unless the columns have been named, the first row is the header. */
  async #readRows(
    parser: RowParser,
    start: string,
    rest: AsyncIterator<string>,
    settings: TableSettings,
    save: Save,
  ): Promise<void> {
    for await (const chunk of slicesOf(start, rest)) {
      await pace()
      const [rows, problem] = await parser.feed(chunk)
      this.#offset += chunk?.length ?? 0
      for (const cells of rows) {
        if (this.#table === undefined) this.#table = tableOf(this.#definition, cells, settings)
        else if (!cells.every(isBlank)) this.#take(this.#table, cells, save)
        this.#line += linesOf(cells)
      }
      if (problem !== undefined) throw invalid(problem)
      await this.#saveWaiting(save, chunk === undefined ? Infinity : this.#offset - WAITING_LENGTH)
    }
  }

  /** The first `lines` lines, and then as much as the header is looked for in. */
  async #readStart(text: AsyncIterator<string>, lines: number): Promise<string> {
    let [start, linesLeft, wanted] = ['', lines, START_LENGTH]
    try {
      while (start.length < wanted) {
        const { done, value } = await text.next()
        if (done) break
        start += value
        if (linesLeft <= 0) continue
        linesLeft -= value.match(LINE_BREAK)?.length ?? 0
        wanted = start.length + START_LENGTH
      }
    } catch (error) {
      this.#line += start.match(LINE_BREAK)?.length ?? 0
      throw error
    }
    return start.replace(/^\ufeff+/, '')
  }

  #take(table: Table, cells: readonly string[], save: Save): void {
    const [record, line] = [++this.#count, this.#line]
    try {
      const row = table.rowOf(cells)
      if (row === undefined) return
      if (this.#waiting.length > 0 || mustWait(row)) this.#waiting.push({ row, record, line, offset: this.#offset })
      else save(settle(row), record, line)
    } catch (error) {
      throw this.#placed(error, record, line)
    }
  }

  /** Saves the waiting rows whose numbers are settled. Those read before the offset `overdue` are saved or refused anyway. */
  async #saveWaiting(save: Save, overdue: number): Promise<void> {
    const first = this.#waiting.findIndex(({ row, offset }) => offset >= overdue && mustWait(row))
    for (const { row, record, line } of this.#waiting.splice(0, first < 0 ? Infinity : first)) {
      await pace()
      try {
        save(settle(row), record, line)
      } catch (error) {
        throw this.#placed(error, record, line)
      }
    }
  }

  /** Makes the record of an error, and its column, the reader's place. */
  #placed(error: unknown, record: number | undefined, line: number): unknown {
    const field = error instanceof Fault ? error.path[0] : error instanceof PulkaError ? fieldAt(error.path) : undefined
    this.#record = record
    this.#line = line
    this.#column = field === undefined ? undefined : this.#table?.headingOf(String(field))
    return error
  }
}

/** `start` and then `rest`, in slices of whole characters, and last `undefined`. */
async function* slicesOf(start: string, rest: AsyncIterator<string>): AsyncGenerator<string | undefined> {
  for (let text: string | undefined = start; text !== undefined; text = (await rest.next()).value) {
    for (let at = 0, end = 0; at < text.length; at = end) {
      end = at + SLICE_LENGTH
      if ((text.codePointAt(end - 1) ?? 0) > 0xffff) end++
      yield text.slice(at, end)
    }
  }
  yield undefined
}

/** The first step of a path such as `tags[2]` or `["first name"].x`. */
function fieldAt(path = ''): string | undefined {
  const [, quoted, plain] = /^(?:\[("(?:[^"\\]|\\.)*")\]|([^.[]+))/.exec(path) ?? []
  return quoted === undefined ? plain : JSON.parse(quoted)
}
