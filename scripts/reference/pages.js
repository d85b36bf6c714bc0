// Which page of the reference each export is on, in the order of reading. A new export needs a place here.

const page = (file, title, guide, names) => ({ file, title, guide, names: names.trim().split(/\s+/) })

export const PAGES = [
  page(
    'database.md',
    'Opening and using a database',
    '[Entities and stores](../stores.md) and [Durability](../durability.md)',
    'open openSync OpenOptions MigrationProgress Layout EncryptionKey Database ConversionOptions restore RestoreOptions BackupOptions listBackups Backup JobOptions Progress Verification Problem',
  ),
  page(
    'entities.md',
    'Entity classes',
    '[Entities and stores](../stores.md)',
    `Entity EntityOptions IndexDeclaration migration Migration toJson fromJson EntityBase EntityClass EntityInstance EntityRef Ref Pointer
     InputOf FieldsOf KeyOf KeyInputOf KeyFieldOf KeyOfPointer IndexNameOf IndexValueOf TypedMigration`,
  ),
  page(
    'schemas.md',
    'Schemas',
    '[Schemas and keys](../schemas.md)',
    `t SchemaBuilders Schema Collation encode decode encodeKey decodeKey Infer Input Fields FormOf KeyPrefix JsonValue JsonInput
     StructOutput StructInput VariantOutput VariantInput StandardProps StandardResult`,
  ),
  page(
    'stores.md',
    'Stores and queries',
    '[Entities and stores](../stores.md), [Queries](../queries.md), [Search](../search.md) and [Watchers](../watchers.md)',
    `Store Patch UpsertInput Query Where OrderBy SortedBy Bounds SearchOptions SnippetOptions Snippet
     Relatives RelativeQuery Value Includable Including Selecting GroupOptions
     AsyncQuery AsyncOptions Explanation SlowQuery
     StoreEvent WatchEvent
     WatchOptions StopOptions`,
  ),
  page(
    'live.md',
    'Live results, undo and snapshots',
    '[Live results, undo and snapshots](../live.md)',
    'Live Change UndoOptions Snapshot',
  ),
  page(
    'relations.md',
    'Relations',
    '[Relations](../relations.md). The calls that follow relations are methods of [`Database`](database.md#database)',
    `sibling children reference RelationOptions ReferenceOptions DeleteBehaviour Relation LinkOptions LinkFilter Link
     RemovalPlan Blocker EntityId`,
  ),
  page(
    'trees.md',
    'Trees',
    '[Trees](../trees.md)',
    'Tree TreeOptions ExpireOptions ScanOptions BatchOperation SwapResult json Codec CodecLike InputOfCodec OutputOfCodec',
  ),
  page(
    'electron.md',
    'Clients, and the Electron bridge',
    '[Other processes](../sharing.md) and [Electron](../electron.md)',
    'attach AttachOptions serve ServeOptions connect ConnectOptions Client RemoteStore RemoteTree RemoteQuery LiveResult Batch BatchStore BatchQuery BatchResult RemoteChange Pending Port',
  ),
  page(
    'transfer.md',
    'Import and export',
    '[JSON](../json.md) and [Rust and reindeer](../rust.md)',
    `ExportJsonOptions ImportJsonOptions ImportCsvOptions ImportKeyOptions DanglingLink
    importReindeer exportReindeer ReindeerOptions
     ImportReindeerOptions ReindeerReport ReindeerProblem ReindeerWarning`,
  ),
  page(
    'custom-stores.md',
    'Ranges and namespaces',
    '[Custom stores](../custom-stores.md)',
    'RangeStore NamespaceStore StoreOptions',
  ),
  page('errors.md', 'Errors', '[Errors and limits](../errors.md)', 'PulkaError ErrorCode'),
]

/** The page of the types that a signature mentions and that nothing exports. */
export const UNEXPORTED = { file: 'unexported.md', title: 'Types that are not exported' }

/** The interfaces that users know by the name of their one value. */
export const KNOWN_AS = { SchemaBuilders: 't' }
