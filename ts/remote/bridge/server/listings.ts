// The reads other than queries whose time grows with the data. Like a query, each gives a promise if it is slow.

import { readerOf } from '../../../codecs/bytes/reader.js'
import { decodeUtf8 } from '../../../codecs/bytes/utf8.js'
import { Writer } from '../../../codecs/bytes/writer.js'
import { inSlices } from '../../../interfaces/query/slices.js'
import type { Link } from '../../../interfaces/reports.js'
import type { Lane } from '../../../operations/lanes/lane.js'
import { writeItem } from '../items.js'
import type { Read } from '../protocol.js'
import { argumentsFrom, pointerFrom } from './arguments.js'
import type { Grants } from './grants.js'
import { checkReplySize, storesIn } from './replies.js'

/** This much JSON is converted between two looks at the clock. A reply of no more is converted at once. */
const STEP_BYTES = 16 << 10

export type Start = (lane: Lane, signal: AbortSignal) => unknown

/** The function that starts a read, if it is one of these. */
export function listingOf(grants: Grants, { type, value }: Read): Start | undefined {
  const { listings } = grants.internals
  if (type === 'tree') {
    const { tree, method, args } = value
    if (method !== 'range' && method !== 'expired' && method !== 'count') return undefined
    return (lane, signal) => {
      grants.useTree(tree.name, 'read')
      const reply = lane.list(listings.ofTree(method, tree.name, argumentsFrom(grants, args)[0] as never), signal)
      return method === 'count' ? then(reply, (bytes) => readerOf(bytes).view.getFloat64(4, true)) : reply
    }
  }
  if (type !== 'links' && type !== 'planRemoval') return undefined
  const isShown = (item: unknown): boolean => {
    if (type === 'links') return grants.canRead((item as Link).from.store) && grants.canRead((item as Link).to.store)
    // A plan with parts left out would promise a smaller removal than the real one.
    grants.checkReach(storesIn(item), 'readable')
    return true
  }
  return (lane, signal) => {
    const entities = [value].flat().map((pointer) => pointerFrom(grants, pointer))
    return then(lane.list(listings.ofEntities(type, entities), signal), (reply) => {
      const steps = itemsFor(grants, reply, isShown)
      return reply.length <= STEP_BYTES ? steps.next().value : inSlices(steps, signal)
    })
  }
}

function then(reply: Uint8Array | Promise<Uint8Array>, convert: (reply: Uint8Array) => unknown): unknown {
  return reply instanceof Promise ? reply.then(convert) : convert(reply)
}

/** Turns frames of the core's JSON into what `readItems` takes. Only this end can decode the keys of every store. */
function* itemsFor(
  grants: Grants,
  reply: Uint8Array,
  isShown: (item: unknown) => boolean,
): Generator<void, Uint8Array> {
  const [reader, items] = [readerOf(reply), new Writer(reply.length)]
  for (let due = STEP_BYTES; reader.pos < reader.end; ) {
    const start = reader.take(reader.view.getUint32(reader.take(4), true))
    const item = grants.internals.connection.parse(decodeUtf8(reply, start, reader.pos))
    if (isShown(item)) writeItem(items, item)
    checkReplySize(items.pos)
    if (reader.pos <= due) continue
    due = reader.pos + STEP_BYTES
    yield
  }
  return items.bytes.slice(0, items.pos)
}
