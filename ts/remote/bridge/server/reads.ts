import { ASK_BYTES, type Ask } from '../../../interfaces/query/steps.js'
import type { Lane } from '../../../operations/lanes/lane.js'
import type { SlowRun } from '../../../operations/live/slow-run.js'
import type { Read, WireStep } from '../protocol.js'
import { argumentFrom, argumentsFrom, pointerFrom, queryFrom, stepsFrom } from './arguments.js'
import type { Grants } from './grants.js'
import { listingOf, type Start } from './listings.js'
import { entityBytes } from './replies.js'
import { readTree } from './trees.js'

/** The query refuses a name that is none of its calls. */
const askFrom = (grants: Grants, { name, args }: WireStep): Ask => ({
  name: name as Ask['name'],
  args: argumentsFrom(grants, args),
})

/** As `listingOf`, with `explain`. */
function slowReadOf(grants: Grants, read: Read): Start | undefined {
  const { type, value } = read
  if (type !== 'explain') return listingOf(grants, read)
  return (lane, signal) => lane.explain(grants.readable(value.store), stepsFrom(grants, value), signal)
}

/** For a call. A slow read leaves the thread, and gives a promise. */
export function startRead(grants: Grants, read: Read, lane: Lane, signal: AbortSignal): unknown {
  if (read.type !== 'answer') {
    const start = slowReadOf(grants, read)
    return start ? start(lane, signal) : quickRead(grants, read)
  }
  const { query, ask } = read.value
  return lane.answer(lane.prepare(grants.readable(query.store), stepsFrom(grants, query), askFrom(grants, ask)), signal)
}

/** For the read at a position in a live result. A slow read leaves the thread, as `SlowRun` describes. */
export function readInRun(grants: Grants, read: Read, position: number, lane: Lane, run: SlowRun): unknown {
  if (read.type === 'answer') return queryFrom(grants, read.value.query)[ASK_BYTES](askFrom(grants, read.value.ask))
  const start = slowReadOf(grants, read)
  if (start === undefined) return quickRead(grants, read)
  return run.read(grants.internals.connection, String(position), (signal) => start(lane, signal))
}

/** The reads whose time does not grow with the data. */
function quickRead(grants: Grants, { type, value }: Read): unknown {
  const { db } = grants
  switch (type) {
    case 'get':
      return grants.internals.stored(grants.readable(value.store), value.key)
    case 'tree':
      return readTree(grants, value)
    case 'treeNames':
      return grants.treeNames()
    case 'highlight':
    case 'snippet': {
      const [index, input, text, options] = argumentsFrom(grants, value.args) as never[]
      return db.store(grants.readable(value.store).entity)[type](index, input, text, options)
    }
    case 'sibling':
    case 'parent':
      return entityBytes([db[type](pointerFrom(grants, value.of), grants.readable(value.store).entity)])
    case 'isLinked':
      return db.isLinked(
        pointerFrom(grants, value.first),
        pointerFrom(grants, value.second),
        argumentFrom(grants, value.options),
      )
  }
}
