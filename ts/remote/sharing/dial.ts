// Finding the process that shares a folder, and getting in.
import type { Socket } from 'node:net'
import { clearTimeout, setTimeout } from 'node:timers'
import { PulkaError } from '../../base/errors.js'
import { quote } from '../../base/values.js'
import type { readKey } from '../../database/layout-and-key.js'
import { addon } from '../../native/addon.js'
import { fromNative } from '../../native/errors.js'
import { timerDelay } from '../bridge/client/connect.js'
import { PROTOCOL } from '../bridge/version.js'
import { isPrivate } from '../socket/address.js'
import { enter, type Role, Verdict } from '../socket/handshake.js'
import { isNobodyThere } from '../socket/listener.js'
import { type Invitation, readShareFiles } from '../socket/share-file.js'

export interface Visit {
  readonly key: ReturnType<typeof readKey>
  readonly timeout: number
  readonly role: Role
}

/** The pauses between tries. An owner drops a handshake that takes too long, when too many are under way, and as it closes. */
const RETRY_MS = [10, 30, 100, 200, 400, 800, 1000]

export function silence(folder: string, timeout: number): PulkaError {
  const message = `The process that shares ${quote(folder)} did not answer within ${timeout} ms. It may be busy, or paused in a debugger`
  return new PulkaError('IO', message, { path: folder })
}

/** Gives a socket whose ends have both proved themselves. */
export async function dial(folder: string, visit: Visit): Promise<Socket> {
  const deadline = performance.now() + visit.timeout
  for (let round = 0; ; round++) {
    let retryableError: PulkaError | undefined
    for (const { uid, content } of readShareFiles(folder)) {
      // Root may attach to any user's app. Others trust only a socket of their own.
      if (content === undefined || !isPrivate(content.address, process.geteuid?.() || uid)) continue
      const outcome = await tryOwner(folder, content, visit, deadline)
      if (outcome instanceof PulkaError) retryableError = outcome
      else if (outcome !== undefined) return outcome
    }
    if (retryableError === undefined) {
      const message = `No process shares ${quote(folder)}. Its app must be running, and must open it with \`share: true\``
      throw new PulkaError('NOT_FOUND', message, { path: folder })
    }
    if (round === RETRY_MS.length) throw retryableError
    const pause = RETRY_MS[round] * (0.5 + Math.random())
    if (performance.now() + pause >= deadline) throw retryableError
    await new Promise((resolve) => setTimeout(resolve, pause))
  }
}

/** Gives `undefined` if no owner is there, and an error if another try may succeed. */
async function tryOwner(
  folder: string,
  { address, secret, protocol }: Invitation,
  visit: Visit,
  deadline: number,
): Promise<Socket | PulkaError | undefined> {
  const facts = { path: folder }
  const socket = process.getBuiltinModule('node:net').connect(address)
  let failure: NodeJS.ErrnoException | undefined
  let isLate = false
  let isAdmitted = false
  socket.on('error', (error) => {
    failure = error
  })
  const giveUp = (): void => {
    isLate = true
    socket.destroy()
  }
  const timer = setTimeout(giveUp, timerDelay(deadline - performance.now()))
  try {
    await new Promise((resolve) => socket.once('connect', resolve).once('close', resolve))
    if (failure && isNobodyThere(failure)) return undefined
    if (!socket.destroyed && protocol !== PROTOCOL) {
      const message = `The process that shares ${quote(folder)} has another version of pulka. Use the same in both`
      throw new PulkaError('UNSUPPORTED_FORMAT', message, facts)
    }
    const key = (isEncrypted: boolean): Promise<string | null> => sharingKey(folder, visit.key, isEncrypted)
    const verdict = await enter(socket, { secret, key, role: visit.role })
    if (isLate) throw silence(folder, visit.timeout)
    isAdmitted = verdict === Verdict.welcome
    if (isAdmitted) return socket
    if (verdict === 'impostor') return undefined
    if (verdict === Verdict.full) {
      throw new PulkaError('LIMIT_EXCEEDED', `${quote(folder)} has as many clients as it may have`, facts)
    }
    // The key fitted the folder a moment ago, so `compact` is changing it. The next try checks it against the folder again.
    if (verdict === Verdict.wrongKey)
      return new PulkaError('WRONG_KEY', `The key does not open ${quote(folder)}`, facts)
    const reason = (failure as Error | undefined)?.message ?? 'it ended the connection'
    return new PulkaError('IO', `Cannot attach to the process that shares ${quote(folder)}: ${reason}`, facts)
  } catch (error) {
    if (error instanceof Unsettled) return error.cause as PulkaError
    throw error
  } finally {
    clearTimeout(timer)
    if (!isAdmitted) socket.destroy()
  }
}

/** The folder's files could not be read, or did not agree with their owner, as when `compact` is replacing them. `dial` tries again. */
class Unsettled extends Error {}

async function sharingKey(folder: string, key: Visit['key'], isEncrypted: boolean): Promise<string | null> {
  if (key === undefined && !isEncrypted) return null
  try {
    return JSON.parse(await addon().sharingKeyOf(folder, JSON.stringify(key ?? null)))
  } catch (thrown) {
    const cause = fromNative(thrown)
    // The fact `encrypted` is absent where the folder is encrypted and the key is just wrong.
    const isFolderEncrypted = cause.encrypted ?? true
    const isFinal = cause.code === 'WRONG_KEY' && isFolderEncrypted === isEncrypted
    throw isFinal ? cause : new Unsettled(cause.message, { cause })
  }
}
