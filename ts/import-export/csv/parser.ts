// The one module that imports csv-parse. Import it only dynamically, so that a program without CSV never loads it.

import { type CsvError, Parser } from 'csv-parse'

export interface Syntax {
  readonly delimiter: string
  /** Whether spaces around a cell, outside its quotes, are only layout. */
  readonly isPadded: boolean
  /** For a look at the start of a file, where a title may hold a stray quote. */
  readonly isLenient?: boolean
}

/** Four times the largest value. It keeps a quote that never closes from taking all memory. */
const MAX_ROW_BYTES = 256 << 20

const PROBLEMS: Readonly<Record<string, string>> = {
  CSV_QUOTE_NOT_CLOSED: 'a quote is never closed',
  CSV_MAX_RECORD_SIZE: 'a quote is never closed, or the row is longer than 256 MiB',
  INVALID_OPENING_QUOTE: 'a cell has spaces before its opening quote. Remove them, or put them inside the quotes',
}
const AFTER_QUOTE = 'text follows a closing quote. Inside quotes, write a quote twice'

interface Internals {
  /** `field` holds the cell as far as it has been read. */
  readonly state: { readonly field: { toString(encoding: 'utf8'): string } }
  __error(error: CsvError): CsvError | undefined
}

/**
 * Reads `27" monitor` as it stands. The option `relax_quotes` would do so too, but it also passes over a quote that was
 * left open, which joins two records. So this waives the one error, in the parser's undocumented `api`.
 */
function acceptInnerQuotes(parser: Parser): void {
  const { api } = parser as unknown as { api: Internals }
  const raise = api.__error.bind(api)
  // After nothing but spaces, the quote may as well open the cell.
  api.__error = (error) =>
    error.code === 'INVALID_OPENING_QUOTE' && api.state.field.toString('utf8').trim() ? undefined : raise(error)
}

/** Text in, rows of cells out. An empty line is a row with one empty cell, so that lines can be counted. */
export class RowParser extends Parser {
  #rows: string[][] = []

  constructor({ delimiter, isPadded, isLenient = false }: Syntax) {
    super({
      delimiter,
      record_delimiter: ['\r\n', '\n', '\r'],
      trim: isPadded,
      relax_quotes: isLenient,
      relax_column_count: true,
      max_record_size: MAX_ROW_BYTES,
    })
    acceptInnerQuotes(this)
    // `feed` gives the error.
    this.on('error', () => {})
  }

  /** Collects the rows here, since a stream that fails drops those in its buffer. */
  override push(row: string[] | null): boolean {
    if (row !== null) this.#rows.push(row)
    return true
  }

  /** Takes more text, or `undefined` at the end. Gives the rows that are complete, and any problem that follows them. */
  async feed(text: string | undefined): Promise<[rows: string[][], problem?: string]> {
    const fault = await new Promise<unknown>((resolve) => {
      if (text === undefined) this.end(resolve as () => void)
      else this.write(text, resolve)
    })
    return [this.#rows.splice(0), fault ? (PROBLEMS[(fault as CsvError).code] ?? AFTER_QUOTE) : undefined]
  }
}
