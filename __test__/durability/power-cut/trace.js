// Reads what recorder.c wrote.
import { readFileSync } from 'node:fs'

/**
 * The events in order. `at` is an event's place in the trace. `number` is a write's offset, a truncation's size,
 * or for a sync the place at which it began.
 */
export function readTrace(file) {
  const [trace, events] = [readFileSync(file), []]
  for (let at = 0; at < trace.length; ) {
    const start = trace.indexOf('\n', at) + 1
    const [type, inode, number, size, path, to] = trace.toString('utf8', at, start - 1).split('\t')
    const bytes = trace.subarray(start, start + Number(size))
    events.push({ at, type, inode, number: Number(number), path, to, bytes })
    at = start + bytes.length
  }
  noteReuse(events)
  return events
}

export const markOf = (event) => JSON.parse(event.bytes)

/** sled only appends to a segment of its log, so a second write of messages to one place begins a segment anew. */
function noteReuse(events) {
  const offsets = new Map()
  for (const event of events) {
    const { type, inode, number, path, bytes } = event
    if (type === 'create') offsets.delete(inode)
    const isFiller = bytes.subarray(0, 64).every((byte) => byte === bytes[0])
    if (type !== 'write' || !path.endsWith('/db') || isFiller) continue
    event.reusesSegment = offsets.get(inode)?.has(number)
    offsets.set(inode, (offsets.get(inode) ?? new Set()).add(number))
  }
}
