// The timer of scheduled backups. The core decides whether one is due, and makes it on a thread of its own.
import type { PulkaError } from '../../base/errors.js'
import { show } from '../../base/values.js'
import { warn } from '../../base/warnings.js'
import type { Connection } from '../../native/connection.js'
import { type BackupSettings, requestOf } from './options.js'

const POLL_MS = 20
const SHORTEST_PAUSE_MS = 10
/** A timer stands still while the machine sleeps, and knows nothing of a change of the clock. So none is long. */
const LONGEST_PAUSE_MS = 60_000
const FIRST_RETRY_MS = 10_000
const LONGEST_RETRY_MS = 3_600_000

/** Makes backups until the connection closes. */
export function scheduleBackups(connection: Connection, settings: BackupSettings): void {
  const { native, id } = connection
  if (id === 0) return
  const longestPause = Math.min(Math.max(settings.every / 8, SHORTEST_PAUSE_MS), LONGEST_PAUSE_MS)
  // Short at first, since a new database gets its first backup once it has some data.
  let pause = SHORTEST_PAUSE_MS
  let retry = FIRST_RETRY_MS
  let timer: ReturnType<typeof setTimeout> | undefined

  function after(ms: number, isRunning: () => boolean): void {
    timer = setTimeout(step, ms, isRunning)
    // A test's stand-in for the timers may give a number.
    timer.unref?.()
  }

  function step(isRunning: () => boolean): void {
    try {
      if (isRunning()) {
        after(POLL_MS, () => native.isBackupRunning(id))
        return
      }
      after(pause, startIfDue)
      pause = Math.min(Math.ceil(1.25 * pause), longestPause)
      retry = FIRST_RETRY_MS
    } catch (error) {
      after(Math.min(retry, settings.every), startIfDue)
      retry = Math.min(2 * retry, LONGEST_RETRY_MS)
      report(error as PulkaError, settings)
    }
  }

  const startIfDue = (): boolean => native.startBackupIfDue(id, requestOf(settings))
  connection.beforeClose(() => {
    clearTimeout(timer)
    native.stopBackups(id)
  })
  after(0, startIfDue)
}

async function report(error: PulkaError, { onError }: BackupSettings): Promise<void> {
  try {
    if (onError) await onError(error)
    else warn('PULKA_BACKUP_FAILED', `A scheduled backup failed, and will be tried again. ${error.message}`)
  } catch (thrown) {
    const what = thrown instanceof Error ? thrown.message : show(thrown)
    warn('PULKA_LISTENER_FAILED', `The onError of backups has thrown: ${what}`)
  }
}
