// One query of each kind that a planner can get badly wrong. `translate.js` says how to read them.

import { picks } from '../common/records.js'
import { LATEST } from './stores.js'

export function kindsOf(rows) {
  const count = rows.ticket.length
  const [ticket, project] = [(spec) => ({ store: 'ticket', ...spec }), (spec) => ({ store: 'project', ...spec })]
  const [message, room] = [(spec) => ({ store: 'message', ...spec }), (spec) => ({ store: 'room', ...spec })]
  const [ids, deep] = [picks(5000, count), Math.floor(0.9 * count)]
  const [newest, latest] = [{ opened: 'desc' }, { sent: 'desc' }].map((order) => ({ order, limit: 20 }))
  const times = ids.map((id) => rows.ticket[id].opened)
  const pair = (id) => ({
    project: id % 300,
    opened: { gte: rows.ticket[id].opened, lt: rows.ticket[id].opened + 1e5 },
  })
  return {
    'Counting half of an index': ticket({ where: { opened: { lt: LATEST / 2 } }, ask: ['count'] }),
    'The greatest value within one value of a compound index': ticket({
      where: { project: 3 },
      ask: ['max', 'opened'],
    }),
    'The least value of an optional field': ticket({ ask: ['min', 'due'] }),
    'The sum of a tenth of an index': ticket({ where: { opened: { lt: LATEST / 10 } }, ask: ['sum', 'opened'] }),
    'The distinct values of an index': ticket({ ask: ['distinct', 'owner'] }),
    'The distinct values of the first field of a key': message({ ask: ['distinct', 'room'] }),
    'A count for each value of an index': ticket({ ask: ['groupBy', 'state'] }),
    'A greatest value for each group of a compound index': ticket({ ask: ['groupBy', 'project', ['max', 'opened']] }),
    'A deep offset by key': ticket({ offset: deep, limit: 20 }),
    'A deep offset by a descending index': ticket({ ...newest, offset: deep }),
    '`after` among many ties': ticket({ order: { state: 'desc' }, after: { id: deep, state: 0 }, limit: 20 }),
    '`in` with 5,000 keys': ticket({ where: { id: { in: ids } } }),
    '`in` with 5,000 indexed values, the first 20': ticket({ where: { opened: { in: times } }, ...newest }),
    '`in` at the start of a compound index, the first 20': message({ where: { room: { in: [0, 2, 9] } }, ...latest }),
    '`OR` of two indexes, the first 20': ticket({ where: { OR: [{ project: 250 }, { due: { gt: 0 } }] }, ...newest }),
    'Counting an `OR` of 500 ranges': ticket({ where: { OR: ids.slice(0, 500).map(pair) }, ask: ['count'] }),
    '`not: null` where few have a value': ticket({ where: { due: { not: null } } }),
    'A prefix with digits in the natural order': ticket({ where: { code: { prefix: 'bug-10012' } } }),
    'A range of the second field of a compound index': message({ where: { sent: { lt: LATEST / 2000 } } }),
    '`childOf`, the first 20 by a compound index': message({ childOf: 0, ...latest }),
    'The last 3 children of each parent, by a compound index': room({ member: { ...latest, limit: 3 } }),
    'The greatest value among the referrers of each target': project({ member: { ask: ['max', 'opened'] } }),
    'The count of the referrers of each target': project({ member: { ask: ['count'] } }),
    '`whereHas` on a few referrers': project({ has: { opened: { lt: LATEST / 5000 } } }),
    '`whereHasNo` by a compound index': project({ hasNo: { opened: { gt: 0.99 * LATEST } } }),
    'Counting a `whereHas` on a reference': ticket({ has: { region: 5 }, ask: ['count'] }),
    '`whereHas` on a reference, the first 20': ticket({ has: { region: 65 }, ...newest }),
    '`whereHas` on a parent, the first 20': message({ has: { floor: 12 }, ...latest }),
    'Updating a sixth of the store': ticket({ where: { state: 1 }, ask: ['update', 'title', 'merged'] }),
    'Removing a tenth of the store': ticket({ where: { state: 2 }, ask: ['remove'] }),
  }
}
