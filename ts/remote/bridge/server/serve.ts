import { badArgument } from '../../../base/arguments.js'
import type { Database } from '../../../database/database.js'
import { readGranted, type ServeOptions } from '../../../interfaces/grants.js'
import type { Port } from '../port.js'
import { Grants } from './grants.js'
import { startSession } from './session.js'

/**
 * Serves some stores and trees over a port, until either end or the database closes. It returns the function
 * that ends it.
 *
 * @example
 * const { port1, port2 } = new MessageChannel()
 * const stop = serve(db, port1, { read: [User, 'settings'], write: [Note, Tag] })
 */
export function serve(db: Database, port: Port, options: ServeOptions): () => void {
  const granted = readGranted('serve', options)
  // Through the instance, since importing the class would load Node's modules into the renderer.
  const internals = (db?.constructor as typeof Database | undefined)?.internals?.(db)
  if (internals === undefined) throw badArgument('The first argument of serve', 'an open database', db)
  internals.connection.assertOpen()
  return startSession(new Grants(db, internals, granted), port)
}
