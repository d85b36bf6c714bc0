// The options `keys` and `ifExists`, which every import has.

import { checkChoice } from '../base/arguments.js'
import { PulkaError } from '../base/errors.js'
import { quote } from '../base/values.js'
import { withoutChecks } from '../codecs/bincode/checks.js'
import { partOf } from '../codecs/bincode/compile.js'
import type { Writer } from '../codecs/bytes/writer.js'
import { codecFrom } from '../codecs/codec.js'
import { typeOf, wrappersOf } from '../codecs/node.js'
import type { Spell } from '../codecs/serde/advice.js'
import { isCountedKind } from '../codecs/shape/number-kinds.js'
import { t } from '../codecs/t.js'
import type { EntityDefinition } from '../entity/definition.js'
import { putKey } from '../entity/key-fields.js'
import { bytesOf } from '../native/scratch.js'
import { BulkMode, SaveMode } from '../native/tags.js'
import type { StoreHandle } from '../operations/registry.js'
import type { Row } from '../operations/stored-classes.js'

/** What `importJson` and `importCsv` do about keys. */
export interface ImportKeyOptions {
  /** With `'next'`, each record that has no key is numbered as `saveNext` would, when the import commits. */
  readonly keys?: 'next'
  /**
   * What becomes of a record whose key is in the store already. `'replace'` is the default, and `'error'` is
   * `DUPLICATE_KEY`. A record that is skipped is not counted.
   */
  readonly ifExists?: 'replace' | 'skip' | 'error'
}

export const IF_EXISTS = ['replace', 'skip', 'error'] as const

const MODES = { replace: SaveMode.overwriteOnce, skip: BulkMode.unlessStored, error: SaveMode.insert }

/** Stands for a number until the commit. */
const PLACEHOLDER = 1

export function checkKeyOptions({ keys, ifExists }: ImportKeyOptions): ImportKeyOptions {
  return {
    keys: keys === undefined ? undefined : checkChoice('keys', keys, ['next'] as const),
    ifExists: ifExists === undefined ? undefined : checkChoice('ifExists', ifExists, IF_EXISTS),
  }
}

export const saveModeOf = ({ ifExists = 'replace' }: ImportKeyOptions): SaveMode | BulkMode => MODES[ifExists]

/** The key's field, if `saveNext` could number it. */
function countedField({ key, keySchema }: EntityDefinition): string | undefined {
  return typeof key === 'string' && isCountedKind(typeOf(keySchema).kind) ? key : undefined
}

/** `keys: 'next'` is for those stores of an import that can be numbered, and there must be one. */
export function checkNumbered(definitions: readonly EntityDefinition[]): void {
  if (definitions.some((definition) => countedField(definition) !== undefined)) return
  const store = definitions[0].name
  const message = `To number records, a store needs an unsigned integer key or an int, and ${quote(store)} has none`
  throw new PulkaError('INVALID_KEY', message, { store })
}

/** The class as a file's reader is to see it. A key that will be numbered is optional there. */
export function definitionToRead(definition: EntityDefinition, { keys }: ImportKeyOptions): EntityDefinition {
  const key = keys === 'next' ? countedField(definition) : undefined
  if (key === undefined) return definition
  const fields = { ...definition.fields, [key]: t.option(definition.keySchema) }
  return { ...definition, fields, schema: t.struct(fields) }
}

export interface Numbering {
  /** The store, for saving a row that has the placeholder. */
  readonly handle: StoreHandle
  lacksKey(row: Row): boolean
  withPlaceholder(row: Row): Row
}

/** `undefined` if this store's records are not numbered. */
export function numbering(handle: StoreHandle, { keys }: ImportKeyOptions): Numbering | undefined {
  const key = keys === 'next' ? countedField(handle.definition) : undefined
  if (key === undefined) return undefined
  const mayBeChecked = wrappersOf(handle.definition.keySchema).some(({ kind }) => kind !== 'default')
  return {
    handle: mayBeChecked ? withUncheckedKey(handle, key) : handle,
    lacksKey: (row) => !Object.hasOwn(row, key) || row[key] === null,
    withPlaceholder: (row) => putKey(key, row, PLACEHOLDER),
  }
}

/** A check of the key would judge the placeholder. The other fields' checks still run. */
function withUncheckedKey(handle: StoreHandle, key: string): StoreHandle {
  const { codec, definition } = handle
  const checker = codecFrom(partOf(t.struct({ ...definition.fields, [key]: t.u8 })), definition.name)
  const encoder = withoutChecks(codec)
  const write = (writer: Writer, row: unknown): void => {
    bytesOf((scratch) => checker.write(scratch, row))
    encoder.write(writer, row)
  }
  return { ...handle, codec: { read: codec.read, write } }
}

/** What to add to an error about a record, or a header, that has no key. */
export function adviceOnKey(error: PulkaError, definition: EntityDefinition, spell: Spell): string | undefined {
  const key = countedField(definition)
  if (key === undefined) return undefined
  const isMissing = error.path === key && /is missing|is empty|got null/.test(error.message)
  const hasNoColumn = error.message.endsWith(`no column for ${quote(key)}`)
  return isMissing || hasNoColumn ? `To number the records, give ${spell('keys', 'next')}` : undefined
}
