// A help desk in pulka and in SQLite, with the same rows and indexes. The data is skewed, as real data is.

import { join } from 'node:path'
import Database from 'better-sqlite3'
import { entry, LAYOUT_OPTIONS } from '../common/checkout.js'
import { pickerOf, sequence } from '../common/records.js'

const { children, Entity, open, reference, t } = await import(entry)

class Project extends Entity('project', { id: t.u32, region: t.u32 }, { indexes: { byRegion: 'region' } }) {}
class Ticket extends Entity(
  'ticket',
  {
    id: t.u32,
    project: t.u32,
    state: t.u8,
    opened: t.int,
    due: t.option(t.int),
    hours: t.f64,
    code: t.string.collate('natural'),
    owner: t.string,
    title: t.string,
  },
  {
    indexes: {
      byOpened: 'opened',
      byState: 'state',
      byDue: 'due',
      byCode: 'code',
      byProjectOpened: ['project', 'opened'],
      byOwnerState: ['owner', 'state'],
    },
  },
) {}
class Room extends Entity('room', { id: t.u32, floor: t.u32 }) {}
class Message extends Entity(
  'message',
  { room: t.u32, no: t.u32, sent: t.int, length: t.u32, text: t.string },
  { key: ['room', 'no'], indexes: { byRoomSent: ['room', 'sent'] } },
) {}

export const CLASSES = { project: Project, ticket: Ticket, room: Room, message: Message }
export const KEYS = { project: ['id'], ticket: ['id'], room: ['id'], message: ['room', 'no'] }
/** For each store: its relation's other store, the field that holds the key, and the method that follows it. */
export const RELATIONS = {
  project: ['ticket', 'project', (row) => row.referrers(Ticket, 'project')],
  ticket: ['project', 'project', (row) => row.reference('project', Project)],
  room: ['message', 'room', (row) => row.children(Message)],
  message: ['room', 'room', (row) => row.parent(Room)],
}
export const LATEST = 50_000_000

const TABLES = `
  create table project (id integer primary key, region int);
  create table ticket (id integer primary key, project int, state int, opened int, due int, hours real,
    code text collate nocase, owner text, title text);
  create table room (id integer primary key, floor int);
  create table message (room int, no int, sent int, length int, text text, primary key (room, no)) without rowid`
const INDEXES = [
  'project (region)',
  ...['project', 'opened', 'state', 'due', 'code', 'project, opened', 'owner, state'].map((on) => `ticket (${on})`),
  'message (room, sent)',
]
const WORDS = ['printer', 'does', 'not', 'start', 'größe', 'login', 'after', 'update', '請求書', 'slow', 'again']

/** Low numbers come far more often than high ones. */
const skewed = (pick, bound) => Math.floor(bound * (pick(1e6) / 1e6) ** 3)
const words = (pick, most) => sequence(2 + pick(most), () => WORDS[pick(WORDS.length)]).join(' ')

export function makeRows(count) {
  const ticket = (id, pick) => ({
    id,
    project: skewed(pick, 300),
    state: skewed(pick, 6),
    opened: pick(LATEST),
    due: pick(700) === 0 ? pick(LATEST) : null,
    hours: pick(4000) / 8,
    code: `${['BUG', 'ask', 'Ops'][id % 3]}-${1_000_000 + id}`,
    owner: `agent ${skewed(pick, 60)}`,
    title: words(pick, 14),
  })
  const message = (no, pick) => ({
    room: skewed(pick, 40),
    no,
    sent: pick(LATEST),
    length: pick(900),
    text: words(pick, 20),
  })
  return {
    project: sequence(300, (id) => ({ id, region: id % 70 })),
    ticket: sequence(count, (id) => ticket(id, pickerOf(id))),
    room: sequence(40, (id) => ({ id, floor: id % 13 })),
    message: sequence(count, (no) => message(no, pickerOf(count + no))),
  }
}

export async function openBoth(folder, rows) {
  const relations = [reference(Ticket, 'project', Project), children(Room, Message)]
  const db = await open(join(folder, 'pulka'), { entities: Object.values(CLASSES), relations, ...LAYOUT_OPTIONS })
  const sqlite = new Database(join(folder, 'data.sqlite'))
  sqlite.exec(`pragma journal_mode = wal; pragma synchronous = normal; pragma cache_size = -262144; ${TABLES}`)
  for (const [name, own] of Object.entries(rows)) {
    db.store(CLASSES[name]).saveMany(own)
    const insert = sqlite.prepare(`insert into ${name} values (@${Object.keys(own[0]).join(', @')})`)
    sqlite.transaction(() => own.map((row) => insert.run(row)))()
  }
  sqlite.exec(`${INDEXES.map((on, at) => `create index index${at} on ${on};`).join('')} analyze`)
  await db.compact()
  return { db, sqlite }
}
