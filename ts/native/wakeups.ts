import { clearImmediate, setImmediate } from 'node:timers'

// Watchers are served in a turn of the event loop of their own: after the commit, outside any
// transaction, and once for all the commits of the turn before.

const polls = new Set<() => void>()
let scheduled: NodeJS.Immediate | undefined
let writes = 0

function pollAll(): void {
  scheduled = undefined
  for (const poll of [...polls]) if (polls.has(poll)) poll()
}

/** Schedules a poll of every watcher of this thread. */
export function wake(): void {
  scheduled ??= setImmediate(pollAll)
}

/** Makes a scheduled poll now. It is for the end of a turn whose writes must not keep the process alive. */
export function pollNow(): void {
  if (scheduled === undefined) return
  clearImmediate(scheduled)
  pollAll()
}

/**
 * Called for each write on this thread. The addon wakes watchers too, but its signal does not keep
 * the process alive, and so could miss a program's last write.
 */
export function noteWrite(): void {
  writes++
  if (polls.size > 0) wake()
}

/** Changes whenever this thread may have written. */
export function writeCount(): number {
  return writes
}

/** Registers a watcher, and returns the function that removes it. */
export function addPoll(poll: () => void): () => void {
  polls.add(poll)
  return () => polls.delete(poll)
}
