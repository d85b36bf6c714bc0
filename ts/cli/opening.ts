import { PulkaError } from '../base/errors.js'
import { FORMAT, upgradeNotice } from '../base/format.js'
import { quote } from '../base/values.js'
import type { EncryptionKey } from '../database/layout-and-key.js'
import { type ReachOptions, reach } from '../remote/reach/reach.js'
import type { Reached } from '../remote/reach/reached.js'
import type { Context } from './command.js'
import { canPrompt, keyFromEnvironment, prompt } from './secrets.js'

/** Opens a closed folder, or attaches to the app that shares it. */
export function reachFolder(folder: string, switches: ReadonlySet<string>, options?: ReachOptions): Promise<Reached> {
  const salvage = switches.has('salvage')
  return withKey(folder, switches, (encryptionKey) => reach(folder, { ...options, salvage, encryptionKey }))
}

/** Runs `attempt` with the key from the environment and, if the folder needs one, with the answer to a prompt. */
export async function withKey<T>(
  folder: string,
  switches: ReadonlySet<string>,
  attempt: (encryptionKey?: EncryptionKey) => Promise<T>,
): Promise<T> {
  try {
    return await attempt(keyFromEnvironment())
  } catch (error) {
    // The fact `encrypted` is there if a key is missing, or is given for a database that has none.
    if (!(error instanceof PulkaError) || error.code !== 'WRONG_KEY' || error.encrypted === undefined) throw error
    if (!error.encrypted && switches.has('encrypt')) return attempt()
    if (error.encrypted && canPrompt()) {
      const [answer] = await prompt('Passphrase, or key in hexadecimal: ')
      if (!/^[\da-f]{64}$/i.test(answer)) return attempt(answer)
      return attempt(Buffer.from(answer, 'hex')).catch((first: PulkaError) =>
        first.isPassphrase ? attempt(answer) : Promise.reject(first),
      )
    }
    const advice = error.encrypted
      ? 'is encrypted. Set PULKA_PASSPHRASE, or PULKA_KEY to 64 hexadecimal digits'
      : 'is not encrypted. Unset PULKA_KEY and PULKA_PASSPHRASE, or encrypt it with `pulka compact --encrypt`'
    throw new PulkaError('WRONG_KEY', `${quote(folder)} ${advice}`, { path: error.path })
  }
}

/** What the help of a command that calls `beginWriting` says. */
export const UPGRADES =
  'It upgrades a database of an earlier format, which earlier versions of pulka then no longer open.'

/** A command calls this once it is sure that it will write. */
export async function beginWriting({ reached, terminal }: Context): Promise<void> {
  const { format } = await reached.state()
  if (format === FORMAT) return
  terminal.note(upgradeNotice(quote(reached.path), format))
  await reached.upgrade({ onProgress: terminal.progress('Upgrading') })
}
