// The steps that take a stored value to the declared schema.

import { PulkaError } from '../../base/errors.js'
import { isPlainObject, quote } from '../../base/values.js'
import { uncheckedPart } from '../../codecs/bincode/checks.js'
import { partOf } from '../../codecs/bincode/compile.js'
import { roundTrip } from '../../codecs/bincode/value.js'
import { toPulkaError } from '../../codecs/fault.js'
import { conformer } from '../../codecs/shape/conform.js'
import { describe, sameShape, schemaFromShape } from '../../codecs/shape/describe.js'
import { type Evolution, type EvolveOptions, evolve } from '../../codecs/shape/evolve.js'
import type { Shape } from '../../codecs/shape/shape.js'
import { t } from '../../codecs/t.js'
import type { Fields } from '../../codecs/types.js'
import type { EntityDefinition } from '../../entity/definition.js'
import { fieldsBefore } from '../../entity/history.js'
import { type KeyFields, showKeyFields } from '../../entity/key-fields.js'
import { type FieldNames, matchFields } from '../../entity/renames.js'
import { fieldNames, type StoredStore } from '../../operations/catalog.js'

type Convert = (old: unknown) => unknown

/** One conversion on the way to `version`: a function of the user's, or an automatic change before or after one. */
export interface MigrationStep {
  readonly version: number
  readonly convert: Convert
  /** Whether it follows from the schemas, and is no function of the user's. */
  readonly isAutomatic: boolean
}

/** For each migration up to `version`, the fields that it declares to start from. */
function fieldsUpTo({ migrations }: EntityDefinition, version: number): FieldNames[] {
  return Object.entries(migrations)
    .filter(([target]) => Number(target) <= version)
    .map(([, step]) => Object.keys(fieldsBefore(step) ?? {}))
}

/** What each stored field is named among `next`. */
export function namesAfter(stored: StoredStore, definition: EntityDefinition, next: Fields): Map<string, string> {
  const past = fieldsUpTo(definition, stored.version)
  return matchFields(definition.renames, fieldNames(stored.shape), Object.keys(next), past)
}

function renamedRow(row: Record<string, unknown>, names: ReadonlyMap<string, string>): unknown {
  return Object.fromEntries(Array.from(names, ([name, next]) => [next, row[name]]))
}

/** Applies the renames and the automatic changes that lead from the stored fields to `next`. */
function evolveStored(
  stored: StoredStore,
  definition: EntityDefinition,
  next: Fields,
  options?: EvolveOptions,
): Evolution {
  const names = namesAfter(stored, definition, next)
  const [{ struct }, ...rest] = stored.shape as EntityShape
  const shape: Shape = [{ struct: struct.map(([name, node]) => [names.get(name)!, node]) }, ...rest]
  const evolved = evolve(shape, t.struct(next), options)
  if (!('convert' in evolved) || definition.renames.length === 0) return evolved
  return { convert: (old) => evolved.convert(renamedRow(old as Record<string, unknown>, names)) }
}

type EntityShape = readonly [Extract<Shape[number], { struct: unknown }>, ...Shape]

/** The same for the result of migration `version`. It has the fields of that release, which only each row shows. */
function evolveResult(stored: StoredStore, definition: EntityDefinition, version: number, next: Fields): Convert {
  const conform = conformer(t.struct(next))
  if (definition.renames.length === 0) return conform
  const past = [fieldNames(stored.shape), ...fieldsUpTo(definition, version)]
  const known = new Map<string, Map<string, string>>()
  return (row) => {
    if (!isPlainObject(row)) return conform(row)
    const all = Object.keys(row)
    const given = all.filter((name) => row[name] !== undefined)
    const spelled = JSON.stringify([all, given])
    if (!known.has(spelled))
      known.set(spelled, matchFields(definition.renames, given, Object.keys(next), [...past, all]))
    return conform(renamedRow(row, known.get(spelled)!))
  }
}

/** Gives a value of exactly these fields, as a read of them would. */
function normalized(store: string, fields: Fields, convert: Convert): Convert {
  const part = uncheckedPart(partOf(t.struct(fields)))
  return (old) => {
    try {
      return roundTrip(part, convert(old))
    } catch (error) {
      throw toPulkaError(error, 'value', store)
    }
  }
}

