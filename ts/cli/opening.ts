import { PulkaError } from '../base/errors.js'
import { quote } from '../base/values.js'
import type { EncryptionKey } from '../database/conversion.js'
import type { Database } from '../database/database.js'
import { formatOf, upgradeFormat } from '../database/migration/format.js'
import { openInItsFormat } from '../database/open.js'
import type { Context } from './command.js'
import { canPrompt, keyFromEnvironment, prompt } from './secrets.js'

/** Opens a folder without changing its catalog or its format, so that its app can go on using it. */
export async function openFolder(folder: string, switches: ReadonlySet<string>): Promise<Database> {
  const attempt = (encryptionKey?: EncryptionKey): Promise<Database> =>
    openInItsFormat(folder, { mustExist: true, salvage: switches.has('salvage'), encryptionKey })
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
export const UPGRADES = 'It upgrades a database of format 1, which the first release of pulka then no longer opens.'

/** A command calls this once it is sure that it will write. */
export async function beginWriting({ connection, db, terminal }: Context): Promise<void> {
  if (formatOf(connection) === 2) return
  terminal.note(`Upgrading ${quote(db.path)} from format 1 to format 2. The first release of pulka cannot open that.`)
  await upgradeFormat(connection, terminal.progress('Upgrading'))
}
