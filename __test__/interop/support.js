import { createHash } from 'node:crypto'
import { once } from 'node:events'
import { readdirSync, readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { open } from 'pulka'
import { startCommand } from '../support/child.js'
import { folder } from '../support/database.js'
import { rustProgram } from '../support/rust.js'
import { keyOf, valueAt } from './model.js'

/** Runs `use` with a function that sends one request to a Rust program, and waits for the program to end. */
async function withPeer(program, path, use) {
  const child = startCommand(rustProgram(program), [path])
  const ended = once(child, 'close')
  const replies = createInterface({ input: child.stdout })[Symbol.asyncIterator]()
  let complaint = ''
  child.stderr.on('data', (text) => {
    complaint += text
  })
  // A program that has died is reported below, with its own words.
  child.stdin.on('error', () => {})
  const call = async (op, fields) => {
    child.stdin.write(`${JSON.stringify({ op, ...fields })}\n`)
    const { value, done } = await replies.next()
    const reply = done ? await ended.then(() => ({ error: `${program} died: ${complaint}` })) : JSON.parse(value)
    if ('error' in reply) throw new Error(reply.error)
    return reply.ok
  }
  const result = await use(call).finally(() => {
    child.stdin.end()
    return ended
  })
  if (child.exitCode !== 0) throw new Error(`${program} failed: ${complaint}`)
  return result
}

export const withSled = (path, use) => withPeer('sled-peer', path, use)

/** The real crate on a folder, with its entities registered unless `register` is false. */
export function withReindeer(path, use, { register = true } = {}) {
  return withPeer('reindeer-peer', path, async (call) => {
    if (register) await call('register')
    return use(call)
  })
}

export async function withPulka(path, options, use) {
  const db = await open(path, options)
  try {
    return await use(db)
  } finally {
    await db.close()
  }
}

const BEHAVIOURS = { cascade: 'Cascade', error: 'Error', breakLink: 'BreakLink' }

/** Links two ids in reindeer, with the options of pulka's `link`. */
export function link(call, from, to, { name, onDelete = 'breakLink', onReverseDelete = 'breakLink' } = {}) {
  return call('link', { from, to, name, onDelete: BEHAVIOURS[onDelete], onReverseDelete: BEHAVIOURS[onReverseDelete] })
}

/** Saves an entity with no text in reindeer for each id. */
export async function save(call, ...ids) {
  for (const id of ids) await call('save', { store: id[0], value: valueAt(id) })
}

export const keysIn = async (call, store) => (await call('all', { store })).map(keyOf)

export const hex = (bytes) => Buffer.from(bytes).toString('hex')

/** A source and a target that do not exist yet, and the folder that they go in. */
export function places(t) {
  const root = folder(t)
  return { root, from: join(root, 'from'), to: join(root, 'to') }
}

/** Each file of a folder, with a hash of its bytes. */
export function fingerprint(path) {
  const files = readdirSync(path, { recursive: true }).filter((name) => statSync(join(path, name)).isFile())
  const hash = (name) =>
    createHash('sha256')
      .update(readFileSync(join(path, name)))
      .digest('hex')
  return Object.fromEntries(files.map((name) => [name, hash(name)]))
}

/** Problems or warnings as `[kind, store, key]`. */
export const brief = (list) =>
  list.map(({ kind, store, key }) => (key === undefined ? [kind, store] : [kind, store, key]))
