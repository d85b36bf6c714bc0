import type { Problem } from '../../api/reports.js'
import { restore as restoreBackup } from '../../database/restore.js'
import { toFolder } from '../../native/paths.js'
import { cellWriter } from '../cells.js'
import { type Command, type Context, conclude, SALVAGE } from '../command.js'
import { Exit, Stop } from '../failure.js'
import { escapeControls, formatBytes, plural } from '../text.js'

/** A key that could not be decoded comes as its bytes. */
function keyText({ stores }: Context, { store, key }: Problem): string | undefined {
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
    const { db, terminal } = context
    const { ok, problems } = await db.verify({ onProgress: terminal.progress('Verifying') })
    const lines = problems.map(({ kind, message }) => `${escapeControls(`${kind}: ${message}`)}\n`)
    const printed = context.switches.has('json')
      ? terminal.printJson({
          ok,
          problems: problems.map((problem) => ({ ...problem, key: keyText(context, problem) })),
        })
      : terminal.print(`${lines.join('')}Found ${ok ? 'no problems' : plural(problems.length, 'problem')}.\n`)
    // Keep the exit code even if the output is a pipe that has been closed.
    await printed.catch((error: unknown) => (error instanceof Stop ? undefined : Promise.reject(error)))
    return ok ? Exit.ok : Exit.damaged
  },
}

export const backup: Command = {
  summary: 'Copy the database to a new or empty folder',
  usage: '<target>',
  operands: [1, 1],
  async run(context) {
    const path = toFolder(context.operands[0])
    await context.db.backup(path, { onProgress: context.terminal.progress('Copying') })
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
    await restoreBackup(backup, path)
    return conclude(context, `Restored ${backup} to ${path}.`, { backup, path })
  },
}

export const compact: Command = {
  summary: 'Give back the space of overwritten and removed values',
  usage: '',
  operands: [0, 0],
  async run(context) {
    const { db, terminal } = context
    const before = db.sizeOnDisk()
    await db.compact({ onProgress: terminal.progress('Compacting') })
    const after = db.sizeOnDisk()
    return conclude(context, `Compacted from ${formatBytes(before)} to ${formatBytes(after)}.`, { before, after })
  },
}
