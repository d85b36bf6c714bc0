import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { children, Entity, open, reference, t as s, sibling } from 'pulka'
import { runCommand } from '../support/child.js'
import { folder } from '../support/database.js'

export const program = fileURLToPath(new URL('../../dist/cli.js', import.meta.url))

async function runNode(args, input) {
  const { code, signal, stdout, stderr } = await runCommand(process.execPath, args, { input })
  return { code: code ?? signal, out: stdout, err: stderr }
}

export const pulka = (...args) => runNode([program, ...args])

export const pulkaWithInput = (input, ...args) => runNode([program, ...args], input)

/** Runs it with outputs that say they are a terminal of this width, and a clock on which all work is long. */
export function pulkaOnTerminal(columns, ...args) {
  const pretend = `for (const stream of [process.stdout, process.stderr])
    Object.assign(stream, { isTTY: true, columns: ${columns}, hasColors: () => false })
  process.env.TERM = 'xterm'
  let now = 0
  performance.now = () => (now += 1000)`
  return runNode(['--import', `data:text/javascript,${encodeURIComponent(pretend)}`, program, ...args])
}

export class User extends Entity(
  'user',
  { email: s.string, name: s.string, age: s.u8, joined: s.date, tagId: s.option(s.i64) },
  { key: 'email', version: 3, indexes: { byAge: 'age', byName: { on: 'name', unique: true } } },
) {}
export class Profile extends Entity('profile', { email: s.string, bio: s.json }, { key: 'email' }) {}
export class Note extends Entity('note', { id: s.tuple(s.string, s.u32), text: s.string }) {}
export class Tag extends Entity(
  'tag',
  { id: s.i64, labels: s.vec(s.string) },
  { indexes: { by: { each: 'labels' } } },
) {}

export const model = {
  entities: [User, Profile, Note, Tag],
  relations: [
    sibling(User, Profile, { onDelete: 'cascade', onReverseDelete: 'error' }),
    children(User, Note, { onDelete: 'cascade' }),
    reference(User, 'tagId', Tag, { onDelete: 'breakLink' }),
  ],
}

/** The path of a closed database. */
export async function closedDatabase(t, options, fill = () => {}) {
  const path = join(folder(t), 'data')
  const db = await open(path, options)
  await fill(db)
  await db.close()
  return path
}

export function shop(t, more = () => {}) {
  return closedDatabase(t, model, (db) => {
    db.store(Tag).save({ id: -5n, labels: ['a', 'b'] })
    const ada = db.store(User).save({ email: 'ada@x', name: 'Ada', age: 36, joined: new Date(0), tagId: -5n })
    db.store(User).save({ email: 'li@x', name: '李雷', age: 7, joined: new Date(1500) })
    db.saveSibling(ada, Profile, { bio: { likes: ['maths'] } })
    for (const text of ['one', 'two']) db.saveChild(ada, Note, { text })
    db.tree('visits').insert(Buffer.from('k'), Buffer.from('v'))
    return more(db)
  })
}

/** Anything that a terminal would obey, but for line breaks and tabs. */
export const CONTROL = /[^\P{Cc}\n\t]|\p{Bidi_Control}/u
