import { once } from 'node:events'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { PulkaError } from '../../../base/errors.js'
import type { Owner } from '../owner.js'
import { Guard } from './guard.js'
import { respond } from './respond.js'

const LOOPBACK = '127.0.0.1'
/** An address may hold a key of 4 KiB, spelled out. */
const MOST_HEADER_BYTES = 64 << 10

export async function listen(owner: Owner, port: number): Promise<{ url: string; close(): void }> {
  const guard = new Guard()
  const server = createServer(
    { maxHeaderSize: MOST_HEADER_BYTES },
    (request, response) => void respond(owner, guard, request, response),
  )
  try {
    await once(server.listen(port, LOOPBACK), 'listening')
  } catch (cause) {
    const { code, message } = cause as NodeJS.ErrnoException
    const problem = code === 'EADDRINUSE' ? 'it is in use. Choose another, or leave out --port' : message
    throw new PulkaError('IO', `Cannot listen on port ${port}: ${problem}`, { cause })
  }
  return {
    url: `http://${LOOPBACK}:${(server.address() as AddressInfo).port}/${guard.token}/`,
    close: () => server.close().closeAllConnections(),
  }
}
