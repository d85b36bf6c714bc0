// Warnings for what `open` accepts although it is most likely a mistake.

import { quote } from '../base/values.js'
import { type WarningCode, warn } from '../base/warnings.js'
import { definitionOf } from '../entity/lookup.js'
import type { EntityClass } from '../entity/types.js'
import { type StoredRelation, siblingsOf } from '../operations/catalog.js'

const given = new Set<string>()

/** Once for a folder, however often the process opens it. */
function warnOf(folder: string, code: WarningCode, message: string): void {
  const identity = `${folder}\0${message}`
  if (!given.has(identity)) warn(code, message)
  given.add(identity)
}

/** `path` is as it was given, and `folder` is what it resolves to. */
export function warnOfMemoryPath(path: unknown, folder: string): void {
  if (typeof path !== 'string' || !/^(file:)?:memory:($|\?)/.test(path)) return
  const message = `open(${quote(path)}) keeps nothing in memory: it uses the folder ${quote(folder)}, whose data stays. For a database that is deleted when it closes, use open({ temporary: true })`
  warnOf(folder, 'PULKA_MEMORY_PATH', message)
}

/**
 * Warns of a store with two parents: a child's key does not say which of them it belongs to. Parents that are siblings
 * share their keys, so they are fine.
 */
export function warnOfTwoParents(
  folder: string,
  relations: readonly StoredRelation[],
  entities: readonly EntityClass[],
): void {
  for (const { name: child } of entities.map(definitionOf)) {
    const owning = relations.filter(({ kind, to }) => kind === 'children' && to === child)
    const parents = [...new Set(owning.map(({ from }) => from))].sort()
    if (parents.length < 2) continue
    const kin = siblingsOf(parents[0], relations)
    if (parents.every((parent) => kin.has(parent))) continue
    warnOf(
      folder,
      'PULKA_TWO_PARENTS',
      `${quote(child)} is declared as the children of ${parents.map(quote).join(' and of ')}. ` +
        `Each takes the first part of a child's key for its own key, so removing one also reaches the ${quote(child)} ` +
        "entities of the other that has the same key. Make the key of two fields, as in { key: ['orderId', 'productId'] }, and " +
        'declare a reference(…) for each',
    )
  }
}
