// Where in a trace the power is cut.
import { markOf } from './trace.js'

const destroys = ({ type, reusesSegment }) => reusesSegment || ['unlink', 'rename', 'truncate'].includes(type)

/**
 * The indexes of `count` events after which to cut, in order. Most are just before a sync ends, when the most is
 * unsynced. Half are shared equally among the phases. The others follow the destruction of something old, and go
 * where the most that could replace it is unsynced.
 */
export function choosePlaces(events, count, { below }) {
  const [phases, unsynced, perils] = [new Map(), new Map(), []]
  let [phase, destroyed] = [undefined, 0]
  for (const [index, event] of events.entries()) {
    if (event.type === 'mark') phase = markOf(event).phase
    if (event.type === 'write') unsynced.set(event.inode, (unsynced.get(event.inode) ?? 0) + event.bytes.length)
    if (event.type === 'sync' || event.type === 'create') unsynced.delete(event.inode)
    if (destroys(event)) destroyed++
    if (!phases.has(phase)) phases.set(phase, { any: [], beforeSync: [] })
    phases.get(phase).any.push(index)
    if (events[index + 1]?.type.startsWith('sync') ?? true) {
      phases.get(phase).beforeSync.push(index)
      const bytes = [...unsynced.values()].reduce((sum, size) => sum + size, 0)
      const weight = Math.min(destroyed, 5) * Math.min(1 + (bytes >> 17), 20)
      perils.push(...Array(weight).fill(index))
      destroyed = 0
    }
  }
  const [shares, first] = [[...phases.values()], below(phases.size)]
  const pick = (list) => list[below(list.length)]
  const choose = (_, at) => {
    if (at % 2 === 1 && perils.length > 0) return pick(perils)
    const { any, beforeSync } = shares[(first + (at >> 1)) % shares.length]
    return pick(beforeSync.length > 0 && below(4) > 0 ? beforeSync : any)
  }
  return Array.from({ length: count }, choose).sort((a, b) => a - b)
}
