import { PulkaError } from '../base/errors.js'
import { isPlainObject, isWellFormed, quote, show } from '../base/values.js'
import { writeUtf8 } from '../schema/bytes/utf8.js'
import { withWriter } from '../schema/bytes/writer.js'
import { collationsOf } from '../schema/collation.js'
import { invalidSchema } from '../schema/fault.js'
import { type KeyCodec, keyCodecFrom } from '../schema/keys/codec.js'
import { membersOf } from '../schema/members.js'
import { t } from '../schema/t.js'
import type { Fields, Schema } from '../schema/types.js'
import { type IndexDefinition, readIndexes } from './indexes.js'
import { readOptions } from './options.js'
import type { Migration } from './types.js'

/** What one call of `Entity` declared, checked. Its subclasses all share it. */
export interface EntityDefinition {
  readonly name: string
  readonly fields: Fields
  /** The struct of the fields. */
  readonly schema: Schema
  readonly keyField: string
  readonly keySchema: Schema
  readonly keyCodec: KeyCodec
  readonly indexes: readonly IndexDefinition[]
  readonly version: number
  readonly migrations: { readonly [version: number]: Migration }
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

function readDefinition(name: string, givenFields: unknown, givenOptions: unknown): EntityDefinition {
  const fields: Fields = Object.freeze(Object.fromEntries(membersOf(givenFields, 'field')))
  const options = readOptions(givenOptions, ['key', 'indexes', 'version', 'migrations'], 'an entity')
  const { key = 'id', version = 1 } = options
  if (typeof key !== 'string' || !Object.hasOwn(fields, key)) {
    throw invalidSchema(`There is no field ${show(key)} to be the key. Add one, or name another with the option "key"`)
  }
  const keyCodec = keyCodecFrom(fields[key], name)
  if (collationsOf(fields[key]).length > 0) {
    throw invalidSchema(
      `The key ${quote(key)} cannot have a collation. Give that to another field, with a unique index`,
    )
  }
  if (typeof version !== 'number' || !Number.isInteger(version) || version < 1 || version > MAX_VERSION) {
    throw invalidSchema(`The version must be an integer from 1 to ${MAX_VERSION}, but is ${show(version)}`)
  }
  return {
    name,
    fields,
    schema: t.struct(fields),
    keyField: key,
    keySchema: fields[key],
    keyCodec,
    indexes: Object.freeze(readIndexes(options.indexes, fields)),
    version,
    migrations: Object.freeze(readMigrations(options.migrations, version)),
  }
}

function readMigrations(given: unknown, version: number): Record<number, Migration> {
  if (given === undefined) return {}
  if (!isPlainObject(given)) {
    throw invalidSchema(`The migrations must be an object, such as { 2: (old) => next }, but are ${show(given)}`)
  }
  const migrations = { ...given }
  for (const [target, migration] of Object.entries(migrations)) {
    if (!/^[1-9]\d*$/.test(target) || Number(target) < 2 || Number(target) > version) {
      throw invalidSchema(
        `The migration ${quote(target)} would never run. Each is named for the version that it leads to, ` +
          `from 2 up to the entity's version, which is ${version}`,
      )
    }
    if (typeof migration !== 'function') {
      throw invalidSchema(`The migration ${target} must be a function, but is ${show(migration)}`)
    }
  }
  return migrations as Record<number, Migration>
}