function mismatch(
  stored: StoredStore,
  { name, version }: EntityDefinition,
  message: string,
  differences: string[],
  isFromLaterRelease = false,
) {
  return new PulkaError('SCHEMA_MISMATCH', message, {
    store: name,
    storedVersion: stored.version,
    version,
    differences,
    isFromLaterRelease,
  })
}

/** Whether automatic changes lead from the class to the stored fields. They do not from a class with a typo. */
function seemsEarlier(stored: StoredStore, { fields, renames, schema }: EntityDefinition): boolean {
  const isOwnRename = (field: string): boolean => renames.some(({ earlier }) => earlier.includes(field))
  if (stored.history?.renamedFields.some((field) => Object.hasOwn(fields, field) && !isOwnRename(field))) return true
  return 'convert' in evolve(describe(schema), schemaFromShape(stored.shape), { assumesDefaults: true })
}

/** How to turn a stored value into one of the declared schema, or nothing if it is one already. */
export function stepsFrom(stored: StoredStore, definition: EntityDefinition): MigrationStep[] | undefined {
  const { name, version, migrations, fields } = definition
  if (stored.version > version) {
    const message = `The store ${quote(name)} is at version ${stored.version}, and this program knows only version ${version}. A later release wrote the data`
    throw mismatch(stored, definition, message, [], true)
  }
  const due = Object.keys(migrations)
    .map(Number)
    .filter((step) => step > stored.version)
    .sort((a, b) => a - b)
  if (due.length === 0) return automaticSteps(stored, definition)
  const steps = due.flatMap((version, at): MigrationStep[] => {
    const own = { version, convert: migrations[version], isAutomatic: false }
    const from = fieldsBefore(migrations[version])
    if (from === undefined) return [own]
    const evolved =
      at === 0
        ? evolveStored(stored, definition, from)
        : { convert: evolveResult(stored, definition, due[at - 1], from) }
    if ('convert' in evolved)
      return [{ version, convert: normalized(name, from, evolved.convert), isAutomatic: true }, own]
    const message = `The stored fields of ${quote(name)} do not lead to those that migration ${version} starts from: ${evolved.differences.join('; ')}`
    throw mismatch(stored, definition, message, evolved.differences)
  })
  return [...steps, { version, convert: evolveResult(stored, definition, version, fields), isAutomatic: true }]
}

function automaticSteps(stored: StoredStore, definition: EntityDefinition): MigrationStep[] | undefined {
  const { name, version, fields, schema } = definition
  const names = namesAfter(stored, definition, fields)
  const key: KeyFields =
    typeof stored.key === 'string' ? names.get(stored.key)! : stored.key.map((it) => names.get(it)!)
  const hasSameKey = showKeyFields(key) === showKeyFields(definition.key)
  if (hasSameKey && stored.name === name && sameShape(stored.shape, describe(schema))) return undefined
  const evolved = evolveStored(stored, definition, fields, { checksChanges: true })
  if (hasSameKey && 'convert' in evolved) return [{ version, convert: evolved.convert, isAutomatic: true }]
  const differences = 'differences' in evolved ? [...evolved.differences] : []
  if (!hasSameKey) {
    const noun = typeof stored.key === 'string' ? 'field' : 'fields'
    differences.push(`the key was the ${noun} ${showKeyFields(stored.key)} and is now ${showKeyFields(definition.key)}`)
  }
  const next = Math.max(version, stored.version + 1)
  const mayBeRenamed = differences.some((difference) => /^[^.[]*: the field was removed$/.test(difference))
  const isEarlier = version === stored.version && (hasSameKey || mayBeRenamed) && seemsEarlier(stored, definition)
  const message =
    `The schema of ${quote(name)} is not the stored one: ${differences.join('; ')}. ` +
    (isEarlier ? 'It looks as if a later release wrote the data, in a shape that this one cannot open. ' : '') +
    (mayBeRenamed ? "If a field was renamed, declare { renamed: { newName: 'oldName' } }. " : '') +
    `If this program is the newer one, declare { version: ${next}, migrations: { ${next}: (old) => … } }`
  throw mismatch(stored, definition, message, differences, isEarlier)
}
