import { isBigintKind } from '../../codecs/shape/number-kinds.js'
import type { Shape } from '../../codecs/shape/shape.js'
import type { Defaults } from '../../converters/sqlite/convert.js'
import type { FieldDefault } from '../../converters/sqlite/defaults.js'
import { type IndexKind, kindOfIndex } from '../../entity/indexes.js'
import type { Catalog, StoredIndex, StoredRelation, StoredStore } from '../../operations/catalog.js'
import { escapeControls } from '../text.js'
import { kindOf, membersOf, partsOf, reachable, wordings } from './graph.js'
import { Names, pascalCase } from './names.js'

const RESERVED = ['Entity', 'Schema', 'JsonValue', 'Date', 'Map', 'Set', 'Uint8Array', 'Object', 'Promise']
/** The other globals that a default may use. */
const DEFAULTS_USE = ['Math', 'Number', 'String', 'Infinity']
const LINE = 100

const TYPES: Readonly<Record<string, string>> = {
  bool: 'boolean',
  char: 'string',
  string: 'string',
  uuid: 'string',
  bytes: 'Uint8Array',
  date: 'Date',
  json: 'JsonValue',
  unit: 'null',
}

function literal(text: string): string {
  return `'${escapeControls(text.replace(/['\\]/g, '\\$&'))}'`
}

function property(name: string): string {
  // In brackets, since `__proto__: x` sets the prototype, with or without quotes.
  if (name === '__proto__') return `[${literal(name)}]`
  return /^[A-Za-z_$][\w$]*$/.test(name) ? name : literal(name)
}

/** Items between brackets: on one line if they fit, and otherwise one on each. */
function enclose(open: string, items: readonly string[], close: string, room = LINE - 30): string {
  const space = open.endsWith('{') && items.length > 0 ? ' ' : ''
  const line = `${open}${space}${items.join(', ')}${space}${close}`
  if (line.length <= room && !line.includes('\n')) return line
  return `${open}\n${items.map((item) => `  ${item.replaceAll('\n', '\n  ')},\n`).join('')}${close}`
}

/** A scalar, a date, bytes, or an object of those. */
function sourceOf(value: unknown): string {
  if (typeof value === 'string') return literal(value)
  if (typeof value === 'bigint') return `${value}n`
  if (typeof value !== 'object' || value === null) return String(value)
  if (value instanceof Date) return `new Date(${literal(value.toISOString())})`
  if (value instanceof Uint8Array) return `new Uint8Array([${value.join(', ')}])`
  const members = Object.entries(value).map(([name, part]) => `${property(name)}: ${sourceOf(part)}`)
  return enclose('{', members, '}')
}

function defaultOf(given: FieldDefault | undefined): string {
  if (given === undefined) return ''
  return `.default(${'code' in given ? `() => ${given.code}` : sourceOf(given.value)})`
}

/** The declarations of one store. */
class StorePrinter {
  readonly #shape: Shape
  readonly #collations: ReadonlyMap<number, string>
  readonly #names: Names
  readonly #imports: Set<string>
  readonly #words: ReadonlyMap<number, string>
  readonly #declarations: string[] = []
  readonly #constants = new Map<number, string>()
  /** The nodes whose constant is being written. A mention of one closes a cycle. */
  readonly #pending = new Set<number>()
  readonly #typeNames = new Map<number, string>()

  constructor({ shape, collations }: StoredStore, className: string, names: Names, imports: Set<string>) {
    this.#shape = shape
    this.#collations = new Map(collations)
    this.#names = names
    this.#imports = imports
    this.#words = wordings(shape, className)
  }

