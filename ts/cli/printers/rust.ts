import { isObjectKey } from '../../codecs/serde/write-value.js'
import type { Shape, ShapeNode } from '../../codecs/shape/shape.js'
import type { Catalog, StoredStore } from '../../operations/catalog.js'
import { escapeControls } from '../text.js'
import { kindOf, membersOf, partsOf, reachable, wordings } from './graph.js'
import { Names, pascalCase, snakeCase } from './names.js'
import { LONGEST_ARRAY, RUST_ARRAY } from './rust-array.js'

const RESERVED = 'Array Box BTreeMap BTreeSet Deserialize Err None Ok Option Result Self Serialize Some String Uuid Vec'
const KEYWORDS = new Set(
  `abstract as async await become box break const continue do dyn else enum extern false final fn for gen if impl in
  let loop macro match mod move mut override priv pub ref return static struct trait true try type typeof unsafe
  unsized use virtual where while yield`.split(/\s+/),
)
/** Keywords that not even `r#` makes into names. */
const NEVER_FIELDS = ['crate', 'self', 'super']
/** The longest tuple that has `Debug` and `PartialEq`. */
const LONGEST_TUPLE = 12

const SCALARS: Readonly<Record<string, string>> = {
  string: 'String',
  json: 'String',
  bytes: 'Vec<u8>',
  date: 'i64',
  int: 'i64',
  uuid: 'Uuid',
  unit: '()',
}
const NOTES: Readonly<Record<string, string>> = {
  date: 'Milliseconds since 1970, in UTC.',
  int: 'A safe integer: within 2^53 - 1 of zero.',
  json: 'JSON text.',
}

function literal(text: string): string {
  const spell = (character: string): string => `\\u{${character.charCodeAt(0).toString(16)}}`
  return `"${escapeControls(text.replace(/["\\]/g, '\\$&'), spell)}"`
}

/** The lines of a field or a variant, which keeps its stored name in JSON. */
function member(stored: string, identifier: string, line: string, note?: string): string {
  const rename = stored === identifier ? [] : [`#[serde(rename = ${literal(stored)})]`]
  return [...(note ? [`/// ${note}`] : []), ...rename, `${line},`].map((one) => `    ${one}\n`).join('')
}

/** The types of one store. */
class StorePrinter {
  readonly #shape: Shape
  readonly #uses: Set<string>
  readonly #types = new Map<number, string>()

  constructor(shape: Shape, structName: string, names: Names, uses: Set<string>) {
    this.#shape = shape
    this.#uses = uses
    const words = wordings(shape, structName)
    const name = (at: number): unknown =>
      this.#types.set(at, at === 0 ? structName : names.claim(pascalCase(words.get(at)!, 'type')))
    for (const at of words.keys()) if (needsName(shape[at])) name(at)
    // A type can contain itself only by name.
    for (const at of words.keys()) {
      if (!this.#types.has(at) && reachable(shape, at, (next) => !this.#types.has(next)).has(at)) name(at)
    }
  }

  print({ name, key }: StoredStore): string[] {
    const [entity, ...others] = [...this.#types].map(([position, type]) => {
      const order = this.#isOrdered(position) ? ', Eq, PartialOrd, Ord' : ''
      return `#[derive(Debug, Clone, PartialEq${order}, Serialize, Deserialize)]\n${this.#definition(position, type)}`
    })
    const keyConstant =
      typeof key === 'string'
        ? `/// The field that is the key.\n    pub const KEY: &str = ${literal(key)};`
        : `/// The fields whose tuple is the key.\n    pub const KEY: [&str; ${key.length}] = [${key.map(literal).join(', ')}];`
    const constants = `impl ${this.#types.get(0)} {
    /// The sled tree that holds these, each as \`bincode::serialize\` writes it.
    pub const TREE: &str = ${literal(name)};
    ${keyConstant}
}`
    return [entity, constants, ...others]
  }

