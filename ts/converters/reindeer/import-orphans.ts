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

/** An entity that needs another: its parent, or with `field` the target of a reference. */
interface Need {
  readonly holder: RawStore
  readonly key: unknown
  readonly target: RawStore
  readonly targetKey: unknown
  readonly field: string | undefined
}

function* needs(stores: ReadonlyMap<string, RawStore>, relations: readonly Relation[]): Generator<Need> {
  for (const { kind, from, to, field, onDelete } of relations) {
    if (kind === 'sibling' || (kind === 'children' && onDelete === 'breakLink')) continue
    const ends = [from, to].map((end) => stores.get(definitionOf(end).name) as RawStore)
    const [holder, target] = kind === 'children' ? ends.reverse() : ends
    for (const value of valuesOf(holder)) {
      const key = readField(holder.definition, value)
      const targetKey = field === undefined ? (key as unknown[])[0] : readField(holder.definition, value, field)
      yield { holder, key, target, targetKey, field }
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
    await pace()
    if (need.targetKey !== null && !exists(need.target, need.targetKey)) unmet.push(need)
  }
  // Leaving an entity out orphans those that need it. They are only looked for once something is left out.
  const dependents = new Map<string, Need[]>()
  for (const need of needs(stores, reach(unmet, relations))) {
    await pace()
    if (need.targetKey === null || !exists(need.target, need.targetKey)) continue
    const text = entityText(need.target.definition, need.targetKey)
    if (dependents.get(text)?.push(need) === undefined) dependents.set(text, [need])
  }
  for (const need of unmet) {
    await pace()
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
      const ends = [relation.from, relation.to].map((end) => definitionOf(end).name)
      const [holder, target] = relation.kind === 'children' ? ends.reverse() : ends
      if (relation.kind === 'sibling' || target !== store) continue
      found.push(relation)
      losing.add(holder)
    }
  }
  return found
}

/** Returns whether the entity had to go. */
function giveUp({ holder, key, target, targetKey, field }: Need, findings: Findings): boolean {
  const value = getEntity(holder, key)
  if (value === undefined) return false
  const { definition } = holder
  const [id, other] = [idOf(definition, key), idOf(target.definition, targetKey)]
  const isOptional = field !== undefined && typeOf(definition.fields[field]).kind === 'option'
  if (field === undefined) {
    findings.problem('orphan', id, `${showEntity(id)} has no parent ${showEntity(other)}, and is left out`, other)
  } else {
    const outcome = isOptional ? 'The field is set to null' : 'The entity is left out'
    const message = `The field ${quote(field)} of ${showEntity(id)} refers to ${showEntity(other)}, which is missing`
    findings.problem('danglingReference', id, `${message}. ${outcome}`, other)
  }
  if (isOptional) saveEntity(holder, withField(definition, value, field, null), SaveMode.overwrite)
  else removeEntities(holder.connection, [{ handle: holder, key }])
  return !isOptional
}
