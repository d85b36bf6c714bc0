// Listens and writes the share file. `openSync` cannot await an import, so this part is always loaded. The rest of
// sharing loads only when a database is shared.

import { Database } from '../../database/database.js'
import { PROTOCOL } from '../bridge/version.js'
import { randomHex } from '../socket/address.js'
import { listenIn } from '../socket/listener.js'
import type { Host } from './host.js'
import type { Offer } from './scope.js'

const stops = new Set<() => void>()

function stopAll(): void {
  for (const stop of stops) stop()
}

/** Among the opens of one process, a client gets the one that grants the most, and then the one with the most classes. */
function rankOf({ entities, granted }: Offer): number {
  return granted === 'everything' ? 2 ** 32 + entities.length : granted.read.length + granted.write.length
}

/** Lets other processes attach until the database closes. They can connect at once, and are answered once it resolves. */
export function share(offer: Offer): Promise<unknown> {
  const internals = Database.internals(offer.db)
  if (offer.granted !== 'everything') {
    for (const one of [...offer.granted.read, ...offer.granted.write]) internals.resolve(one)
  }
  const invitation = { protocol: PROTOCOL, secret: randomHex(32), rank: rankOf(offer) }
  const stopListening = listenIn(offer.db.path, invitation, (socket) =>
    loading.then(
      () => (host ? host.accept(socket) : void socket.destroy()),
      () => socket.destroy(),
    ),
  )
  let host: Host | undefined
  const loading = import('./host.js').then(({ Host }) => {
    if (stops.has(stop)) host = new Host(offer, invitation.secret)
  })
  const stop = (): void => {
    forget()
    stops.delete(stop)
    if (stops.size === 0) process.off('exit', stopAll)
    stopListening()
    host?.close()
  }
  const forget = internals.connection.beforeClose(stop)
  if (stops.add(stop).size === 1) process.on('exit', stopAll)
  return loading
}
