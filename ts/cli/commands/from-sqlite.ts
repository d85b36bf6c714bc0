import { existsSync } from 'node:fs'
import { mkdir, rm, writeFile } from 'node:fs/promises'
import { dirname, sep } from 'node:path'
import { plural } from '../../base/counts.js'
import { PulkaError } from '../../base/errors.js'
import { quote } from '../../base/values.js'
import { type Defaults, fromSqlite } from '../../converters/sqlite/convert.js'
import { withIoError } from '../../import-export/files.js'
import { toPath } from '../../native/paths.js'
import type { Catalog } from '../../operations/catalog.js'
import type { Command } from '../command.js'
import { UsageError } from '../failure.js'
import { printTypeScript } from '../printers/typescript.js'
import { keyFromEnvironment } from '../secrets.js'
import { stoppably } from './transfer.js'

export const fromSqliteCommand: Command = {
  summary: 'Copy a SQLite database into a new folder, and write its model',
  folder: '<file>',
  usage: '<folder>',
  operands: [1, 1],
  details: `It needs Node 22.13 or later, or better-sqlite3 in the current project.
It never changes the file, and lists what it could not carry over.
With PULKA_PASSPHRASE or PULKA_KEY set, the new database is encrypted.`,
  options: { model: { value: 'file', help: 'A new file for the classes, with their defaults, and the relations' } },
  async runUnopened({ operands: [file, folder], values, switches, terminal }) {
    const model = values.model === undefined ? undefined : checkModel(toPath(values.model), toPath(folder))
    let isWritten = false
    const writerOf = (path: string) => async (catalog: Catalog, defaults: Defaults) => {
      await withIoError('write', path, mkdir(dirname(path), { recursive: true }))
      await withIoError('write', path, writeFile(path, printTypeScript(catalog, defaults), { flag: 'wx' }))
      isWritten = true
    }
    const writeModel = model === undefined ? undefined : writerOf(model)
    const report = await stoppably(terminal.progress('Copying'), (onProgress) =>
      fromSqlite(file, folder, { onProgress, writeModel, encryptionKey: keyFromEnvironment() }),
    ).catch(async (error: unknown) => {
      if (isWritten) await rm(model!, { force: true })
      throw error
    })
    if (switches.has('json')) return terminal.printJson({ ...report, path: toPath(folder), model: model ?? null })
    const counts = Object.values(report.stores)
    const rows = plural(
      counts.reduce((sum, count) => sum + count, 0),
      'row',
    )
    const lines = [
      `Copied ${rows} of ${plural(counts.length, 'table')} to ${folder}, with ${plural(report.relations, 'relation')}.`,
      model === undefined ? '`pulka schema` prints the model.' : `Wrote the model to ${values.model}.`,
      ...(report.notes.length === 0 ? [] : ['', 'Check these:', ...report.notes.map(({ message }) => `- ${message}.`)]),
    ]
    for (const line of lines) await terminal.printLine(line)
    return undefined
  },
}

function checkModel(model: string, folder: string): string {
  if (`${model}${sep}`.startsWith(`${folder}${sep}`))
    throw new UsageError("The model cannot be in the database's folder")
  if (!existsSync(model)) return model
  throw new PulkaError('IO', `${quote(model)} already exists, and the model goes to a new file`, { path: model })
}
