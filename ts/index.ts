// `pulka`: the database, and all that `pulka/schema` exports.

export type { ReindeerOptions } from './converters/reindeer/conversion.js'
export type { ImportReindeerOptions } from './converters/reindeer/import.js'
export { exportReindeer, importReindeer } from './converters/reindeer/on-demand.js'
export type { ReindeerProblem, ReindeerReport, ReindeerWarning } from './converters/reindeer/report.js'
export type { Backup } from './database/backups/list.js'
export { listBackups } from './database/backups/list.js'
export type { BackupOptions } from './database/backups/options.js'
export type { Database } from './database/database.js'
export type { ConversionOptions, EncryptionKey, Layout } from './database/layout-and-key.js'
export type { MigrationProgress, OpenOptions } from './database/options.js'
export type { RestoreOptions } from './database/restore.js'
export { restore } from './database/restore.js'
export type { Snapshot } from './database/snapshot.js'
export type { Store } from './database/store.js'
export type { ImportCsvOptions } from './import-export/csv/options.js'
export type {
  DanglingLink,
  ExportJsonOptions,
  ImportJsonOptions,
} from './import-export/json/options.js'
export type { ImportKeyOptions } from './import-export/key-options.js'
export type { Patch, UpsertInput } from './interfaces/argument-types.js'
export type { Bounds } from './interfaces/bounds.js'
export type { StoreEvent, WatchEvent, WatchOptions } from './interfaces/events.js'
export type { ServeOptions } from './interfaces/grants.js'
export type { StopOptions } from './interfaces/listeners.js'
export type { Live } from './interfaces/live.js'
export type { AsyncOptions, AsyncQuery } from './interfaces/query/async.js'
export type { OrderBy, SearchOptions, Where } from './interfaces/query/conditions.js'
export type { Including, RelativeQuery, Relatives, Selecting } from './interfaces/query/relatives.js'
export type { SortedBy } from './interfaces/query/sorted-by.js'
export type { GroupOptions } from './interfaces/query/totals.js'
export type { Includable, Value } from './interfaces/query/values.js'
export type { LinkFilter, LinkOptions } from './interfaces/relations.js'
export type {
  Blocker,
  EntityId,
  Explanation,
  Link,
  Problem,
  RemovalPlan,
  SlowQuery,
  Verification,
} from './interfaces/reports.js'
export type { Snippet, SnippetOptions } from './interfaces/stores.js'
export type { Codec, CodecLike, InputOfCodec, OutputOfCodec } from './interfaces/tree-codecs.js'
export { json } from './interfaces/tree-codecs.js'
export type { BatchOperation, ExpireOptions, ScanOptions, SwapResult, TreeOptions } from './interfaces/trees.js'
export type { UndoOptions } from './interfaces/undo.js'
export type { JobOptions, Progress } from './native/connection.js'
export type { Query } from './operations/query/query.js'
export type { Tree } from './operations/tree/tree.js'
export type { Change } from './operations/undo.js'
export type { Client } from './remote/bridge/client/client.js'
export type { RemoteQuery } from './remote/bridge/client/query.js'
export type { RemoteStore } from './remote/bridge/client/store.js'
export type { RemoteTree } from './remote/bridge/client/tree.js'
export type { AttachOptions } from './remote/sharing/attach.js'
export { attach } from './remote/sharing/attach.js'
export { open, openSync } from './remote/sharing/open.js'
export * from './schema.js'
