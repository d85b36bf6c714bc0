import type { EntityClass } from '../../entity/types.js'
import type { EntityId } from '../../interfaces/reports.js'
import type { JobOptions } from '../../native/connection.js'
import type { ImportKeyOptions } from '../key-options.js'

/** The options of `exportJson`. */
export interface ExportJsonOptions extends JobOptions {
  /**
   * One array, one record on each line, or what reindeer's `import_json` reads, which has the links too.
   * Left out, it is `'lines'` for a path that ends in `.jsonl` or `.ndjson`, and otherwise `'array'`.
   */
  readonly format?: 'array' | 'lines' | 'reindeer'
}

/** A link in one of reindeer's files whose other end is neither stored nor being imported. */
export interface DanglingLink {
  /** The imported entity that lists the link. */
  readonly from: EntityId
  /** The missing entity. If its key cannot be read as a key of that store, it is given as reindeer's bytes. */
  readonly to: EntityId
  /** The link's name, or `null` if it has none. */
  readonly name: string | null
}

/** The options of `importJson`. */
export interface ImportJsonOptions extends JobOptions, ImportKeyOptions {
  /** The store that wrote the file, if it was not pulka. `'sqlite'` is for the output of `sqlite3 -json`. */
  readonly from?: 'nedb' | 'mongodb' | 'dexie' | 'sqlite'
  /** Where the array of records is in a larger document, as a dotted path. For Dexie, the name of the table. */
  readonly at?: string
  /** Turns each record of the file into the fields to save, or into `undefined` to skip it. */
  // biome-ignore lint/suspicious/noExplicitAny: as from JSON.parse, since only the caller knows what the file holds
  readonly map?: (record: any) => object | undefined
  /**
   * The files of other stores, for the same commit. Their records may be related in any order. Each has its own `at`
   * and `map`, and shares the other options.
   */
  readonly alongWith?: Iterable<
    | readonly [entity: EntityClass, path: string | URL]
    | readonly [entity: EntityClass, path: string | URL, options: Pick<ImportJsonOptions, 'at' | 'map'>]
  >
  /** The encoding of a file that is neither UTF-8 nor UTF-16, such as `'windows-1252'`. */
  readonly encoding?: string
  /** What a time without `Z` or an offset means. Left out, such a time is refused, or from SQLite is UTC. */
  readonly timeZone?: 'utc' | 'local'
  /** Called with each link whose other end is missing, which is then skipped. Without it, such a link is `NOT_FOUND`. */
  readonly onDanglingLink?: (link: DanglingLink) => void
}
