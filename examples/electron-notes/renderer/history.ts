// This window's undo and redo. Inside a text field, the keys keep their usual meaning.
import type { Batch, BatchResult, Client, RemoteChange } from 'pulka/electron'
import { attempt } from './failure.js'

const done: RemoteChange<unknown>[] = []
const undone: RemoteChange<unknown>[] = []

/** As `client.batch`, but Ctrl+Z takes it back. */
export async function undoable<T>(client: Client, build: (batch: Batch) => T): Promise<BatchResult<T>> {
  const change = await client.record(build)
  done.push(change)
  undone.length = 0
  return change.result
}

/** A change that can no longer be taken back leaves the history, so that it does not stand before the earlier ones. */
async function step(way: 'undo' | 'redo'): Promise<void> {
  const [from, to] = way === 'undo' ? [done, undone] : [undone, done]
  const change = from.pop()
  if (change === undefined) return
  await change[way]()
  to.push(change)
}

export function onHistoryKey(event: KeyboardEvent): void {
  const key = event.key.toLowerCase()
  const isTyping = event.target instanceof HTMLInputElement || event.target instanceof HTMLTextAreaElement
  if (isTyping || !(event.ctrlKey || event.metaKey) || (key !== 'z' && key !== 'y')) return
  event.preventDefault()
  attempt(step(key === 'y' || event.shiftKey ? 'redo' : 'undo'))
}
