// Going on in the next turn of the event loop, which need not keep the process alive.
import { clearInterval, setImmediate, setInterval } from 'node:timers'
import { pollNow } from '../../native/wakeups.js'

/** `count` is how many links and lanes resume in this turn, and so share its time. */
type Resume = (count: number) => void

/**
 * On Windows each write keeps the process alive until the next turn. So one turn is left idle at this interval, which
 * lets the process end if it has nothing else to do.
 */
const GAP_EVERY_MS = 100

const waiting: Resume[] = []
let lastGap = 0
let timer: NodeJS.Timeout | undefined

export function inNextTurn(resume: Resume, keepsAlive = false): void {
  if (waiting.push(resume) === 1) schedule()
  if (keepsAlive) timer?.ref()
}

function schedule(): void {
  // An unreferenced immediate does not stop the event loop from blocking on I/O. This timer wakes the loop within 1 ms.
  timer = setInterval(() => {}, 1).unref()
  const resumeAll = (): void => {
    clearInterval(timer)
    const due = waiting.splice(0)
    for (const resume of due) resume(due.length)
    // Watchers are served now. A wake-up for later would let a client that writes without pause keep this process alive.
    pollNow()
  }
  const resumeAfterGap = (): void => {
    lastGap = performance.now()
    setImmediate(resumeAll).unref()
  }
  setImmediate(performance.now() - lastGap < GAP_EVERY_MS ? resumeAll : resumeAfterGap).unref()
}
