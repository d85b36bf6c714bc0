import { showWithNearest } from '../base/nearest.js'
import { isPlainObject, isRecord, isWellFormed, quote, show } from '../base/values.js'
import { isText } from '../codecs/collation.js'
import { invalidSchema } from '../codecs/fault.js'
import { MAX_DEPTH } from '../codecs/limits.js'
import { childrenOf, nameOf, typeOf } from '../codecs/node.js'
import type { Fields, Schema } from '../codecs/types.js'
import { readOptions } from './options.js'
import type { Language } from './types.js'

const LANGUAGES: readonly Language[] = [
  ...(['arabic', 'danish', 'dutch', 'english', 'finnish', 'french', 'german', 'greek', 'hungarian'] as const),
  ...(['italian', 'norwegian', 'portuguese', 'romanian', 'russian', 'spanish', 'swedish', 'tamil', 'turkish'] as const),
]

const [LEAST_WEIGHT, MOST_WEIGHT] = [0.001, 1000]

type Refuse = (problem: string) => Error

/**
 * Each kind of index but the ordered one has a member here, which holds its options. The option that declares such an
 * index has the same name, and so has the member of `CatalogIndex` in the core.
 */
export interface KindOptions {
  /** It has a weight for each field. */
  readonly search?: { readonly weights: readonly number[]; readonly language?: string }
}

export type IndexKind = 'ordered' | keyof KindOptions

interface Kind {
  /** Checks a declaration. */
  read(name: string, declaration: unknown, fields: Fields, refuse: Refuse): IndexDefinition
  /** What it keeps of its fields, as in "words of title". */
  readonly keeps: string
}

const KINDS: Readonly<Record<keyof KindOptions, Kind>> = {
  search: { read: readSearchIndex, keeps: 'words' },
}

const KIND_NAMES = Object.keys(KINDS) as (keyof KindOptions)[]

export interface IndexDefinition extends KindOptions {
  readonly name: string
  readonly fields: readonly string[]
  /** Whether each item of the one field is indexed, in place of the field. */
  readonly each: boolean
  readonly unique: boolean
}

/** The kind of a declared, a defined or a stored index. */
export function kindOfIndex(index: { readonly [Name in keyof KindOptions]?: unknown }): IndexKind {
  return KIND_NAMES.find((kind) => index[kind] !== undefined) ?? 'ordered'
}

/** What an index holds, for people: `name, age`, `each of tags` or `words of title`. */
export function describeIndex(index: Omit<IndexDefinition, 'name'>): string {
  const [kind, fields] = [kindOfIndex(index), index.fields.join(', ')]
  if (kind !== 'ordered') return `${KINDS[kind].keeps} of ${fields}`
  return index.each ? `each of ${fields}` : fields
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
  const kind = kindOfIndex(options)
  const read = kind === 'ordered' ? readOrderedIndex : KINDS[kind].read
  return read(name, options, fields, refuse)
}

function readOrderedIndex(name: string, given: unknown, fields: Fields, refuse: Refuse): IndexDefinition {
  const known = ['on', 'each', ...KIND_NAMES, 'unique']
  const { on, each, unique = false } = readOptions(given, known, `the index ${quote(name)}`)
  if ((on === undefined) === (each === undefined)) throw refuse('needs either "on" or "each"')
  if (typeof unique !== 'boolean') throw refuse(`needs a boolean for "unique", not ${show(unique)}`)

  const names = readFieldNames(on === undefined ? [each] : on, fields, refuse)
  for (const field of names) {
    const type = typeOf(fields[field])
    const isList = type.kind === 'vec' || type.kind === 'array' || type.kind === 'set'
    const found = `${quote(field)}, whose type is ${nameOf(fields[field])}`
    if (each !== undefined && !isList) throw refuse(`needs a vec, an array or a set for "each", not ${found}`)
    if (each === undefined && isList) throw refuse(`cannot order by ${found}. Index its items with "each"`)
    if (!isOrdered(isList ? type.item : fields[field])) throw refuse(`cannot order by ${found}`)
  }
  return Object.freeze({ name, fields: names, each: each !== undefined, unique })
}

function readFieldNames(given: unknown, fields: Fields, refuse: Refuse): readonly string[] {
  const names: unknown[] = Array.isArray(given) ? [...given] : [given]
  if (names.length === 0) throw refuse('needs at least one field')
  for (const [at, field] of names.entries()) {
    if (typeof field !== 'string' || !Object.hasOwn(fields, field))
      throw refuse(`names ${show(field)}, which is no field`)
    if (names.indexOf(field) < at) throw refuse(`names the field ${quote(field)} twice`)
  }
  return Object.freeze(names as string[])
}

function readSearchIndex(name: string, given: unknown, fields: Fields, refuse: Refuse): IndexDefinition {
  const options = readOptions(given, ['search', 'weights', 'language'], `the search index ${quote(name)}`)
  const names = readFieldNames(options.search, fields, refuse)
  const other = names.find((field) => !isText(fields[field]))
  if (other !== undefined) throw refuse(`cannot search ${quote(other)}, whose type is ${nameOf(fields[other])}`)
  const language = LANGUAGES.find((known) => known === options.language)
  if (language !== options.language) throw refuse(`has no language ${showWithNearest(options.language, LANGUAGES)}`)
  const weighted = new Map(Object.entries(readOptions(options.weights, names, `the weights of ${quote(name)}`)))
  const weights = names.map((field) => {
    const weight = weighted.get(field) ?? 1
    if (typeof weight === 'number' && weight >= LEAST_WEIGHT && weight <= MOST_WEIGHT) return weight
    throw refuse(`needs a weight from ${LEAST_WEIGHT} to ${MOST_WEIGHT} for ${quote(field)}, not ${show(weight)}`)
  })
  return Object.freeze({ name, fields: names, each: false, unique: false, search: { weights, language } })
}

/** Whether an index can sort by a type. */
export function isOrdered(schema: Schema, depth = 0): boolean {
  const type = typeOf(schema)
  if (type.kind !== 'option' && type.kind !== 'tuple')
    return /^([uif]\d+|int|string|char|bytes|uuid|date|bool|enum)$/.test(type.kind)
  const parts = childrenOf(type)
  return depth < MAX_DEPTH && parts.length > 0 && parts.every((part) => isOrdered(part, depth + 1))
}
