// The file by which an owner tells the processes of its user where it listens, and gives them the secret. Each `open`
// that shares has one of its own, so the threads of a process need not agree on anything.
import { lstatSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { PulkaError } from '../../base/errors.js'
import { quote } from '../../base/values.js'
import { guardedAddon } from '../../native/guard.js'
import { attempt, randomHex, removeAddress } from './address.js'

const NAME = /^pulka\.share-[\da-f]{16}$/
const MAX_BYTES = 4096

export interface Invitation {
  /** The owner's `PROTOCOL`. */
  readonly protocol: number
  readonly address: string
  readonly secret: string
  /** Among several, a client tries the highest first, and then the newest. */
  readonly rank: number
}

interface Content extends Invitation {
  /** The folder's identity. A copy of the folder has this file too, and must not lead to the original's owner. */
  readonly folder: string
  readonly pid: number
  readonly since: number
}

export interface ShareFile {
  readonly path: string
  /** The user that it belongs to. */
  readonly uid: number
  /** It is `undefined` if the file is damaged, or was written for another folder. */
  readonly content: Content | undefined
}

/** It stays the same when the folder is renamed. */
function identityOf(folder: string): string {
  const { dev, ino } = statSync(folder, { bigint: true })
  // On Windows, the device's number differs between versions of Node.
  return process.platform === 'win32' ? `${ino}` : `${dev}:${ino}`
}

/** Returns its path. */
export function writeShareFile(folder: string, invitation: Invitation): string {
  const path = join(folder, `pulka.share-${randomHex(8)}`)
  const content = { ...invitation, folder: attempt(() => identityOf(folder)), pid: process.pid, since: Date.now() }
  guardedAddon().writePrivateFile(path, `${JSON.stringify(content)}\n`)
  return path
}

/** A folder's share files, in the order that a client should try them. A folder that does not exist has none. */
export function readShareFiles(folder: string): ShareFile[] {
  const names = orMissing(folder, () => readdirSync(folder)) ?? []
  const files = names
    .filter((name) => NAME.test(name))
    .flatMap((name) => orMissing(folder, () => readOne(folder, name)) ?? [])
  const descending = (a: ShareFile, b: ShareFile, what: 'rank' | 'since'): number =>
    (b.content?.[what] ?? 0) - (a.content?.[what] ?? 0)
  return files.sort((a, b) => descending(a, b, 'rank') || descending(a, b, 'since'))
}

function readOne(folder: string, name: string): ShareFile {
  const path = join(folder, name)
  const found = lstatSync(path)
  const text = found.isFile() && found.size <= MAX_BYTES ? readFileSync(path, 'utf8') : ''
  const content: Content | undefined = attempt(() => JSON.parse(text))
  const isValid =
    content?.folder === identityOf(folder) && typeof content.address === 'string' && typeof content.secret === 'string'
  return { path, uid: found.uid, content: isValid ? content : undefined }
}

function orMissing<T>(folder: string, read: () => T): T | undefined {
  try {
    return read()
  } catch (cause) {
    const { code, message } = cause as NodeJS.ErrnoException
    if (code === 'ENOENT' || code === 'ENOTDIR') return undefined
    if (code !== 'EACCES' && code !== 'EPERM') {
      throw new PulkaError('IO', `Cannot read ${quote(folder)}: ${message}`, { path: folder, cause })
    }
    const refusal = `Only the user that runs its app can attach to ${quote(folder)}`
    throw new PulkaError('FORBIDDEN', refusal, { path: folder, cause })
  }
}

export function removeShareFile(path: string, address: string | undefined): void {
  attempt(() => rmSync(path, { force: true }))
  if (address !== undefined) removeAddress(address)
}
