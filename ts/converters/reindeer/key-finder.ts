import { haveSameBytes } from '../../base/bytes.js'
import { PulkaError } from '../../base/errors.js'
import { childrenOf, typeOf } from '../../codecs/node.js'
import type { EntityDefinition } from '../../entity/definition.js'
import { definitionOf } from '../../entity/lookup.js'
import type { Relation } from '../../entity/relations.js'
import { parseReindeerKey, reindeerKey, unsizedParts } from '../../import-export/reindeer/keys.js'
import { attempt } from './report.js'
import { readField } from './rows.js'
import type { SledFolder } from './sled-folder.js'

/**
 * Says which key a row of a reindeer database has. reindeer finds rows by their bytes, so those are
 * the truth: after an adoption, the values of the child's descendants and siblings hold the old key.
 */
export class KeyFinder {
  readonly #folder: SledFolder
  readonly #relations: readonly Relation[]

  constructor(folder: SledFolder, relations: readonly Relation[]) {
    this.#folder = folder
    this.#relations = relations
  }

  /** `undefined` if the bytes are no key of this store, or nothing tells where their parts end. */
  find(store: EntityDefinition, bytes: Uint8Array, asked: readonly EntityDefinition[] = []): unknown {
    if (unsizedParts(store.keySchema) < 2) return parseReindeerKey(store.keySchema, bytes)
    const value = asked.includes(store) ? undefined : this.#folder.get(store.name, bytes)
    const held = value && attempt(() => readField(store, value))
    if (held === undefined || held instanceof PulkaError) return undefined
    if (haveSameBytes(reindeerKey(store.keySchema, held), bytes)) return held
    for (const { kind, from, to } of this.#relations) {
      const [first, second] = [definitionOf(from), definitionOf(to)]
      let found: unknown
      if (kind === 'children' && second === store) found = this.#underParent(first, store, bytes, held as unknown[])
      if (kind === 'sibling' && (first === store || second === store)) {
        found = this.find(first === store ? second : first, bytes, [...asked, store])
      }
      if (found !== undefined) return found
    }
    return undefined
  }

  /**
   * When an ancestor is adopted, the last part of a child's key stays the same. The bytes before that part are the
   * parent's key.
   */
  #underParent(parent: EntityDefinition, child: EntityDefinition, bytes: Uint8Array, [, part]: unknown[]): unknown {
    const tail = reindeerKey(childrenOf(typeOf(child.keySchema))[1], part)
    const split = bytes.length - tail.length
    if (split < 0 || !haveSameBytes(bytes.subarray(split), tail)) return undefined
    const parentKey = this.find(parent, bytes.subarray(0, split))
    return parentKey === undefined ? undefined : [parentKey, part]
  }
}
