// `Country,2024` looks like a record. But a `map` that asks for `row.Country` shows that it is the header.

import type { Fault } from '../../../codecs/fault.js'
import type { ImportCsvOptions } from '../options.js'
import { needsHeader } from './find.js'

type MapRow = NonNullable<ImportCsvOptions['map']>
type Cells = Parameters<MapRow>[0]

/** `row[0]` asks for a position, though a record may have a cell `0`. */
const POSITION = /^\d\d?$/

/** Tries a header that looks like a record on the first call of `map`. */
export class HeaderTrial {
  hasPassed = false
  readonly #map: MapRow
  readonly #objection: string

  /** `objection` is why the file is refused if the header fails. */
  constructor(map: MapRow, objection: string) {
    this.#map = map
    this.#objection = objection
  }

  get refusal(): Fault {
    return needsHeader(this.#objection)
  }

  /** Stands in for the user's `map`. The header passes if that asks for headings by name, and finds each. */
  readonly map: MapRow = (record) => {
    const map = this.#map
    if (this.hasPassed) return map(record)
    const asked: string[] = []
    try {
      const result = map(watched(record, asked))
      if (areHeadings(asked, record)) return result
    } finally {
      // Even if `map` threw, since its own error is then the one to report.
      this.hasPassed = areHeadings(asked, record)
    }
    throw this.refusal
  }
}

function areHeadings(asked: readonly string[], record: Cells): boolean {
  return (
    asked.every((name) => name in record) && asked.some((name) => Object.hasOwn(record, name) && !POSITION.test(name))
  )
}

/** Adds the names that are read to `asked`. Those that follow a listing, as by `Object.values`, prove nothing. */
function watched(record: Cells, asked: string[]): Cells {
  let isListed = false
  return new Proxy(record, {
    get(target, name) {
      if (!isListed && typeof name === 'string') asked.push(name)
      return Reflect.get(target, name)
    },
    ownKeys(target) {
      isListed = true
      return Reflect.ownKeys(target)
    },
  })
}
