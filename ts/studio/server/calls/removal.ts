import { createHash } from 'node:crypto'
import { formatNumber } from '../../../base/counts.js'
import { PulkaError } from '../../../base/errors.js'
import type { Pointer } from '../../../entity/types.js'
import type { Blocker, EntityId } from '../../../interfaces/reports.js'
import type { Done, RelativeSample, RemovalPreview, RequestOf } from '../../common/protocol.js'
import { entities, showId } from '../../common/words.js'
import type { Owner } from '../owner.js'
import type { Session } from '../session.js'
import { labelled } from './rows.js'

const SHOWN = 4
const KEYS_AT_ONCE = 5000

/** For each store, the keys by their ids. */
type ByStore = Map<string, Map<string, unknown>>

function byStore(session: Session, all: readonly EntityId[]): ByStore {
  const stores: ByStore = new Map()
  for (const { store, key } of all) {
    if (!stores.has(store)) stores.set(store, new Map())
    stores.get(store)!.set(session.table(store).idOf(key), key)
  }
  return stores
}

function samplesOf(session: Session, stores: ByStore): Promise<RelativeSample[]> {
  return Promise.all(
    Array.from(stores, async ([store, keys]) => ({
      store,
      total: keys.size,
      relatives: await labelled(session.table(store), [...keys.values()].slice(0, SHOWN)),
    })),
  )
}

function relationOf({ relation, name }: Blocker): string {
  if (relation === 'reference') return `by their ${name}`
  if (relation === 'link') return name ? `by a link · ${name}` : 'by a link'
  return `by the relation of ${relation === 'children' ? 'parent and child' : 'siblings'}`
}

/** The references that would become null, which a plan does not list. */
async function clearsOf(session: Session, removed: ByStore): Promise<RemovalPreview['clears']> {
  const clears = []
  for (const { kind, from, to, field = '', onDelete } of session.reached.catalog.relations) {
    if (kind !== 'reference' || onDelete !== 'breakLink') continue
    const [table, keys] = [session.table(from), [...(removed.get(to)?.values() ?? [])]]
    let total = 0
    for (let at = 0; at < keys.length; at += KEYS_AT_ONCE) {
      const referrers = table.all.where({ [field]: { in: keys.slice(at, at + KEYS_AT_ONCE) } })
      // A referrer that is removed too is not cleared.
      const going = removed.get(from)
      total += going
        ? (await table.keysOf(referrers)).filter((key) => !going.has(table.idOf(key))).length
        : await referrers.count()
    }
    if (total > 0) clears.push({ store: from, field, total })
  }
  return clears
}

function refsOf(session: Session, { store, ids }: RequestOf<'planRemoval'>): Pointer[] {
  const table = session.table(store)
  return ids.map((id) => table.ref(table.keyOf(id)))
}

function digestOf(removed: ByStore): string {
  const ids = Array.from(removed, ([store, keys]) => JSON.stringify([store, [...keys.keys()].sort()])).sort()
  return createHash('sha256').update(ids.join()).digest('hex')
}

export async function planRemoval(session: Session, request: RequestOf<'planRemoval'>): Promise<RemovalPreview> {
  const plan = await session.reached.client.planRemoval(...refsOf(session, request))
  const removed = byStore(session, plan.removes)
  const blockers = []
  for (const relation of new Set(plan.blockers.map(relationOf))) {
    const blocking = plan.blockers.filter((blocker) => relationOf(blocker) === relation).map(({ to }) => to)
    blockers.push(...(await samplesOf(session, byStore(session, blocking))).map((sample) => ({ ...sample, relation })))
  }
  return {
    digest: digestOf(removed),
    removes: await samplesOf(session, removed),
    blockers,
    clears: await clearsOf(session, removed),
  }
}

export async function remove(owner: Owner, request: RequestOf<'remove'>): Promise<Done> {
  const { store, ids, digest } = request
  const { session } = owner
  const [refs, { client }] = [refsOf(session, request), session.reached]
  if (digestOf(byStore(session, (await client.planRemoval(...refs)).removes)) !== digest) {
    throw new PulkaError(
      'CONFLICT',
      'The data has changed since the preview, so nothing was removed. Look at it again.',
    )
  }
  await owner.writing()
  const change = await client.record((batch) => batch.remove(...refs))
  const what = ids.length === 1 ? `${store} ${showId(ids[0])}` : `${entities(ids.length)} of ${store}`
  const more = change.result - ids.length
  return session.history.add(`Removed ${what}${more > 0 ? ` and ${formatNumber(more)} more` : ''}`, change)
}
