// Going on in the next turn of the event loop, without keeping the process alive for it.
import { clearInterval, setImmediate, setInterval } from 'node:timers'
import { pollNow } from '../native/wakeups.js'

/** It is told how many go on in this turn. */
type Resume = (count: number) => void

const waiting: Resume[] = []

export function inNextTurn(resume: Resume): void {
  if (waiting.push(resume) > 1) return
  // The loop waits for I/O before an immediate that is unreferenced. The timer cuts that wait short.
  const timer = setInterval(() => {}, 1).unref()
  setImmediate(() => {
    clearInterval(timer)
    const due = waiting.splice(0)
    for (const resume of due) resume(due.length)
    // Or a client that never stops writing what the owner watches would keep it alive.
    pollNow()
  }).unref()
}
