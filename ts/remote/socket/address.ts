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
    const made = attempt(() => (parent === folder || isSafeFromOtherUsers(parent)) && mkdtempSync(prefix))
    if (made) yield join(made, 's')
  }
}

/** Whether no other user can rename or remove what this one puts in a folder. */
function isSafeFromOtherUsers(folder: string): boolean {
  const { uid, mode } = statSync(folder)
  const hasTrustedOwner = uid === 0 || uid === process.geteuid?.()
  const mayOthersWrite = (mode & 0o022) !== 0
  const isSticky = (mode & 0o1000) !== 0
  return hasTrustedOwner && (!mayOthersWrite || isSticky)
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

/** Gives `undefined` in place of an error, for a call whose failure does not matter. */
export function attempt<T>(call: () => T): T | undefined {
  try {
    return call()
  } catch {
    return undefined
  }
}
