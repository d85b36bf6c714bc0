import { createHmac, randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { readdirSync, readFileSync } from 'node:fs'
import net from 'node:net'
import { join } from 'node:path'
import { attach, Entity, open, t as s } from 'pulka'
import { programsWith } from '../support/child.js'
import { folder } from '../support/database.js'

export class Note extends Entity('note', { id: s.u32, text: s.string.check((text) => text !== 'no', 'not "no"') }) {}
export class Tag extends Entity('tag', { id: s.string }) {}
export const entities = [Note, Tag]

export const { start, run, startWorker } = programsWith(import.meta.url)

export async function shared(t, options, path = folder(t)) {
  const db = await open(path, { entities, share: true, ...options })
  t.teardown(() => db.close())
  return db
}

export async function attached(t, path, options) {
  const client = await attach(path, { entities, ...options })
  t.teardown(() => client.close())
  return client
}

/** Starts a process, and resolves once it has printed something. */
export async function started(t, program, args) {
  // An owner that is killed leaves its socket behind.
  const child = start(program, args, { env: { ...process.env, TMPDIR: folder(t) } })
  const ended = once(child, 'close')
  t.teardown(() => child.kill('SIGKILL') && ended)
  await Promise.race([once(child.stdout, 'data'), once(child.stderr, 'data').then(([text]) => t.fail(String(text)))])
  return Object.assign(child, { ended })
}

/** A process that shares a folder until its input ends. */
export function startOwner(t, path) {
  const program = async ({ open, entities, Note, path }) => {
    const db = await open(path, { entities, share: true })
    db.store(Note).save({ id: 1, text: 'x'.repeat(1 << 20) })
    console.log('ready')
    process.stdin.resume()
  }
  return started(t, program, { path })
}

export function shareFiles(path) {
  return readdirSync(path)
    .filter((name) => name.startsWith('pulka.share-'))
    .map((name) => ({ file: join(path, name), ...JSON.parse(readFileSync(join(path, name), 'utf8')) }))
}

/** A client with its socket, and all that it writes there. A test that uses it must be serial. */
export async function tapped(t, path, options) {
  const [{ connect }, written] = [net, []]
  let socket
  net.connect = (...args) => {
    socket = connect(...args)
    socket.write = (bytes) => written.push(Buffer.from(bytes)) && net.Socket.prototype.write.call(socket, bytes)
    return socket
  }
  try {
    const client = await attached(t, path, options)
    return { client, socket, written }
  } finally {
    net.connect = connect
  }
}

/** A bare socket to the owner. `closed` resolves to all that it was sent. */
export async function stranger(t, path) {
  const [socket, received] = [net.connect(shareFiles(path)[0].address).on('error', () => {}), []]
  t.teardown(() => socket.destroy())
  socket.on('data', (chunk) => received.push(chunk))
  const closed = new Promise((resolve) => socket.on('close', () => resolve(Buffer.concat(received))))
  await once(socket, 'connect')
  return Object.assign(socket, { ended: closed })
}

/** Takes a bare socket through the handshake, as docs/internals/sharing.md gives it, and resolves to the verdict. */
export async function prove(socket, secret, key = null) {
  const nonce = randomBytes(32)
  socket.write(Buffer.concat([Buffer.from('pulka'), nonce]))
  const [challenge] = await once(socket, 'data')
  const proof = (step, key) =>
    createHmac('sha256', `${secret} ${key}`)
      .update(nonce)
      .update(challenge.subarray(0, 32))
      .update(`${step} 1`)
      .digest()
  socket.write(Buffer.concat([Buffer.of(1), proof('secret', null), proof('key', key)]))
  return Promise.race([once(socket, 'data').then(([answer]) => answer[0]), socket.ended.then(() => 'dropped')])
}

export async function proved(t, path) {
  const socket = await stranger(t, path)
  t.is(await prove(socket, shareFiles(path)[0].secret), 0)
  return socket
}

export function frame(type, bytes = Buffer.alloc(0)) {
  const header = Buffer.alloc(4)
  header.writeUInt32LE(bytes.length * 4 + type)
  return Buffer.concat([header, bytes])
}

/** The messages in what a client wrote after its handshake, if each is one frame. */
export function messagesIn(written) {
  const [bytes, messages] = [Buffer.concat(written.slice(2)), []]
  for (let at = 0; at < bytes.length; ) {
    const header = bytes.readUInt32LE(at)
    at += 4 + (header >>> 2)
    if (header % 4 === 0) messages.push(bytes.subarray(at - (header >>> 2), at))
  }
  return messages
}