  print(
    { name, key, version, indexes, expiresAt }: StoredStore,
    className: string,
    defaults?: ReadonlyMap<string, FieldDefault>,
  ): string[] {
    const declared = indexes.flatMap((index) =>
      index.name === null ? [] : `${property(index.name)}: ${indexOf(index)}`,
    )
    const options = [
      ...(key === 'id'
        ? []
        : [typeof key === 'string' ? `key: ${literal(key)}` : enclose('key: [', key.map(literal), ']')]),
      ...(expiresAt === undefined ? [] : [`expire: { at: ${literal(expiresAt)} }`]),
      ...(version === 1 ? [] : [`version: ${version}`]),
      ...(declared.length === 0 ? [] : [enclose('indexes: {', declared, '}')]),
    ]
    const rest = options.length === 0 ? [] : [enclose('{', options, '}', LINE - 3)]
    const parts = [literal(name), this.#members(0, LINE - 3, defaults), ...rest]
    const entity = enclose(`export class ${className} extends Entity(`, parts, ') {}', LINE)
    return [...this.#declarations, entity]
  }

  #members(position: number, room?: number, defaults?: ReadonlyMap<string, FieldDefault>): string {
    const members = membersOf(this.#shape[position]).map(
      ([name, part]) => `${property(name)}: ${this.#mention(part)}${defaultOf(defaults?.get(name))}`,
    )
    return enclose('{', members, '}', room)
  }

  /** Whether a node gets a constant: it has names inside, and several uses; or it is where a cycle is entered. */
  #isShared(position: number): boolean {
    const uses = this.#shape.flatMap(partsOf).filter((part) => part === position).length
    if (uses < 2 && position !== 0) return false
    const node = this.#shape[position]
    return (
      /^(struct|union|enum)$/.test(kindOf(node)) || partsOf(node).some((part) => partsOf(this.#shape[part]).length > 0)
    )
  }

  #mention(position: number): string {
    if (!this.#isShared(position)) return this.#schema(position)
    if (!this.#constants.has(position)) this.#declare(position)
    const name = this.#constants.get(position)!
    return this.#pending.has(position) ? `t.lazy(() => ${name})` : name
  }

  #declare(position: number): void {
    const words = pascalCase(this.#words.get(position)!, 'type')
    const name = this.#names.claim(`${words[0].toLowerCase()}${words.slice(1)}Schema`)
    this.#constants.set(position, name)
    this.#pending.add(position)
    const schema = this.#schema(position)
    this.#pending.delete(position)
    // The compiler cannot infer a type that contains itself.
    const isRecursive = reachable(this.#shape, position).has(position)
    if (isRecursive) this.#imports.add('type Schema')
    const annotation = isRecursive ? `: Schema<${this.#type(position)}>` : ''
    this.#declarations.push(`const ${name}${annotation} = ${schema}`)
  }

  #schema(position: number): string {
    const node = this.#shape[position]
    if (this.#collations.has(position)) return `t.string.collate(${literal(this.#collations.get(position)!)})`
    if (typeof node === 'string') return `t.${node}`
    if ('enum' in node) return enclose('t.enum([', node.enum.map(literal), '])')
    if ('struct' in node || 'union' in node)
      return `t.${'struct' in node ? 'struct' : 'enum'}(${this.#members(position)})`
    const parts = partsOf(node).map((part) => this.#mention(part))
    return `t.${kindOf(node)}(${[...parts, ...('array' in node ? [node.array[1]] : [])].join(', ')})`
  }

  #type(position: number): string {
    if (!this.#isShared(position)) return this.#spelledType(position)
    if (!this.#typeNames.has(position)) {
      const name = this.#names.claim(pascalCase(this.#words.get(position)!, 'type'))
      this.#typeNames.set(position, name)
      this.#declarations.push(`export type ${name} = ${this.#spelledType(position)}`)
    }
    return this.#typeNames.get(position)!
  }

  #spelledType(position: number): string {
    const node = this.#shape[position]
    if (node === 'json') this.#imports.add('type JsonValue')
    if (typeof node === 'string') return TYPES[node] ?? (isBigintKind(node) ? 'bigint' : 'number')
    if ('enum' in node) return node.enum.map(literal).join(' | ')
    const parts = partsOf(node).map((part) => this.#type(part))
    if ('struct' in node) return `{ ${node.struct.map(([name], at) => `${property(name)}: ${parts[at]}`).join('; ')} }`
    if ('union' in node)
      return node.union.map(([name], at) => `{ type: ${literal(name)}; value: ${parts[at]} }`).join(' | ')
    if ('option' in node) return `${parts[0]} | null`
    if ('tuple' in node) return `[${parts.join(', ')}]`
    if ('map' in node || 'set' in node) return `${'map' in node ? 'Map' : 'Set'}<${parts.join(', ')}>`
    return parts[0].includes('|') ? `(${parts[0]})[]` : `${parts[0]}[]`
  }
}

function searchIndexOf({ fields, search }: StoredIndex): string {
  const { weights, language } = search!
  const weighted = fields.flatMap((field, at) => (weights[at] === 1 ? [] : `${property(field)}: ${weights[at]}`))
  const options = [
    enclose('search: [', fields.map(literal), ']'),
    ...(weighted.length === 0 ? [] : [enclose('weights: {', weighted, '}')]),
    ...(language === undefined ? [] : [`language: ${literal(language)}`]),
  ]
  return enclose('{', options, '}')
}

function orderedIndexOf({ fields, each, unique }: StoredIndex): string {
  const on = fields.length === 1 ? literal(fields[0]) : `[${fields.map(literal).join(', ')}]`
  if (fields.length === 1 && !each && !unique) return on
  return `{ ${each ? 'each' : 'on'}: ${on}${unique ? ', unique: true' : ''} }`
}

const INDEX_PRINTERS: Readonly<Record<IndexKind, (index: StoredIndex) => string>> = {
  ordered: orderedIndexOf,
  search: searchIndexOf,
}

function indexOf(index: StoredIndex): string {
  return INDEX_PRINTERS[kindOfIndex(index)](index)
}

function relationOf(relation: StoredRelation, classes: ReadonlyMap<string, string>): string {
  const { kind, field, onDelete, onReverseDelete, required } = relation
  const [from, to] = [classes.get(relation.from), classes.get(relation.to)]
  if (kind === 'reference') return `reference(${from}, ${literal(field!)}, ${to}, { onDelete: '${onDelete}' })`
  const options = `onDelete: '${onDelete}', onReverseDelete: '${onReverseDelete}'${required ? ', required: true' : ''}`
  return `${kind}(${from}, ${to}, { ${options} })`
}

/** A module whose `entities` and `relations` open the database as it is. */
export function printTypeScript({ stores, relations }: Catalog, defaults?: Defaults): string {
  const names = new Names(defaults === undefined ? RESERVED : [...RESERVED, ...DEFAULTS_USE])
  const imports = new Set<string>(['Entity', 't', ...relations.map(({ kind }) => kind)])
  const classes = new Map(stores.map(({ name }) => [name, names.claim(pascalCase(name, 'store'))]))
  const declarations = stores.flatMap((store) => {
    const className = classes.get(store.name)!
    return new StorePrinter(store, className, names, imports).print(store, className, defaults?.get(store.name))
  })
  const remark = '// Defaults, checks, methods and migrations are not stored, so they are not here.\n'
  const header = `${defaults === undefined ? remark : ''}import { ${[...imports].sort((a, b) => a.localeCompare(b, 'en')).join(', ')} } from 'pulka/schema'`
  const listed = relations.map((relation) => relationOf(relation, classes))
  const lists = [
    enclose('export const entities = [', [...classes.values()], ']', LINE),
    enclose('export const relations = [', listed, ']', LINE),
  ]
  return `${[header, ...declarations, ...lists].join('\n\n')}\n`
}
