import { PulkaError } from '../../../base/errors.js'
import type { Pointer } from '../../../entity/types.js'
import type { EntityId } from '../../../interfaces/reports.js'
import type { Done, LinkTarget, RequestOf, Target } from '../../common/protocol.js'
import { showId } from '../../common/words.js'
import type { Owner } from '../owner.js'
import type { Session } from '../session.js'

function refsOf(session: Session, { from, to }: LinkTarget): Pointer[] {
  return [from, to].map(({ store, id }) => session.table(store).ref(session.table(store).keyOf(id)))
}

const named = ({ store, id }: Target): string => `${store} ${showId(id)}`

export async function link(owner: Owner, request: RequestOf<'link'>): Promise<Done> {
  const { from, to, ...options } = request
  const [a, b] = refsOf(owner.session, request)
  const { reached, history } = await owner.writing()
  return history.add(
    `Linked ${named(from)} to ${named(to)}`,
    await reached.client.record((batch) => batch.link(a, b, options)),
  )
}

/** Removes exactly one link from `from` to `to`: the one with this name, or the unnamed one. */
export async function unlink(owner: Owner, request: RequestOf<'unlink'>): Promise<Done> {
  const { from, to, name } = request
  const { session } = owner
  const [a, b] = refsOf(session, request)
  const isEnd = (end: EntityId, { store, id }: Target): boolean =>
    end.store === store && session.table(store).idOf(end.key) === id
  const between = (await session.reached.client.links(a)).filter((one) => isEnd(one.from, from) && isEnd(one.to, to))
  if (!between.some((one) => one.name === (name ?? null))) throw new PulkaError('NOT_FOUND', 'There is no such link.')
  await owner.writing()
  const change = await session.reached.client.record((batch) => {
    batch.unlink(a, b, { name, direction: 'out' })
    // Without a name, `unlink` removes the named links too, so those are made again.
    for (const { name: kept, onDelete, onReverseDelete } of name === undefined ? between : []) {
      if (kept !== null) batch.link(a, b, { name: kept, onDelete, onReverseDelete })
    }
  })
  return session.history.add(`Unlinked ${named(from)} from ${named(to)}`, change)
}
