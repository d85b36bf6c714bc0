import { PulkaError } from '../base/errors.js'
import { isWellFormed, quote, show } from '../base/values.js'
import { writeUtf8 } from '../codecs/bytes/utf8.js'
import { withWriter } from '../codecs/bytes/writer.js'
import { invalidSchema } from '../codecs/fault.js'
import { type KeyCodec, keyCodecFrom } from '../codecs/keys/codec.js'
import { membersOf } from '../codecs/members.js'
import { childrenOf, nameOf, typeOf, withoutOption, wrappersOf } from '../codecs/node.js'
import { t } from '../codecs/t.js'
import type { CheckNode, Fields, Schema, SchemaNode } from '../codecs/types.js'
import { readEarlierNames, readMigrations } from './history.js'
import { type IndexDefinition, readIndexes } from './indexes.js'
import { type KeyFields, keySchemaOf, namesOf, readKeyFields } from './key-fields.js'
import { readOptions } from './options.js'
import { type Renames, readRenames } from './renames.js'
import type { Migration } from './types.js'

/** What one call of `Entity` declared, checked. Its subclasses all share it. */
export interface EntityDefinition {
  readonly name: string
  readonly fields: Fields
  /** The struct of the fields. */
  readonly schema: Schema
  readonly key: KeyFields
  readonly keySchema: Schema
  readonly keyCodec: KeyCodec
  readonly indexes: readonly IndexDefinition[]
  /** Those with `onUpdate`. */
  readonly renewedFields: readonly string[]
  /** The field that says when an entity expires. */
  readonly expiresAt: string | undefined
  readonly version: number
  readonly migrations: { readonly [version: number]: Migration }
  /** Of the store. */
  readonly earlierNames: readonly string[]
  readonly renames: Renames
}

const MAX_NAME_BYTES = 255
const MAX_VERSION = 0xffff_ffff
const RESERVED_PREFIXES = ['__pulka', '__sled__', '__$']

export function checkStoreName(name: unknown): asserts name is string {
  if (typeof name !== 'string' || name === '' || !isWellFormed(name)) {
    throw invalidSchema(`A store name must be a string, not empty and without a lone surrogate, but is ${show(name)}`)
  }
  const size = withWriter((w) => {
    writeUtf8(w, name)
    return w.pos
  })
  if (size > MAX_NAME_BYTES) throw invalidSchema(`The store name ${show(name)} is over ${MAX_NAME_BYTES} bytes long`)
  const prefix = RESERVED_PREFIXES.find((reserved) => name.startsWith(reserved))
  if (prefix) throw invalidSchema(`The store name ${quote(name)} starts with ${quote(prefix)}, which is reserved`)
}

export function define(name: unknown, fields: unknown, options: unknown): EntityDefinition {
  checkStoreName(name)
  try {
    return Object.freeze(readDefinition(name, fields, options))
  } catch (error) {
    if (!(error instanceof PulkaError) || error.code !== 'INVALID_SCHEMA') throw error
    throw invalidSchema(`Entity ${quote(name)}: ${error.message}`, { ...error, store: name })
  }
}

const OPTIONS = ['key', 'indexes', 'version', 'migrations', 'expire', 'renamedFrom', 'renamed']

function readDefinition(name: string, givenFields: unknown, givenOptions: unknown): EntityDefinition {
  const fields: Fields = Object.freeze(Object.fromEntries(membersOf(givenFields, 'field')))
  const options = readOptions(givenOptions, OPTIONS, 'an entity')
  const { key: givenKey = 'id', version = 1 } = options
  const key = readKeyFields(givenKey, fields)
  const keySchema = keySchemaOf(key, fields)
  const keyCodec = keyCodecFrom(keySchema, name)
  if (typeof version !== 'number' || !Number.isInteger(version) || version < 1 || version > MAX_VERSION) {
    throw invalidSchema(`The version must be an integer from 1 to ${MAX_VERSION}, but is ${show(version)}`)
  }
  const migrations = Object.freeze(readMigrations(options.migrations, version))
  return {
    name,
    fields,
    schema: t.struct(fields),
    key,
    keySchema,
    keyCodec,
    indexes: Object.freeze(readIndexes(options.indexes, fields)),
    renewedFields: readRenewedFields(fields, key),
    expiresAt: readExpiry(options.expire, fields),
    version,
    migrations,
    earlierNames: readEarlierNames(options.renamedFrom, name, 'The option "renamedFrom"'),
    renames: readRenames(options.renamed, fields, migrations),
  }
}

function readRenewedFields(fields: Fields, key: KeyFields): string[] {
  const isRenewed = (node: SchemaNode): boolean => node.kind === 'default' && node.isRenewed === true
  return Object.keys(fields).filter((name) => {
    const wrappers = wrappersOf(fields[name])
    const within = new Set([(wrappers.at(-1) as CheckNode | undefined)?.inner() ?? fields[name]])
    for (const { node } of within) {
      if (isRenewed(node)) throw invalidSchema(`onUpdate works on a whole field, and is inside ${quote(name)}`)
      if (node.kind !== 'lazy') for (const child of childrenOf(node)) within.add(child)
    }
    if (!wrappers.some(isRenewed)) return false
    if (namesOf(key).includes(name)) throw invalidSchema(`The key ${quote(name)} cannot have onUpdate`)
    if (isRenewed(wrappers.find(({ kind }) => kind === 'default')!)) return true
    throw invalidSchema(`The default of ${quote(name)} would hide its onUpdate, which serves as a default too`)
  })
}

function readExpiry(given: unknown, fields: Fields): string | undefined {
  if (given === undefined) return undefined
  const { at } = readOptions(given, ['at'], 'expire')
  if (typeof at !== 'string' || !Object.hasOwn(fields, at)) {
    throw invalidSchema(`expire.at must be the name of a field, but is ${show(at)}`)
  }
  if (typeOf(withoutOption(fields[at])).kind === 'date') return at
  throw invalidSchema(`expire.at needs a date or an option of one, and ${quote(at)} is ${nameOf(fields[at])}`)
}
