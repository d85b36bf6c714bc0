// Where an owner listens: a named pipe on Windows, and elsewhere a Unix socket in a new folder that only this user can
// enter. The database's own folder is the last choice. Its path may be too long, and a socket there breaks programs that
// copy or watch it.
import { lstatSync, mkdtempSync, rmdirSync, rmSync, statSync } from 'node:fs'
import { dirname, join, resolve } from 'node:path'

const IS_WINDOWS = process.platform === 'win32'
/** macOS has the lowest limit, 103. Node cuts a longer path short, and says nothing. */
const MAX_PATH_BYTES = 100
const PIPE = /^\\\\\.\\pipe\\pulka-[\da-f]{32}$/
const SOCKET = /^\/(.*\/)?pulka\.socket-\w{6}\/s$/s

export function randomHex(bytes: number): string {
  return process.getBuiltinModule('node:crypto').randomBytes(bytes).toString('hex')
}

/** New addresses that nobody could have guessed, the best first. Remove each that is not used. */
export function* newAddresses(folder: string): Generator<string> {
  if (IS_WINDOWS) return yield `\\\\.\\pipe\\pulka-${randomHex(16)}`
  for (const parent of new Set([resolve(process.getBuiltinModule('node:os').tmpdir()), '/tmp', folder])) {
    const prefix = join(parent, 'pulka.socket-')
    if (Buffer.byteLength(`${prefix}XXXXXX/s`) > MAX_PATH_BYTES) continue
    const made = attempt(() => (parent === folder || keepsEntries(parent)) && mkdtempSync(prefix))
    if (made) yield join(made, 's')
  }
}

/** Whether no other user can rename or remove what this one puts in a folder. */
function keepsEntries(folder: string): boolean {
  const [{ uid, mode }, STICKY] = [statSync(folder), 0o1000]
  return (uid === 0 || uid === process.geteuid?.()) && ((mode & 0o022) === 0 || (mode & STICKY) !== 0)
}

/** Whether an address is one of pulka's on this machine. On Unix, only the user `uid` can be listening there. */
export function isPrivate(address: string, uid: number): boolean {
  if (IS_WINDOWS) return PIPE.test(address)
  const found = SOCKET.test(address) && attempt(() => lstatSync(dirname(address)))
  return !!found && found.isDirectory() && found.uid === uid && (found.mode & 0o077) === 0
}

export function removeAddress(address: string): void {
  if (IS_WINDOWS || !isPrivate(address, process.geteuid!())) return
  attempt(() => rmSync(address, { force: true }))
  attempt(() => rmdirSync(dirname(address)))
}

/** For a call of the file system whose failure changes nothing. */
export function attempt<T>(call: () => T): T | undefined {
  try {
    return call()
  } catch {
    return undefined
  }
}
