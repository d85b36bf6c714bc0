import { PulkaError } from '../../base/errors.js'
import { Database } from '../../database/database.js'
import type { ConversionOptions } from '../../database/layout-and-key.js'
import { upgradeFormat } from '../../database/migration/format.js'
import type { EntityDefinition } from '../../entity/definition.js'
import { definitionOf } from '../../entity/lookup.js'
import type { EntityClass } from '../../entity/types.js'
import { repeatable, type Source } from '../../import-export/files.js'
import type { DanglingLink } from '../../import-export/json/options.js'
import type { ImportKeyOptions } from '../../import-export/key-options.js'
import type { SpacePart, Verification } from '../../interfaces/reports.js'
import type { JobOptions } from '../../native/connection.js'
import { toFolder } from '../../native/paths.js'
import type { Catalog, StoredStore } from '../../operations/catalog.js'
import { type Row, storedClass } from '../../operations/stored-classes.js'
import type { Channel } from '../bridge/client/channel.js'
import { Client } from '../bridge/client/client.js'
import { Model } from '../bridge/client/model.js'
import { Remote } from '../bridge/client/remote.js'
import type { FileFormat } from '../sharing/jobs/import.js'
import type { RunJob } from '../sharing/jobs/jobs.js'
import type { ExportFormat, RowQuery, TextChunk } from '../sharing/jobs/read.js'
import type { Overview, State, TreeFacts } from '../sharing/jobs/whole.js'
import { textClass } from '../sharing/text-class.js'
import { pulled } from './pulled.js'

export interface ReachedStore {
  readonly stored: StoredStore
  /** The class to give `client`. It holds each `t.json` as its stored text. */
  readonly entity: EntityClass
  /** The fields with their real types, for parsing and printing. */
  readonly definition: EntityDefinition
  readonly isWritable: boolean
  /** Whether the app's own class, with its checks and defaults, stands behind writes. */
  readonly isChecked: boolean
  /** The fields that this class fills in when they are left out. */
  readonly defaults: readonly string[]
}

/** The way to a database: in this process, or over a socket. */
export interface Route {
  readonly channel: Channel
  readonly run: RunJob
  /** The database, if the tool has opened it itself. */
  readonly db: Database | undefined
}

export interface ImportInput {
  readonly store: string
  readonly source: Source
  readonly format: FileFormat
}

export interface ImportSettings extends JobOptions, ImportKeyOptions {
  onWarning(message: string): void
  /** With it, a link whose other end is missing is left out. */
  readonly onDanglingLink?: (link: DanglingLink) => void
}

/** A database as a tool has it, without the app's code. It comes from `reach`, and shows only what is granted. */
export class Reached {
  readonly path: string
  /** Whether a running app has the database open, and this is attached to it. */
  readonly isShared: boolean
  /** Whether everything is granted, which `verify` and `backup` need. */
  readonly isWhole: boolean
  readonly catalog: Catalog
  readonly stores: ReadonlyMap<string, ReachedStore>
  /** Its trees, opened without codecs, give bytes. Reading one does not create it. */
  readonly client: Client
  readonly #route: Route

  constructor(route: Route, { path, catalog, writable, classes, isWhole }: Overview) {
    this.#route = route
    this.path = path
    this.isShared = route.db === undefined
    this.isWhole = isWhole
    this.catalog = catalog
    const stores = catalog.stores.map((stored) => ({
      stored,
      entity: textClass(stored),
      definition: definitionOf(storedClass(stored)),
      isWritable: writable.includes(stored.name),
      isChecked: classes.has(stored.name),
      defaults: classes.get(stored.name) ?? [],
    }))
    this.stores = new Map(stores.map((store) => [store.stored.name, store]))
    this.client = new Client(new Remote(route.channel, new Model(stores.map(({ entity }) => entity))))
  }

  /** Resolves when the app has ended or closed the database, or `close` is called. */
  get ended(): Promise<void> {
    return this.client.closed
  }

  state(): Promise<State> {
    return this.#route.run('state')
  }

  /** A number that changes with each commit. */
  commits(): Promise<number> {
    return this.#route.run('commits')
  }

  trees(): Promise<TreeFacts[]> {
    return this.#route.run('trees')
  }

  spaceUsed({ onProgress }: JobOptions = {}): Promise<SpacePart[]> {
    return this.#route.run('spaceUsed', undefined, { progress: onProgress })
  }

  verify({ onProgress }: JobOptions = {}): Promise<Verification> {
    return this.#route.run('verify', undefined, { progress: onProgress })
  }

  async backup(target: string, { onProgress, ...conversion }: ConversionOptions = {}): Promise<void> {
    return this.#route.run('backup', { ...conversion, path: toFolder(target) }, { progress: onProgress })
  }

  count(query: RowQuery): Promise<number> {
    return this.#route.run('countRows', query)
  }

  /** A result of any size in pages, as of one commit. Each `t.json` is its stored text. */
  rows(query: RowQuery): AsyncGenerator<Row[]> {
    return pulled((ask) => this.#route.run('rows', query, { ask }))
  }

  /** A store, or a result, as of one commit. The last chunk's `done` is the number of records. CSV has no byte order mark. */
  exportText(store: string, format: ExportFormat, steps: RowQuery['steps'] = []): AsyncGenerator<TextChunk> {
    return pulled((ask) => this.#route.run('exportText', { store, format, steps }, { ask }))
  }

  /** Saves all the records of some files in one commit, and gives their number. */
  async import(inputs: readonly ImportInput[], settings: ImportSettings): Promise<number> {
    const { keys, ifExists, onWarning, onDanglingLink, onProgress } = settings
    const sources: Source[] = []
    // NeDB's files are read twice.
    for (const { source, format } of inputs) {
      sources.push('json' in format && format.json.from === 'nedb' ? await repeatable(source) : source)
    }
    const files = inputs.map(({ store, source: { name, size }, format }) => ({ store, name, size, format }))
    let chunks: AsyncIterator<Uint8Array> | undefined
    const request = { files, keys, ifExists, skipsDanglingLinks: onDanglingLink !== undefined }
    try {
      return await this.#route.run('importFiles', request, {
        progress: onProgress,
        async ask(question) {
          if ('warning' in question) return void onWarning(question.warning)
          if ('dangling' in question) return void onDanglingLink?.(question.dangling)
          if (question.isFirst) chunks = sources[question.file].read()[Symbol.asyncIterator]()
          return (await chunks!.next()).value
        },
      })
    } finally {
      // Not awaited: a pipe that is being read may never have another chunk.
      chunks?.return?.().catch(() => {})
    }
  }

  /** Brings the folder to the newest format, which earlier versions cannot open. Call it before the first write. */
  async upgrade({ onProgress }: JobOptions = {}): Promise<void> {
    // An app that shares its database has upgraded it.
    if (this.#route.db) await upgradeFormat(Database.internals(this.#route.db).connection, onProgress)
  }

  async compact(options: ConversionOptions): Promise<void> {
    if (this.#route.db) return this.#route.db.compact(options)
    throw new PulkaError('LOCKED', 'Only the app can compact a database that it has open', { path: this.path })
  }

  async close(): Promise<void> {
    this.client.close()
    await this.#route.db?.close()
  }
}
