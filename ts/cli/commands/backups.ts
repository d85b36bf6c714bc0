import { existsSync } from 'node:fs'
import { PulkaError } from '../../base/errors.js'
import { quote } from '../../base/values.js'
import { listWithDatabases } from '../../database/backups/list.js'
import { toFolder } from '../../native/paths.js'
import type { Command } from '../command.js'

export const backups: Command = {
  summary: 'List the backups that an app has made by itself',
  usage: '',
  operands: [0, 0],
  details:
    "<folder> is the folder of the backups, or the database's own. The newest comes first, and times are in UTC.",
  async runUnopened({ operands, switches, terminal }) {
    const folder = toFolder(operands[0])
    if (!existsSync(folder)) throw new PulkaError('NOT_FOUND', `There is no folder ${quote(folder)}`, { path: folder })
    const found = await listWithDatabases(folder)
    if (switches.has('json')) return terminal.printJson(found)
    if (found.length === 0) return terminal.printLine('There are no backups.')
    const isMixed = found.some(({ database }) => database !== found[0].database)
    // Not a table, which would cut the paths short.
    for (const { at, reason, path, database } of found) {
      const time = at.toISOString().replace(/T(.*)\..*/, ' $1')
      await terminal.printLine(`${time}  ${reason}  ${path}${isMixed ? `  (of ${database})` : ''}`)
    }
  },
}
