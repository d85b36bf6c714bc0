// Checks the copied entities against the relations, before the database is told of them and would refuse the lot.

import { quote } from '../../base/values.js'
import { typeOf } from '../../codecs/node.js'
import { definitionOf } from '../../entity/lookup.js'
import type { Relation } from '../../entity/relations.js'
import { pace } from '../../native/pace.js'
import { SaveMode } from '../../native/tags.js'
import { getEntity, hasEntity, removeEntities, saveEntity } from '../../operations/entities.js'
import { attempt, type Findings, showEntity } from './report.js'
import { entityText, idOf, type RawStore, readField, valuesOf, withField } from './rows.js'

/** An entity that needs another: its parent, its required sibling, or the target of the reference in `field`. */
interface Need {
  readonly kind: Relation['kind']
  readonly holder: RawStore
  readonly key: unknown
  readonly target: RawStore
  readonly targetKey: unknown
  readonly field: string | undefined
}

/** The store whose entities need another by a relation, and that other's store. `undefined` if either can be alone. */
function dependencyOf({ kind, from, to, onDelete, required }: Relation): [holder: string, target: string] | undefined {
  const [first, second] = [definitionOf(from).name, definitionOf(to).name]
  if (kind === 'reference') return [first, second]
  return (kind === 'children' ? onDelete !== 'breakLink' : required) ? [second, first] : undefined
}

function* needs(stores: ReadonlyMap<string, RawStore>, relations: readonly Relation[]): Generator<Need> {
  for (const relation of relations) {
    const dependency = dependencyOf(relation)
    if (dependency === undefined) continue
    const { kind, field } = relation
    const [holder, target] = dependency.map((name) => stores.get(name) as RawStore)
    for (const value of valuesOf(holder)) {
      const key = readField(holder.definition, value)
      // With no field, as between siblings, this reads the key.
      const targetKey = kind === 'children' ? (key as unknown[])[0] : readField(holder.definition, value, field)
      yield { kind, holder, key, target, targetKey, field }
    }
  }
}

/** A key that is too long to be stored is one that does not exist. */
export function exists(store: RawStore, key: unknown): boolean {
  return attempt(() => hasEntity(store, key)) === true
}

export async function settleOrphans(
  stores: ReadonlyMap<string, RawStore>,
  relations: readonly Relation[],
  findings: Findings,
): Promise<void> {
  const unmet: Need[] = []
  for (const need of needs(stores, relations)) {
    await pace(findings.signal)
    if (need.targetKey !== null && !exists(need.target, need.targetKey)) unmet.push(need)
  }
  // Leaving an entity out orphans those that need it. They are only looked for once something is left out.
  const dependents = new Map<string, Need[]>()
  for (const need of needs(stores, reach(unmet, relations))) {
    await pace(findings.signal)
    if (need.targetKey === null || !exists(need.target, need.targetKey)) continue
    const text = entityText(need.target.definition, need.targetKey)
    if (dependents.get(text)?.push(need) === undefined) dependents.set(text, [need])
  }
  for (const need of unmet) {
    await pace(findings.signal)
    if (!giveUp(need, findings)) continue
    for (const next of dependents.get(entityText(need.holder.definition, need.key)) ?? []) unmet.push(next)
  }
}

/** The relations along which the loss of these entities can spread. */
function reach(unmet: readonly Need[], relations: readonly Relation[]): Relation[] {
  const losing = new Set(unmet.map(({ holder }) => holder.definition.name))
  const found: Relation[] = []
  for (const store of losing) {
    for (const relation of relations) {
      const [holder, target] = dependencyOf(relation) ?? []
      if (holder === undefined || target !== store) continue
      found.push(relation)
      losing.add(holder)
    }
  }
  return found
}

/** Returns whether the entity had to go. */
function giveUp({ kind, holder, key, target, targetKey, field }: Need, findings: Findings): boolean {
  const value = getEntity(holder, key)
  if (value === undefined) return false
  const { definition } = holder
  const [id, other] = [idOf(definition, key), idOf(target.definition, targetKey)]
  const isOptional = field !== undefined && typeOf(definition.fields[field]).kind === 'option'
  if (field === undefined) {
    const relative = kind === 'sibling' ? 'sibling' : 'parent'
    findings.problem('orphan', id, `${showEntity(id)} has no ${relative} ${showEntity(other)}, and is left out`, other)
  } else {
    const outcome = isOptional ? 'The field is set to null' : 'The entity is left out'
    const message = `The field ${quote(field)} of ${showEntity(id)} refers to ${showEntity(other)}, which is missing`
    findings.problem('danglingReference', id, `${message}. ${outcome}`, other)
  }
  if (isOptional) saveEntity(holder, withField(definition, value, field, null), SaveMode.overwrite)
  else removeEntities(holder.connection, [{ handle: holder, key }])
  return !isOptional
}
