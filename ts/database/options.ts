import {
  badArgument,
  checkChoice,
  checkCount,
  checkFlag,
  checkIterable,
  checkName,
  checkOptionalFunction,
  checkOptions,
} from '../base/arguments.js'
import { PulkaError } from '../base/errors.js'
import { tagOf } from '../base/values.js'
import { definitionOf } from '../entity/lookup.js'
import type { Relation } from '../entity/relations.js'
import type { EntityClass } from '../entity/types.js'
import { type Granted, readGranted, type ServeOptions } from '../interfaces/grants.js'
import { checkSignal } from '../interfaces/listeners.js'
import type { SlowQuery } from '../interfaces/reports.js'
import { toFolder } from '../native/paths.js'
import type { StoredRelation } from '../operations/catalog.js'
import { unregistered } from '../operations/registry.js'
import { type BackupOptions, type BackupSettings, readBackups } from './backups/options.js'
import { type EncryptionKey, type Layout, readKey, readLayout } from './layout-and-key.js'
import { warnOfMemoryPath } from './open-warnings.js'

/** How far a migration at `open` has come, in rows. */
export interface MigrationProgress {
  /** The store being migrated. It is `undefined` while a backup is made, the format is upgraded, indexes are built and rows are put in place. */
  readonly store: string | undefined
  /** The rows done so far in this stage. */
  readonly done: number
  /** The rows that this stage has in all. */
  readonly total: number
}

/** The options of `open` and `openSync`. */
export interface OpenOptions {
  /** The entity classes that this program uses. Stores that it leaves out are kept as they are. */
  readonly entities?: readonly EntityClass[]
  /** All the relations among `entities`: a stored one that is not listed is dropped. Left out, the stored ones stay. */
  readonly relations?: readonly Relation[]
  /** Stores to remove, with their entities, links, indexes and relations. One that does not exist is no error. */
  readonly drop?: readonly string[]
  /** How a new database keeps its stores and trees. The default is `'plain'`. An existing one keeps its layout. */
  readonly layout?: Layout
  /** Encrypts a new database, which makes it packed. An encrypted one needs its key, or the error is `WRONG_KEY`. */
  readonly encryptionKey?: EncryptionKey
  /** What a write that has returned survives: any death of the process (the default), or a power cut too. */
  readonly durability?: 'process' | 'disk'
  /** The size of the cache, 256 MiB by default. It is allocated as needed. The whole process takes more than this. */
  readonly cacheBytes?: number
  /** Starts empty, and deletes what it wrote when it closes. It never touches what was at the path before. */
  readonly temporary?: boolean
  /** Fails if a database exists at the path. */
  readonly createNew?: boolean
  /** Fails with `NOT_FOUND` if no database exists at the path. */
  readonly mustExist?: boolean
  /** Opens a database that has lost rows or commits, and makes the loss final. Use it on a copy. */
  readonly salvage?: boolean
  /** Makes backups in the background, and before each migration. If that one fails, so does `open`. */
  readonly backups?: BackupOptions
  /** Lets other processes of this user `attach`, the command line too. `true` grants everything, and lists grant as in `serve`. */
  readonly share?: boolean | ServeOptions
  /** Called now and then while the format is upgraded, stores are migrated and indexes are built. */
  readonly onProgress?: (progress: MigrationProgress) => void
  /** Stops an `open`, which then rejects with the signal's reason. A migration that it stops has changed nothing. */
  readonly signal?: AbortSignal
  /** Called after each query that took `slowQueryMs` or longer. What it throws becomes a process warning. */
  readonly onSlowQuery?: (query: SlowQuery) => void
  /** How many milliseconds make a query slow, for `onSlowQuery`. The default is 50. */
  readonly slowQueryMs?: number
}

export interface Settings {
  /** The options of the core, as JSON. */
  readonly native: string
  /** Only a temporary database can do without one. */
  readonly path: string | undefined
  readonly temporary: boolean
  readonly entities: readonly EntityClass[]
  readonly relations: readonly StoredRelation[] | undefined
  readonly drop: readonly string[]
  readonly backups: BackupSettings | undefined
  readonly share: Granted | 'everything' | undefined
  readonly onProgress: OpenOptions['onProgress']
  readonly signal: AbortSignal | undefined
  readonly onSlowQuery: OpenOptions['onSlowQuery']
  readonly slowQueryMs: number
}

