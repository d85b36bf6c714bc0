import type { Server, Socket } from 'node:net'
import { PulkaError } from '../../base/errors.js'
import { quote } from '../../base/values.js'
import { attempt, isPrivate, newAddresses, removeAddress } from './address.js'
import { type Invitation, readShareFiles, removeShareFile, writeShareFile } from './share-file.js'

/**
 * Listens for the processes of this user, and says so in the folder, which this process must have locked. Nothing of it
 * keeps the process alive. It returns the function that stops it.
 */
export function listenIn(
  folder: string,
  invitation: Omit<Invitation, 'address'>,
  onSocket: (socket: Socket) => void,
): () => void {
  removeStale(folder)
  const [server, address] = bind(folder)
  server.on('connection', (socket) => onSocket(socket.unref().on('error', () => {})))
  try {
    const file = writeShareFile(folder, { ...invitation, address })
    return () => {
      server.close()
      removeShareFile(file, address)
    }
  } catch (error) {
    server.close()
    removeAddress(address)
    throw error
  }
}

function bind(folder: string): [Server, address: string] {
  for (const path of newAddresses(folder)) {
    const server = process.getBuiltinModule('node:net').createServer({ pauseOnConnect: true })
    // With `exclusive`, a worker of a cluster too binds before this returns.
    attempt(() => server.on('error', () => {}).listen({ path, exclusive: true }))
    if (server.listening) return [server.unref(), path]
    removeAddress(path)
  }
  const advice = process.platform === 'win32' ? '' : '. Set TMPDIR to a folder of your own that has a short path'
  throw new PulkaError('IO', `Cannot share ${quote(folder)}: no socket could be made${advice}`, { path: folder })
}

/** Removes what killed processes and terminated threads have left. */
function removeStale(folder: string): void {
  for (const { path, uid, content } of attempt(() => readShareFiles(folder)) ?? []) {
    const remove = (): void => removeShareFile(path, content?.address)
    // A file with this process's id may be from another of its threads, or from an earlier process that had the id.
    if (content?.pid !== process.pid || !isPrivate(content.address, uid)) remove()
    else probe(content.address, remove)
  }
}

function probe(address: string, onNobody: () => void): void {
  const socket = process.getBuiltinModule('node:net').connect(address, () => socket.destroy())
  socket.unref().on('error', (error) => isNobodyThere(error) && onNobody())
}

export const isNobodyThere = ({ code }: NodeJS.ErrnoException): boolean =>
  code === 'ENOENT' || code === 'ECONNREFUSED' || code === 'ENOTSOCK'
