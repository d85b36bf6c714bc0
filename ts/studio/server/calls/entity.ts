// One entity, and all that is related to it.
import type { Link } from '../../../interfaces/reports.js'
import type { EntityDetail, RelationInfo, RelativeGroup, RequestOf } from '../../common/protocol.js'
import type { Field } from '../../common/store-model.js'
import { relativesOf } from '../listing/view-query.js'
import type { Session } from '../session.js'
import type { Table } from '../table.js'
import { type Budget, FIELD, LARGE } from '../to-wire.js'
import { markerOf } from './marks.js'
import { labelled, labelledBeside, rowOf, withLabels } from './rows.js'

const SHOWN = 5
/** More links are shown than other relatives, since this list is the only place where a user can unlink. */
const SHOWN_LINKS = 50
const MOST_COUNTED = 10_000

type Heading = Pick<RelativeGroup, 'kind' | 'name' | 'direction'>

async function declaredGroups(
  session: Session,
  table: Table,
  key: unknown,
  relation: RelationInfo,
): Promise<RelativeGroup[]> {
  const { kind, from, to, field } = relation
  const one = async (heading: Heading, store: string, otherKey: unknown): Promise<RelativeGroup> => {
    const other = session.table(store)
    const keys = await other.keysOf(other.all.keys([otherKey]))
    return { ...heading, store, total: keys.length, relatives: await labelled(other, keys) }
  }
  const many = async (heading: Heading & { kind: 'children' | 'referrers' }, store: string): Promise<RelativeGroup> => {
    const other = session.table(store)
    const query = relativesOf(other, table, key, heading)
    const [count, keys] = await Promise.all([query.limit(MOST_COUNTED + 1).count(), other.keysOf(query.limit(SHOWN))])
    const relatives = await labelledBeside(session, other, keys, table.name)
    return { ...heading, store, total: Math.min(count, MOST_COUNTED), hasMore: count > MOST_COUNTED, relatives }
  }
  const [isFrom, isTo] = [from === table.name, to === table.name]
  const groups: Promise<RelativeGroup>[] = []
  // The entity's own references need no group, since they show among its fields.
  if (kind === 'reference' && isTo) groups.push(many({ kind: 'referrers', name: field }, from))
  if (kind === 'children' && isTo) groups.push(one({ kind: 'parent' }, from, (key as unknown[])[0]))
  if (kind === 'children' && isFrom) groups.push(many({ kind: 'children' }, to))
  if (kind === 'sibling' && (isFrom || isTo)) groups.push(one({ kind: 'sibling' }, isFrom ? to : from, key))
  return Promise.all(groups)
}

const NOTES = { cascade: 'goes with this one', error: 'blocks removal', breakLink: undefined }

async function linkGroups(session: Session, table: Table, key: unknown): Promise<RelativeGroup[]> {
  const id = table.idOf(key)
  const grouped = new Map<string, Link[]>()
  for (const link of await session.reached.client.links(table.ref(key))) {
    const isOut = link.from.store === table.name && table.idOf(link.from.key) === id
    const name = JSON.stringify([isOut ? link.to.store : link.from.store, link.name, isOut ? 'out' : 'in'])
    if (!grouped.has(name)) grouped.set(name, [])
    grouped.get(name)!.push(link)
  }
  return Promise.all(
    Array.from(grouped, async ([spelled, links]): Promise<RelativeGroup> => {
      const [store, name, direction] = JSON.parse(spelled)
      const isOut = direction === 'out'
      const keys = links.slice(0, SHOWN_LINKS).map(({ from, to }) => (isOut ? to : from).key)
      const relatives = (await labelled(session.table(store), keys)).map((relative, at) => ({
        ...relative,
        note: NOTES[isOut ? links[at].onDelete : links[at].onReverseDelete],
      }))
      return { kind: 'links', store, name: name ?? undefined, direction, total: links.length, relatives }
    }),
  )
}

const ORDER: readonly RelativeGroup['kind'][] = ['parent', 'sibling', 'children', 'referrers', 'links']

export async function entity(
  session: Session,
  { store, id, whole, search }: RequestOf<'entity'>,
): Promise<EntityDetail | null> {
  const table = session.table(store)
  const values = await table.get(id)
  if (values === undefined) return null
  const budgetOf = ({ name }: Field): Budget => (whole.includes(name) ? LARGE : FIELD)
  const [row] = await withLabels(session, table, [rowOf(table, values, budgetOf)])
  const groups = await Promise.all([
    ...session.reached.catalog.relations.map((relation) =>
      declaredGroups(session, table, table.keyIn(values), relation),
    ),
    linkGroups(session, table, table.keyIn(values)),
  ])
  return {
    ...row,
    marked: await markerOf(table, search ?? '', budgetOf)(values),
    label: table.labelOf(values),
    groups: groups.flat().sort((a, b) => ORDER.indexOf(a.kind) - ORDER.indexOf(b.kind)),
  }
}
