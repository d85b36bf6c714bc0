import { PulkaError } from '../../base/errors.js'
import { quote } from '../../base/values.js'
import { decode } from '../../codecs/encode.js'
import { definitionOf } from '../../entity/lookup.js'
import { children, type DeleteBehaviour, type Relation, sibling } from '../../entity/relations.js'
import type { Conversion } from './conversion.js'
import { FAMILIES, family } from './format.js'
import { attempt } from './report.js'
import type { SledFolder } from './sled-folder.js'

interface Registered {
  readonly kind: 'sibling' | 'children'
  readonly from: string
  readonly to: string
  readonly onDelete: DeleteBehaviour
  onReverseDelete: DeleteBehaviour
}

/** The given relations, or else those that reindeer's `register` stored. Any that is lost is a warning. */
export function relationsOf({ entities, relations, findings }: Conversion, folder: SledFolder): readonly Relation[] {
  const classes = new Map(entities.map((entity) => [definitionOf(entity).name, entity]))
  const derived: Relation[] = []
  for (const registered of readRegistered(folder, findings)) {
    const { kind, from, to, onDelete, onReverseDelete } = registered
    const warn = (why: string): void => {
      const what = `${kind} relation of ${quote(from)} and ${quote(to)} (${onDelete}, and ${onReverseDelete} in reverse)`
      findings.warn('relation', { store: from }, `reindeer's ${what} is not carried over. ${why}`)
    }
    const [first, second] = [classes.get(from), classes.get(to)]
    if (first === undefined || second === undefined) {
      warn('`entities` does not have both stores')
    } else if (relations !== undefined) {
      if (!relations.some((given) => agrees(given, registered))) warn('`relations` lacks it, or has other behaviours')
    } else {
      const declare = (kind === 'sibling' ? sibling : children) as (...ends: unknown[]) => Relation
      const relation = attempt(() => declare(first, second, { onDelete, onReverseDelete }))
      if (relation instanceof PulkaError) warn(relation.message)
      else derived.push(relation)
    }
  }
  return relations ?? derived
}

function readRegistered(folder: SledFolder, findings: Conversion['findings']): Registered[] {
  const found: Registered[] = []
  for (const [key, value] of folder.rows(FAMILIES)) {
    const row = attempt(() => decode(family, value))
    if (row instanceof PulkaError) {
      const store = Buffer.from(key).toString()
      findings.problem('undecodable', { store }, `The relations of ${quote(store)} cannot be read, and are left out`)
      continue
    }
    const from = row.store
    for (const [to, onDelete] of row.children) {
      found.push({ kind: 'children', from, to, onDelete, onReverseDelete: 'breakLink' })
    }
    // Each sibling lists the other, with its own behaviour.
    for (const [to, onDelete] of row.siblings) {
      const mirror = found.find((other) => other.kind === 'sibling' && other.from === to && other.to === from)
      if (mirror) mirror.onReverseDelete = onDelete
      else found.push({ kind: 'sibling', from, to, onDelete, onReverseDelete: 'breakLink' })
    }
  }
  return found
}

function agrees(given: Relation, { kind, from, to, onDelete, onReverseDelete }: Registered): boolean {
  if (given.kind !== kind) return false
  const [first, second] = [definitionOf(given.from).name, definitionOf(given.to).name]
  const isSame = first === from && second === to && given.onDelete === onDelete
  if (kind === 'children') return isSame
  const isMirror = first === to && second === from && given.onDelete === onReverseDelete
  return (isSame && given.onReverseDelete === onReverseDelete) || (isMirror && given.onReverseDelete === onDelete)
}
