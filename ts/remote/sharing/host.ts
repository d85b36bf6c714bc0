import type { Socket } from 'node:net'
import { clearTimeout, setTimeout } from 'node:timers'
import { Database } from '../../database/database.js'
import { startSession } from '../bridge/server/session.js'
import { admit } from '../socket/handshake.js'
import { JobServer } from './jobs/server.js'
import { type Offer, Scope } from './scope.js'
import { Wire } from './wire.js'

/** How many sockets may be in their handshake. One more drops the oldest, so idle sockets cannot keep a client out. */
const MAX_STRANGERS = 64
/** How long a handshake may take, which includes the client's deriving its key from a passphrase. */
const HANDSHAKE_MS = 10_000
const MAX_CLIENTS = 128

/** The clients of one shared database. */
export class Host {
  readonly #strangers = new Set<Socket>()
  /** The function that ends each session. */
  readonly #sessions = new Set<() => void>()
  #isOpen = true

  constructor(
    readonly offer: Offer,
    readonly secret: string,
  ) {}

  async accept(socket: Socket): Promise<void> {
    if (!this.#isOpen) return void socket.destroy()
    if (this.#strangers.size >= MAX_STRANGERS) this.#turnAway(this.#strangers.values().next().value!)
    this.#strangers.add(socket)
    const timer = setTimeout(() => this.#turnAway(socket), HANDSHAKE_MS).unref()
    const { connection } = Database.internals(this.offer.db)
    try {
      const role = await admit(socket, {
        secret: this.secret,
        key: () => connection.native.sharingKey(connection.id),
        isFull: () => this.#sessions.size >= MAX_CLIENTS,
      })
      if (role && this.#strangers.delete(socket)) this.#serve(socket, new Scope(this.offer, role))
      else this.#turnAway(socket)
    } catch {
      // The database has closed or failed, which its own process finds out.
      this.#turnAway(socket)
    } finally {
      clearTimeout(timer)
    }
  }

  #turnAway(socket: Socket): void {
    this.#strangers.delete(socket)
    socket.destroy()
  }

  #serve(socket: Socket, scope: Scope): void {
    const wire = new Wire(socket, 'owner')
    wire.jobs = new JobServer(scope, wire)
    const stop = startSession(scope.grants, wire, wire)
    this.#sessions.add(stop)
    socket.once('close', () => this.#sessions.delete(stop))
  }

  close(): void {
    this.#isOpen = false
    for (const socket of this.#strangers) this.#turnAway(socket)
    for (const stop of this.#sessions) stop()
  }
}
