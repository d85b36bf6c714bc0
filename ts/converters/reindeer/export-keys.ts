// reindeer's keys do not say where a part ends, so two can be equal, and one can start another.

import { spellBytes } from '../../base/bytes.js'
import { quote } from '../../base/values.js'
import { partCount, reindeerKey, unsizedParts } from '../../import-export/reindeer/keys.js'
import type { EntityId } from '../../interfaces/reports.js'
import { pace } from '../../native/pace.js'
import { type StoredRelation, siblingsOf } from '../../operations/catalog.js'
import { type Findings, showEntity } from './report.js'
import { entityText, idOf, keyText, type RawStore, readField, valuesOf } from './rows.js'
import type { SledFolder } from './sled-folder.js'

type Stores = ReadonlyMap<string, RawStore>

/**
 * The entities to leave out, by `entityText`: those whose bytes an earlier key has taken, in their
 * store or a sibling's, and their descendants, which would pass to that other entity.
 */
export async function findCollisions(stores: Stores, relations: readonly StoredRelation[], findings: Findings) {
  const lost = new Set<string>()
  const owners = new Map<string, Map<string, EntityId>>()
  const atRisk = [...stores.values()].filter(({ definition }) => unsizedParts(definition.keySchema) > 1)
  atRisk.sort((a, b) => partCount(a.definition.keySchema) - partCount(b.definition.keySchema))
  for (const store of atRisk) {
    const { definition } = store
    const taken = owners.get(definition.name) ?? new Map<string, EntityId>()
    for (const name of siblingsOf(definition.name, relations)) owners.set(name, taken)
    const parents = relations.filter(({ kind, to }) => kind === 'children' && to === definition.name)
    const above = parents.map(({ from }) => (stores.get(from) as RawStore).definition)
    for (const value of valuesOf(store)) {
      await pace(findings.signal)
      const key = readField(definition, value) as unknown[]
      const [id, text] = [idOf(definition, key), spellBytes(reindeerKey(definition.keySchema, key))]
      const [owner, parent] = [taken.get(text), above.find((one) => lost.has(entityText(one, key[0])))]
      if (parent !== undefined) {
        const other = idOf(parent, key[0])
        findings.problem('orphan', id, `${showEntity(id)} is left out, since its parent ${showEntity(other)} is`, other)
      } else if (owner !== undefined && keyText(definition, owner.key) !== keyText(definition, key)) {
        const message = `${showEntity(id)} is left out with its links: to reindeer, its key is that of ${showEntity(owner)}`
        findings.problem('collision', id, message, owner)
      } else {
        taken.set(text, owner ?? id)
        continue
      }
      lost.add(entityText(definition, key))
    }
  }
  return lost
}

/** Warns of each written parent that reindeer would give the children of another. */
export async function findSharedPrefixes(
  folder: SledFolder,
  stores: Stores,
  relations: readonly StoredRelation[],
  findings: Findings,
): Promise<void> {
  for (const { kind, from, to } of relations) {
    const [parent, child] = [from, to].map((name) => (stores.get(name) as RawStore).definition)
    if (kind !== 'children' || unsizedParts(parent.keySchema) === 0) continue
    for (const [prefix, value] of folder.rows(from)) {
      await pace(findings.signal)
      const id = idOf(parent, readField(parent, value))
      const own = keyText(parent, id.key)
      for (const [, childValue] of folder.rows(to, prefix)) {
        await pace(findings.signal)
        const key = readField(child, childValue) as unknown[]
        if (keyText(parent, key[0]) === own) continue
        const other = idOf(child, key)
        const message = `reindeer will find, and remove, entities of ${quote(to)} as children of ${showEntity(id)} that are not`
        findings.warn('sharedPrefix', id, `${message}, such as ${showEntity(other)}`, other)
        break
      }
    }
  }
}