  /** Floats have no order, and so nothing that holds one has. */
  #isOrdered(position: number): boolean {
    return [position, ...reachable(this.#shape, position)].every((at) => !/^f\d/.test(kindOf(this.#shape[at])))
  }

  #definition(position: number, type: string): string {
    const node = this.#shape[position]
    const kind = kindOf(node)
    if (kind === 'struct') return `pub struct ${type} {\n${this.#fields(position)}}`
    if (kind === 'enum' || kind === 'union') return `pub enum ${type} {\n${this.#variants(position)}}`
    // serde treats a struct of one unnamed field as that field, and one of several as a tuple.
    const isTuple = kind === 'tuple' && partsOf(node).length > 1
    const parts = isTuple
      ? partsOf(node).map((part) => this.#mention(part, position))
      : [this.#spell(position, position)]
    return `pub struct ${type}(${parts.map((part) => `pub ${part}`).join(', ')});`
  }

  #fields(owner: number): string {
    const names = new Names(NEVER_FIELDS)
    const lines = membersOf(this.#shape[owner]).map(([stored, part]) => {
      const name = names.claim(snakeCase(stored, 'field'))
      const node = this.#shape[part]
      const note = NOTES[kindOf(kindOf(node) === 'option' ? this.#shape[partsOf(node)[0]] : node)]
      return member(stored, name, `pub ${KEYWORDS.has(name) ? 'r#' : ''}${name}: ${this.#mention(part, owner)}`, note)
    })
    return lines.join('')
  }

  #variants(owner: number): string {
    const node = this.#shape[owner]
    const names = new Names(['Self'])
    const variant = (stored: string, part?: number): string => {
      const name = names.claim(pascalCase(stored, 'variant'))
      const hasData = part !== undefined && this.#shape[part] !== 'unit'
      return member(stored, name, hasData ? `${name}(${this.#mention(part, owner)})` : name)
    }
    if (typeof node === 'object' && 'enum' in node) return node.enum.map((stored) => variant(stored)).join('')
    return membersOf(node)
      .map(([stored, part]) => variant(stored, part))
      .join('')
  }

  /**
   * The Rust for a use of a type. `owner` is the named type that holds it inline, if any: a type that holds itself
   * needs a `Box`.
   */
  #mention(position: number, owner: number | undefined): string {
    const name = this.#types.get(position)
    if (name === undefined) return this.#spell(position, owner)
    const isInline = (at: number): boolean => !isOnHeap(this.#shape[at])
    const holdsOwner =
      owner !== undefined && isInline(position) && reachable(this.#shape, position, isInline).has(owner)
    return holdsOwner ? `Box<${name}>` : name
  }

  #spell(position: number, owner: number | undefined): string {
    const node = this.#shape[position]
    if (node === 'uuid') this.#uses.add('Uuid')
    if (typeof node === 'string') return SCALARS[node] ?? node
    const parts = partsOf(node).map((part) => this.#mention(part, isOnHeap(node) ? undefined : owner))
    const generic = (name: string, ...rest: unknown[]): string => {
      this.#uses.add(name)
      return `${name}<${[...parts, ...rest].join(', ')}>`
    }
    if ('option' in node) return generic('Option')
    if ('array' in node) return isOnHeap(node) ? generic('Array', node.array[1]) : `[${parts[0]}; ${node.array[1]}]`
    // `()` has the same bytes as an empty tuple, but is null in JSON.
    if ('tuple' in node) return parts.length === 0 ? '[(); 0]' : `(${parts.join(', ')}${parts.length === 1 ? ',' : ''})`
    if ('set' in node && this.#isOrdered(node.set)) return generic('BTreeSet')
    // Pairs have the bytes of a map, and serde_json takes them whatever the key is.
    if ('map' in node)
      return isObjectKey(kindOf(this.#shape[node.map[0]])) ? generic('BTreeMap') : `Vec<(${parts.join(', ')})>`
    return generic('Vec')
  }
}

function needsName(node: ShapeNode): boolean {
  return (
    /^(struct|enum|union)$/.test(kindOf(node)) || (kindOf(node) === 'tuple' && partsOf(node).length > LONGEST_TUPLE)
  )
}

function isOnHeap(node: ShapeNode): boolean {
  if (typeof node === 'object' && 'array' in node) return node.array[1] > LONGEST_ARRAY
  return /^(vec|set|map)$/.test(kindOf(node))
}

/** A module of structs that bincode reads the stored values into, and serde_json the exported ones. */
export function printRust({ stores }: Catalog): string {
  const names = new Names(RESERVED.split(' '))
  const uses = new Set<string>()
  const structNames = stores.map(({ name }) => names.claim(pascalCase(name, 'store')))
  const items = stores.flatMap((store, at) => new StorePrinter(store.shape, structNames[at], names, uses).print(store))
  const collections = ['BTreeMap', 'BTreeSet'].filter((name) => uses.has(name))
  const header = [
    '// Needs serde with its "derive" feature. Read the values with sled 0.34 and bincode 1.3.',
    'use serde::{Deserialize, Serialize};',
    ...collections.map((name) => `use std::collections::${name};`),
    ...(uses.has('Uuid') ? ['// Needs uuid with its "serde" feature.', 'use uuid::Uuid;'] : []),
  ]
  return `${[header.join('\n'), ...items, ...(uses.has('Array') ? [RUST_ARRAY] : [])].join('\n\n')}\n`
}
