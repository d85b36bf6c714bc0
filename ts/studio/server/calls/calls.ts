// Every call of the page: the form of its request, and what answers it.
import { PulkaError } from '../../../base/errors.js'
import { quote } from '../../../base/values.js'
import { encode } from '../../../codecs/encode.js'
import { t } from '../../../codecs/t.js'
import type { Fields } from '../../../codecs/types.js'
import { type Calls, OPERATORS, type Reads, type ReplyOf, type RequestOf, type Writes } from '../../common/protocol.js'
import type { Owner } from '../owner.js'
import { Turns } from '../turns.js'
import { entity } from './entity.js'
import { link, unlink } from './linking.js'
import { planRemoval, remove } from './removal.js'
import { rows } from './rows.js'
import { add, edit } from './saving.js'
import { totals } from './totals.js'
import { entries, entry } from './trees.js'
import { backup, space, verify } from './upkeep.js'

type Handlers<Names extends keyof Calls> = {
  readonly [Name in Names]: readonly [
    request: Fields,
    answer: (owner: Owner, request: RequestOf<Name>, signal: AbortSignal) => Promise<ReplyOf<Name>>,
  ]
}

const MOST_ROWS = 500
const MOST_REMOVED = 10_000

const text = t.string
const target = { store: text, id: text }
const span = { offset: t.u32, limit: t.u16.check((limit) => limit <= MOST_ROWS, `at most ${MOST_ROWS}`) }
const ids = t.vec(text).check(({ length }) => length > 0 && length <= MOST_REMOVED, `from 1 to ${MOST_REMOVED} ids`)
const ends = { from: t.struct(target), to: t.struct(target), name: t.option(text) }
const behaviour = t.enum(['breakLink', 'cascade', 'error'])
const scope = t.struct({
  ...target,
  kind: t.enum(['children', 'referrers', 'links']),
  name: t.option(text),
  direction: t.option(t.enum(['out', 'in'])),
})
const view = t.struct({
  store: text,
  where: t.vec(t.tuple(t.vec(text), t.enum(OPERATORS), text)),
  sort: t.vec(t.tuple(text, t.enum(['asc', 'desc']))),
  search: text,
  scope: t.option(scope),
})

const READS: Handlers<keyof Reads> = {
  status: [{}, (owner) => owner.status()],
  model: [{}, (owner) => owner.model()],
  rows: [{ ...span, view }, ({ session }, request, signal) => rows(session, request, signal)],
  totals: [{ view, field: text }, ({ session }, request, signal) => totals(session, request, signal)],
  entity: [
    { ...target, whole: t.vec(text), search: t.option(text) },
    ({ session }, request) => entity(session, request),
  ],
  entries: [{ ...span, tree: text, prefix: text }, ({ session }, request, signal) => entries(session, request, signal)],
  entry: [{ tree: text, id: text }, ({ session }, request) => entry(session, request)],
  space: [{}, ({ session }) => space(session)],
  verify: [{}, ({ session }) => verify(session)],
  backup: [{ path: text }, ({ session }, request) => backup(session, request)],
  planRemoval: [{ store: text, ids }, ({ session }, request) => planRemoval(session, request)],
}

const WRITES: Handlers<keyof Writes> = {
  add: [{ store: text, fields: t.vec(t.tuple(text, t.json)) }, add],
  edit: [{ ...target, changes: t.vec(t.tuple(text, t.json, t.json)) }, edit],
  remove: [{ store: text, ids, digest: text }, remove],
  link: [{ ...ends, onDelete: behaviour, onReverseDelete: behaviour }, link],
  unlink: [ends, unlink],
  undo: [{}, ({ session }) => session.history.replay('undo')],
  redo: [{}, ({ session }) => session.history.replay('redo')],
}

/** A write reads, checks and then writes. No other write of the studio comes between. */
const writeTurns = new Turns()

export async function answer(owner: Owner, name: string, request: unknown, signal: AbortSignal): Promise<unknown> {
  const isWrite = Object.hasOwn(WRITES, name)
  if (!isWrite && !Object.hasOwn(READS, name)) throw new PulkaError('NOT_FOUND', `There is no call ${quote(name)}`)
  if (isWrite && !owner.options.mayWrite) {
    throw new PulkaError('FORBIDDEN', 'This studio only reads. Start it with --write to make changes.')
  }
  const [fields, handler] = { ...READS, ...WRITES }[name as keyof Calls]
  encode(t.struct(fields), request as never)
  const run = (): Promise<unknown> => handler(owner, request as never, signal)
  return isWrite ? writeTurns.take(run) : run()
}
