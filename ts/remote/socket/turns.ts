// Going on in the next turn of the event loop, without keeping the process alive for it.
import { performance } from 'node:perf_hooks'
import { clearInterval, setImmediate, setInterval } from 'node:timers'
import { pollNow } from '../../native/wakeups.js'

/** It is told how many go on in this turn. */
type Resume = (count: number) => void

/**
 * On Windows each write keeps the process alive until the next turn. So this often a turn is left out, in which the
 * process ends if it has nothing else to do.
 */
const GAP_EVERY_MS = 100

const waiting: Resume[] = []
let lastGap = 0

export function inNextTurn(resume: Resume): void {
  if (waiting.push(resume) > 1) return
  // The loop waits for I/O before an immediate that is unreferenced. The timer cuts that wait short.
  const timer = setInterval(() => {}, 1).unref()
  const resumeAll = (): void => {
    clearInterval(timer)
    const due = waiting.splice(0)
    for (const resume of due) resume(due.length)
    // Or a client that never stops writing what the owner watches would keep it alive.
    pollNow()
  }
  const resumeAfterGap = (): void => {
    lastGap = performance.now()
    setImmediate(resumeAll).unref()
  }
  setImmediate(performance.now() - lastGap < GAP_EVERY_MS ? resumeAll : resumeAfterGap).unref()
}
