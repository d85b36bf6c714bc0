// The steps that take a stored value to the declared schema.
import { fieldNames, type StoredStore } from '../../access/catalog.js'
import { PulkaError } from '../../base/errors.js'
import { isPlainObject, quote } from '../../base/values.js'
import type { EntityDefinition } from '../../entity/definition.js'
import { fieldsBefore, nameAfter, type Renames } from '../../entity/history.js'
import { type KeyFields, showKeyFields } from '../../entity/key-fields.js'
import { uncheckedPart } from '../../schema/bincode/checks.js'
import { partOf } from '../../schema/bincode/compile.js'
import { roundTrip } from '../../schema/bincode/value.js'
import { toPulkaError } from '../../schema/fault.js'
import { conformer } from '../../schema/shape/conform.js'
import { describe, sameShape } from '../../schema/shape/describe.js'
import { type Evolution, evolve } from '../../schema/shape/evolve.js'
import type { Shape } from '../../schema/shape/shape.js'
import { t } from '../../schema/t.js'
import type { Fields } from '../../schema/types.js'

type Convert = (old: unknown) => unknown

/** Makes a value of `version` from one of the version before, or brings it closer. */
export interface MigrationStep {
  readonly version: number
  readonly convert: Convert
  /** Whether it follows from the schemas, and is no function of the user's. */
  readonly isAutomatic: boolean
}

function renamedRow(renames: Renames, row: unknown, next: Fields): unknown {
  if (renames.length === 0 || !isPlainObject(row)) return row
  const names = Object.keys(row).filter((name) => row[name] !== undefined)
  return Object.fromEntries(names.map((name) => [nameAfter(renames, name, names, next), row[name]]))
}

/** What each stored field is named among `next`. */
export function namesAfter({ shape }: StoredStore, renames: Renames, next: Fields): Map<string, string> {
  const names = fieldNames(shape)
  return new Map(names.map((name) => [name, nameAfter(renames, name, names, next)]))
}

function evolveStored(stored: StoredStore, renames: Renames, next: Fields): Evolution {
  const [names, [{ struct }, ...rest]] = [namesAfter(stored, renames, next), stored.shape as EntityShape]
  const evolved = evolve([{ struct: struct.map(([name, node]) => [names.get(name)!, node]) }, ...rest], t.struct(next))
  return 'convert' in evolved ? { convert: (old) => evolved.convert(renamedRow(renames, old, next)) } : evolved
}

type EntityShape = readonly [Extract<Shape[number], { struct: unknown }>, ...Shape]

/** For what a function returned, whose schema was that of its own release. */
function evolveResult(renames: Renames, next: Fields): Convert {
  const conform = conformer(t.struct(next))
  return (row) => conform(renamedRow(renames, row, next))
}

/** Gives a value of exactly these fields, as a read of them would. */
function settled(store: string, fields: Fields, convert: Convert): Convert {
  const part = uncheckedPart(partOf(t.struct(fields)))
  return (old) => {
    try {
      return roundTrip(part, convert(old))
    } catch (error) {
      throw toPulkaError(error, 'value', store)
    }
  }
}

function mismatch(stored: StoredStore, { name, version }: EntityDefinition, message: string, differences: string[]) {
  return new PulkaError('SCHEMA_MISMATCH', message, {
    store: name,
    storedVersion: stored.version,
    version,
    differences,
  })
}

/** How to turn a stored value into one of the declared schema, or nothing if it is one already. */
export function stepsFrom(stored: StoredStore, definition: EntityDefinition): MigrationStep[] | undefined {
  const { name, version, migrations, renames, fields } = definition
  if (stored.version > version) {
    const message = `The store ${quote(name)} is at version ${stored.version}, and this program knows only version ${version}. A newer program has written it`
    throw mismatch(stored, definition, message, [])
  }
  const due = Object.keys(migrations)
    .map(Number)
    .filter((step) => step > stored.version)
  if (due.length === 0) return automaticSteps(stored, definition)
  const steps = due
    .sort((a, b) => a - b)
    .flatMap((version, at): MigrationStep[] => {
      const [own, from] = [
        { version, convert: migrations[version], isAutomatic: false },
        fieldsBefore(migrations[version]),
      ]
      if (from === undefined) return [own]
      const evolved = at === 0 ? evolveStored(stored, renames, from) : { convert: evolveResult(renames, from) }
      if ('convert' in evolved)
        return [{ version, convert: settled(name, from, evolved.convert), isAutomatic: true }, own]
      const message = `The stored fields of ${quote(name)} do not lead to those that migration ${version} starts from: ${evolved.differences.join('; ')}`
      throw mismatch(stored, definition, message, evolved.differences)
    })
  return [...steps, { version, convert: evolveResult(renames, fields), isAutomatic: true }]
}

function automaticSteps(stored: StoredStore, definition: EntityDefinition): MigrationStep[] | undefined {
  const { name, version, renames, fields, schema } = definition
  const names = namesAfter(stored, renames, fields)
  const key: KeyFields =
    typeof stored.key === 'string' ? names.get(stored.key)! : stored.key.map((it) => names.get(it)!)
  const hasSameKey = showKeyFields(key) === showKeyFields(definition.key)
  if (hasSameKey && stored.name === name && sameShape(stored.shape, describe(schema))) return undefined
  const evolved = evolveStored(stored, renames, fields)
  if (hasSameKey && 'convert' in evolved) return [{ version, convert: evolved.convert, isAutomatic: true }]
  const differences = 'differences' in evolved ? [...evolved.differences] : []
  if (!hasSameKey) {
    const noun = typeof stored.key === 'string' ? 'field' : 'fields'
    differences.push(`the key was the ${noun} ${showKeyFields(stored.key)} and is now ${showKeyFields(definition.key)}`)
  }
  const next = Math.max(version, stored.version + 1)
  const mayBeRenamed = differences.some((difference) => /^[^.[]*: the field was removed$/.test(difference))
  const message =
    `The schema of ${quote(name)} is not the stored one: ${differences.join('; ')}. ` +
    (mayBeRenamed ? "If a field was renamed, declare { renamed: { newName: 'oldName' } }. " : '') +
    `If this program is the newer one, declare { version: ${next}, migrations: { ${next}: (old) => … } }`
  throw mismatch(stored, definition, message, differences)
}
