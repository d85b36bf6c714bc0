import { isPlainObject, isRecord, isWellFormed, quote, show } from '../base/values.js'
import { invalidSchema } from '../schema/fault.js'
import { MAX_DEPTH } from '../schema/limits.js'
import { childrenOf, nameOf, typeOf } from '../schema/node.js'
import type { Fields, Schema } from '../schema/types.js'
import { readOptions } from './options.js'

export interface IndexDefinition {
  readonly name: string
  readonly fields: readonly string[]
  /** Whether each item of the one field is indexed, in place of the field. */
  readonly each: boolean
  readonly unique: boolean
}

export function readIndexes(given: unknown, fields: Fields): readonly IndexDefinition[] {
  if (given === undefined) return []
  if (!isPlainObject(given)) {
    throw invalidSchema(`The indexes must be an object, such as { byAge: 'age' }, but are ${show(given)}`)
  }
  return Object.entries(given).map(([name, declaration]) => readIndex(name, declaration, fields))
}

function readIndex(name: string, declaration: unknown, fields: Fields): IndexDefinition {
  const refuse = (problem: string): Error => invalidSchema(`The index ${quote(name)} ${problem}`, { index: name })
  if (name === '' || !isWellFormed(name)) throw refuse('needs a name that is not empty and has no lone surrogate')
  const options = isRecord(declaration) ? declaration : { on: declaration }
  const { on, each, unique = false } = readOptions(options, ['on', 'each', 'unique'], `the index ${quote(name)}`)
  if ((on === undefined) === (each === undefined)) throw refuse('needs either "on" or "each"')
  if (typeof unique !== 'boolean') throw refuse(`needs a boolean for "unique", not ${show(unique)}`)

  const names: unknown[] = Array.isArray(on) ? [...on] : [on === undefined ? each : on]
  if (names.length === 0) throw refuse('needs at least one field')
  for (const [at, field] of names.entries()) {
    if (typeof field !== 'string' || !Object.hasOwn(fields, field))
      throw refuse(`names ${show(field)}, which is no field`)
    if (names.indexOf(field) < at) throw refuse(`names the field ${quote(field)} twice`)
    const type = typeOf(fields[field])
    const isList = type.kind === 'vec' || type.kind === 'array' || type.kind === 'set'
    const found = `${quote(field)}, whose type is ${nameOf(fields[field])}`
    if (each !== undefined && !isList) throw refuse(`needs a vec, an array or a set for "each", not ${found}`)
    if (each === undefined && isList) throw refuse(`cannot order by ${found}. Index its items with "each"`)
    if (!isOrdered(isList ? type.item : fields[field], 0)) throw refuse(`cannot order by ${found}`)
  }
  return Object.freeze({ name, fields: Object.freeze(names as string[]), each: each !== undefined, unique })
}

function isOrdered(schema: Schema, depth: number): boolean {
  const type = typeOf(schema)
  if (type.kind !== 'option' && type.kind !== 'tuple')
    return /^([uif]\d+|string|char|bytes|date|bool|enum)$/.test(type.kind)
  const parts = childrenOf(type)
  return depth < MAX_DEPTH && parts.length > 0 && parts.every((part) => isOrdered(part, depth + 1))
}
