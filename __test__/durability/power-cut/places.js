// Where in a trace the power is cut.
import { markOf } from './trace.js'

const destroys = ({ type, reusesSegment }) => reusesSegment || ['unlink', 'rename', 'truncate'].includes(type)

/**
 * The indexes of `count` events after which to cut, in order, with an equal share for each phase. Most are just
 * before a sync ends, when the most is unsynced, and most of those follow the destruction of something old.
 */
export function choosePlaces(events, count, { below }) {
  const phases = new Map()
  let [phase, hasDestroyed] = [undefined, false]
  for (const [index, event] of events.entries()) {
    if (event.type === 'mark') phase = markOf(event).phase
    if (!phases.has(phase)) phases.set(phase, { any: [], beforeSync: [], afterDestruction: [] })
    const { any, beforeSync, afterDestruction } = phases.get(phase)
    hasDestroyed ||= destroys(event)
    any.push(index)
    if (events[index + 1]?.type.startsWith('sync') ?? true) {
      beforeSync.push(index)
      if (hasDestroyed) afterDestruction.push(index)
      hasDestroyed = false
    }
  }
  const [shares, first] = [[...phases.values()], below(phases.size)]
  const pick = (list) => list[below(list.length)]
  const choose = (_, at) => {
    const { any, beforeSync, afterDestruction } = shares[(first + at) % shares.length]
    return pick(pick([any, beforeSync, beforeSync, afterDestruction, afterDestruction].filter(({ length }) => length)))
  }
  return Array.from({ length: count }, choose).sort((a, b) => a - b)
}
