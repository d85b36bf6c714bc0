import { formatBytes, plural } from '../../base/counts.js'
import type { PulkaError } from '../../base/errors.js'
import type { ConversionOptions, Layout } from '../../database/layout-and-key.js'
import { restore as restoreBackup } from '../../database/restore.js'
import type { Problem } from '../../interfaces/reports.js'
import { newestBackup } from '../../native/newest-backup.js'
import { toFolder } from '../../native/paths.js'
import { locked } from '../../remote/reach/reach.js'
import { cellWriter } from '../cells.js'
import { type Command, type Context, conclude, type Option, SALVAGE } from '../command.js'
import { Exit, Stop, UsageError } from '../failure.js'
import { beginWriting, UPGRADES } from '../opening.js'
import { keyFromEnvironment, newKey } from '../secrets.js'
import { escapeControls } from '../text.js'

/** A key that could not be decoded comes as its bytes. */
function keyText({ reached: { stores } }: Context, { store, key }: Problem): string | undefined {
  if (key instanceof Uint8Array) return `0x${Buffer.from(key).toString('hex')}`
  const schema = store === undefined || key === undefined ? undefined : stores.get(store)?.definition.keySchema
  return schema && cellWriter(schema)(key)
}

export const verify: Command = {
  summary: 'Check every value, index, relation and link',
  usage: '',
  operands: [0, 0],
  options: { salvage: SALVAGE },
  async run(context) {
    const { reached, terminal } = context
    const { ok, problems } = await reached.verify({ onProgress: terminal.progress('Verifying') })
    const lines = problems.map(({ kind, message }) => `${escapeControls(`${kind}: ${message}`)}\n`)
    const printed = context.switches.has('json')
      ? terminal.printJson({
          ok,
          problems: problems.map((problem) => ({ ...problem, key: keyText(context, problem) })),
        })
      : terminal.print(`${lines.join('')}Found ${ok ? 'no problems' : plural(problems.length, 'problem')}.\n`)
    // Keep the exit code even if the output is a pipe that has been closed.
    await printed.catch((error: unknown) => (error instanceof Stop ? undefined : Promise.reject(error)))
    const newest = ok ? undefined : newestBackup(reached.path)
    if (newest && !context.switches.has('json')) terminal.note(newest.sentence)
    return ok ? Exit.ok : Exit.damaged
  },
}

const CONVERSION: Readonly<Record<string, Option>> = {
  layout: { value: ['plain', 'packed'], help: 'The layout of the result' },
  encrypt: { help: 'Encrypt the result, or give it another key' },
  decrypt: { help: 'Leave the result unencrypted' },
}
const NEW_KEY = 'The key for --encrypt comes from PULKA_NEW_PASSPHRASE, PULKA_NEW_KEY or a prompt.'

async function conversionOf({ reached, switches, values }: Context): Promise<ConversionOptions> {
  const [layout, isEncrypted] = [values.layout as Layout | undefined, (await reached.state()).encrypted]
  const [encrypts, decrypts] = [switches.has('encrypt'), switches.has('decrypt')]
  if (encrypts && decrypts) throw new UsageError('Give --encrypt or --decrypt, not both')
  if (layout === 'plain' && (encrypts || (isEncrypted && !decrypts))) {
    throw new UsageError('An encrypted database is always packed. For the plain layout, give --decrypt')
  }
  return { layout, encryptionKey: encrypts ? await newKey(isEncrypted) : decrypts ? null : undefined }
}

export const backup: Command = {
  summary: 'Copy the database to a new or empty folder',
  usage: '<target>',
  operands: [1, 1],
  details: NEW_KEY,
  options: CONVERSION,
  async run(context) {
    const path = toFolder(context.operands[0])
    await context.reached.backup(path, {
      ...(await conversionOf(context)),
      onProgress: context.terminal.progress('Copying'),
    })
    return conclude(context, `Copied the database to ${path}.`, { path })
  },
}

export const restore: Command = {
  summary: 'Replace a closed database with a backup',
  folder: '<backup>',
  usage: '<folder>',
  operands: [1, 1],
  details: 'All that the database in <folder> holds is lost. The backup is checked first, and is only read.',
  async runUnopened(context) {
    const [backup, path] = context.operands.map(toFolder)
    await restoreBackup(backup, path, { encryptionKey: keyFromEnvironment() }).catch((error: PulkaError) => {
      if (error.code !== 'LOCKED') throw error
      throw locked(error.path ?? path, 'Even if it is shared, quit the app first')
    })
    return conclude(context, `Restored ${backup} to ${path}.`, { backup, path })
  },
}

export const compact: Command = {
  summary: 'Give back space, or change the layout or the key',
  usage: '',
  operands: [0, 0],
  details: `${NEW_KEY}\n${UPGRADES}`,
  options: CONVERSION,
  writes: true,
  needsClosed: 'Even if it is shared, quit the app first, or call db.compact() in it',
  async run(context) {
    const { reached, terminal } = context
    const [before, conversion] = [(await reached.state()).sizeOnDisk, await conversionOf(context)]
    await beginWriting(context)
    await reached.compact({ ...conversion, onProgress: terminal.progress('Compacting') })
    const after = (await reached.state()).sizeOnDisk
    return conclude(context, `Compacted from ${formatBytes(before)} to ${formatBytes(after)}.`, { before, after })
  },
}
