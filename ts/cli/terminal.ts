import { fstatSync } from 'node:fs'
import { formatNumber } from '../base/counts.js'
import { PulkaError } from '../base/errors.js'
import type { Progress } from '../native/connection.js'
import { Exit, Stop } from './failure.js'
import { escapeControls, escapeJson, truncate } from './text.js'

/** Quick work shows no progress at all. */
const QUIET_MS = 200
const REDRAW_MS = 80
const BAR = 20

/** Results go to standard output. Progress, notes and errors go to standard error. */
export class Terminal {
  readonly isInteractive = process.stdout.isTTY === true
  readonly columns = this.isInteractive ? process.stdout.columns || 80 : Infinity
  /** Whether the output goes to a file. */
  readonly isRedirected = fstatSync(1).isFile()
  #hasProgress = false

  constructor() {
    // A failed write is reported to its callback. Without listeners it would also end the process.
    process.stdout.on('error', () => {})
    process.stderr.on('error', () => {})
  }

  /** Resolves when the reader has taken the text, so a slow one holds the command back. */
  print(text: string): Promise<void> {
    if (!this.isRedirected) this.clearProgress()
    return new Promise((resolve, reject) => {
      process.stdout.write(text, (error?: NodeJS.ErrnoException | null) => {
        if (!error) resolve()
        else if (/^(EPIPE|EOF|ECONNRESET)$/.test(error.code ?? '')) reject(new Stop(Exit.ok))
        else reject(new PulkaError('IO', `Cannot write the output: ${error.message}`, { cause: error }))
      })
    })
  }

  printLine(line: string): Promise<void> {
    return this.print(`${escapeControls(line)}\n`)
  }

  printJson(value: unknown): Promise<void> {
    return this.print(`${escapeJson(JSON.stringify(value, null, 2))}\n`)
  }

  note(line: string): void {
    this.clearProgress()
    process.stderr.write(`${escapeControls(line)}\n`)
  }

  bold(text: string): string {
    return this.isInteractive && process.stdout.hasColors() ? `\x1b[1m${text}\x1b[0m` : text
  }

  /** An `onProgress` that draws a bar, if a person is there to see it. */
  progress(label: string): (progress: Progress) => void {
    let due = performance.now() + QUIET_MS
    return ({ done, total }) => {
      if (!process.stderr.isTTY || process.env.TERM === 'dumb' || performance.now() < due) return
      due = performance.now() + REDRAW_MS
      const share = total > 0 ? Math.min(1, done / total) : 0
      const bar = '#'.repeat(Math.round(share * BAR)).padEnd(BAR, '-')
      const line = `${label} [${bar}] ${Math.floor(share * 100)}% of ${formatNumber(total)}`
      process.stderr.write(`\r${truncate(escapeControls(line), (process.stderr.columns || 80) - 1)}\x1b[K`)
      this.#hasProgress = true
    }
  }

  clearProgress(): void {
    if (this.#hasProgress) process.stderr.write('\r\x1b[K')
    this.#hasProgress = false
  }
}