export function readSettings(path: string | URL | undefined, given: OpenOptions | undefined): Settings {
  const options = checkOptions('open', given, [
    'entities',
    'relations',
    'drop',
    'layout',
    'encryptionKey',
    'durability',
    'cacheBytes',
    'temporary',
    'createNew',
    'mustExist',
    'salvage',
    'backups',
    'share',
    'onProgress',
    'signal',
    'onSlowQuery',
    'slowQueryMs',
  ])
  checkSignal(options.signal)
  const temporary = checkFlag('temporary', options.temporary)
  const { cacheBytes, durability = 'process', relations, slowQueryMs = 50 } = options
  if (typeof slowQueryMs !== 'number' || !(slowQueryMs >= 0)) {
    throw badArgument('slowQueryMs', 'a number, 0 or more', slowQueryMs)
  }
  const folder = path === undefined && temporary ? undefined : toFolder(path as string)
  const native = JSON.stringify({
    path: folder,
    temporary,
    createNew: checkFlag('createNew', options.createNew),
    mustExist: checkFlag('mustExist', options.mustExist),
    salvage: checkFlag('salvage', options.salvage),
    layout: readLayout(options.layout),
    encryptionKey: readKey(options.encryptionKey),
    syncEachCommit: checkChoice('durability', durability, ['process', 'disk']) === 'disk',
    cacheBytes: cacheBytes === undefined ? undefined : Math.min(checkCount('cacheBytes', cacheBytes), 2 ** 48),
  })
  if (!temporary && !options.mustExist) warnOfMemoryPath(path, folder as string)
  const entities = readEntities(options.entities ?? [])
  return {
    native,
    path: folder,
    temporary,
    entities,
    relations:
      relations === undefined
        ? undefined
        : [...checkIterable('relations', relations)].map((one) => readRelation(one, entities)),
    drop: readDrop(options.drop ?? [], entities),
    backups: options.backups === undefined ? undefined : readBackups(options.backups, folder),
    share: readShare(options.share, entities),
    onProgress: checkOptionalFunction('onProgress', options.onProgress),
    signal: options.signal,
    onSlowQuery: checkOptionalFunction('onSlowQuery', options.onSlowQuery),
    slowQueryMs,
  }
}

function readEntities(given: readonly EntityClass[]): EntityClass[] {
  const entities = [...new Set(checkIterable('entities', given))]
  const names = entities.map(definitionOf).flatMap(({ name, earlierNames }) => [name, ...earlierNames])
  const repeated = names.find((name, at) => names.indexOf(name) !== at)
  if (repeated === undefined) return entities
  throw new PulkaError(
    'INVALID_SCHEMA',
    `Two entity classes have the store name ${JSON.stringify(repeated)}, now or in \`renamedFrom\``,
    {
      store: repeated,
    },
  )
}

function readShare(given: OpenOptions['share'], entities: readonly EntityClass[]): Settings['share'] {
  if (given === undefined || typeof given === 'boolean') return given ? 'everything' : undefined
  if (tagOf(given) !== 'Object') throw badArgument('share', 'true, false or { read, write }', given)
  const granted = readGranted('share', given)
  for (const one of [...granted.read, ...granted.write]) if (typeof one !== 'string') nameAmong(one, entities)
  return granted
}

function nameAmong(entity: EntityClass, entities: readonly EntityClass[]): string {
  const [definition, registered] = [definitionOf(entity), entities.map(definitionOf)]
  if (!registered.includes(definition)) throw unregistered(definition.name, registered)
  return definition.name
}

function readDrop(given: readonly string[], entities: readonly EntityClass[]): string[] {
  const names = Array.from(checkIterable('drop', given), (name) => checkName('Each of drop', name))
  for (const { name, earlierNames } of entities.map(definitionOf)) {
    const store = names.find((dropped) => dropped === name || earlierNames.includes(dropped))
    if (store === undefined) continue
    const place = store === name ? 'is among `entities`' : `is in the \`renamedFrom\` of ${JSON.stringify(name)}`
    throw new PulkaError('INVALID_SCHEMA', `The store ${JSON.stringify(store)} cannot be dropped: it ${place}`, {
      store,
    })
  }
  return names
}

function readRelation(relation: Relation, entities: readonly EntityClass[]): StoredRelation {
  if (!['sibling', 'children', 'reference'].includes(relation?.kind)) {
    throw new PulkaError('INVALID_SCHEMA', 'Each of `relations` must come from sibling(), children() or reference()')
  }
  const [from, to] = [relation.from, relation.to].map((end) => nameAmong(end, entities))
  const { kind, field, onDelete, onReverseDelete = 'breakLink', required } = relation
  return { kind, from, to, field, onDelete, onReverseDelete, required }
}
