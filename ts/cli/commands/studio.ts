import { quote } from '../../base/values.js'
import { type ReachOptions, reach } from '../../remote/reach/reach.js'
import type { Command, UnopenedContext } from '../command.js'
import { UsageError } from '../failure.js'
import { withKey } from '../opening.js'

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const
const SLOW_MS = 500

function portOf({ values: { port = '0' } }: UnopenedContext): number {
  if (/^\d{1,5}$/.test(port) && Number(port) <= 65_535) return Number(port)
  throw new UsageError(`--port takes a number from 0 to 65535, not ${quote(port)}`)
}

/** After the first signal, a second one ends the process at once. */
function interrupted(): Promise<void> {
  return new Promise((resolve) => {
    const stop = (): void => {
      for (const signal of SIGNALS) process.off(signal, stop)
      resolve()
    }
    for (const signal of SIGNALS) process.on(signal, stop)
  })
}

export const studio: Command = {
  summary: 'Browse and edit the database in a web browser',
  usage: '',
  operands: [0, 0],
  details: `It prints an address on this machine, and serves it until Ctrl-C.
Whoever has that address can use the studio. With --write, the first change
upgrades a database of an earlier format.`,
  options: {
    write: { help: 'Allow adding, editing, linking and removing' },
    port: { value: 'number', help: 'The port to listen on. By default, any free one' },
    'no-open': { help: 'Print the address, but start no browser' },
  },
  async runUnopened(context) {
    const { operands, switches, terminal } = context
    const [[folder], port, write, isJson] = [operands, portOf(context), switches.has('write'), switches.has('json')]
    const { startStudio } = await import('../../studio/studio.js')
    let options: ReachOptions
    const reached = await withKey(folder, switches, (encryptionKey) => {
      options = { encryptionKey, write }
      return reach(folder, options)
    })
    const note = (line: string): void => terminal.note(isJson ? JSON.stringify({ note: line }) : line)
    const reattach = (): ReturnType<typeof reach> => reach(folder, { ...options, attachOnly: true })
    const running = await startStudio(reached, { port, mayWrite: write, reattach, note })
    try {
      const [stopped, { url }, { path, isShared }] = [interrupted(), running, reached]
      await terminal.printLine(isJson ? JSON.stringify({ url, path, shared: isShared, write }) : url)
      const how = `${isShared ? 'through its running app' : 'which its app cannot open meanwhile'}`
      if (!isJson) note(`${write ? 'Editing' : 'Reading'} ${path}, ${how}. Press Ctrl-C to stop.`)
      if (!switches.has('no-open')) {
        void running
          .open()
          .then((hasStarted) => hasStarted || note('No browser could be started. Open the address yourself.'))
      }
      await stopped
    } finally {
      // A verify or a backup that is under way ends first.
      const slow = setTimeout(() => note('Closing the database…'), SLOW_MS)
      await running.close().finally(() => clearTimeout(slow))
    }
  },
}
