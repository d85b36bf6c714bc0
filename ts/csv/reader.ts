import { basename } from 'node:path'
import { PulkaError } from '../base/errors.js'
import { quote } from '../base/values.js'
import type { EntityDefinition } from '../entity/definition.js'
import { type Reader, type Save, TO_PROGRAM, type Voice } from '../json/pipeline.js'
import { decodeText } from '../json/text/decode-text.js'
import { Fault } from '../schema/fault.js'
import { invalid } from '../schema/serde/cursor.js'
import { afterLines, fieldMatcher, findHeader, isBlank, LINE_BREAK, linesOf } from './header.js'
import type { ImportCsvOptions } from './options.js'
import { type Table, tableOf } from './table.js'

/** How much text the header is looked for in. */
const START_LENGTH = 64 << 10

/** Reads one CSV file. */
export class CsvReader implements Reader {
  readonly #definition: EntityDefinition
  readonly #file: string
  readonly #settings: ImportCsvOptions & { readonly voice: Voice }
  #table: Table | undefined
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
    const { delimiter, decimal, dateOrder, timeZone, map } = this.#settings
    const start = await this.#readStart(text)
    const fieldOf = fieldMatcher(Object.keys(this.#definition.fields))
    const header = await findHeader(RowParser, start, delimiter, fieldOf, map === undefined)
    if (header === undefined) {
      throw invalid(isBlank(start) ? 'the file is empty. It needs at least a header' : 'the file has no header')
    }
    const style = { decimal, prefersPoint: header.delimiter === ',', dateOrder, timeZone }
    const parser = new RowParser(header)
    this.#line += header.skipped
    for (let chunk: string | undefined = start.slice(afterLines(start, header.skipped)); ; ) {
      const [rows, problem] = await parser.feed(chunk)
      for (const cells of rows) {
        if (this.#table === undefined) this.#table = tableOf(this.#definition, cells, fieldOf, style, map)
        else if (!cells.every(isBlank)) this.#take(this.#table, cells, save)
        this.#line += linesOf(cells)
      }
      if (problem !== undefined) throw invalid(problem)
      if (chunk === undefined) return
      chunk = (await text.next()).value
    }
  }

  async #readStart(text: AsyncIterator<string>): Promise<string> {
    let start = ''
    try {
      while (start.length < START_LENGTH) {
        const { done, value } = await text.next()
        if (done) break
        start += value
      }
    } catch (error) {
      this.#line += start.match(LINE_BREAK)?.length ?? 0
      throw error
    }
    return start.replace(/^\ufeff+/, '')
  }

  #take(table: Table, cells: readonly string[], save: Save): void {
    this.#record = ++this.#count
    try {
      const row = table.rowOf(cells)
      if (row !== undefined) save(row, this.#count, this.#line)
    } catch (error) {
      const field =
        error instanceof Fault ? error.path[0] : error instanceof PulkaError ? fieldAt(error.path) : undefined
      this.#column = field === undefined ? undefined : table.headingOf(String(field))
      throw error
    }
    this.#record = undefined
  }
}

/** The first step of a path such as `tags[2]` or `["first name"].x`. */
function fieldAt(path = ''): string | undefined {
  const [, quoted, plain] = /^(?:\[("(?:[^"\\]|\\.)*")\]|([^.[]+))/.exec(path) ?? []
  return quoted === undefined ? plain : JSON.parse(quoted)
}
