import { ASK_BYTES, type Ask } from '../../../interfaces/query/steps.js'
import type { Lane } from '../../../operations/lanes/lane.js'
import type { Read, WireStep } from '../protocol.js'
import { argumentFrom, argumentsFrom, pointerFrom, queryFrom, stepsFrom } from './arguments.js'
import type { Grants } from './grants.js'
import { entityBytes, storesIn } from './replies.js'
import { readTree } from './trees.js'

/** The query refuses a name that is none of its calls. */
const askFrom = (grants: Grants, { name, args }: WireStep): Ask => ({
  name: name as Ask['name'],
  args: argumentsFrom(grants, args),
})

/** As `runRead`, but a slow query leaves the thread, and gives a promise. */
export function startRead(grants: Grants, read: Read, lane: Lane, signal: AbortSignal): unknown {
  const { type, value } = read
  if (type === 'explain') return lane.explain(grants.readable(value.store), stepsFrom(grants, value), signal)
  if (type !== 'answer') return runRead(grants, read)
  const { query, ask } = value
  return lane.answer(lane.prepare(grants.readable(query.store), stepsFrom(grants, query), askFrom(grants, ask)), signal)
}

export function runRead(grants: Grants, { type, value }: Read): unknown {
  const { db } = grants
  switch (type) {
    case 'answer':
      return queryFrom(grants, value.query)[ASK_BYTES](askFrom(grants, value.ask))
    case 'get':
      return grants.internals.stored(grants.readable(value.store), value.key)
    case 'tree':
      return readTree(grants, value)
    case 'treeNames':
      return grants.treeNames()
    case 'explain':
      return queryFrom(grants, value).explain()
    case 'highlight': {
      const [index, input, text, options] = argumentsFrom(grants, value.args) as never[]
      return db.store(grants.readable(value.store).entity).highlight(index, input, text, options)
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
    case 'links':
      return db
        .links(pointerFrom(grants, value))
        .filter(({ from, to }) => grants.canRead(from.store) && grants.canRead(to.store))
    case 'planRemoval': {
      // A plan with parts left out would promise a smaller removal than the real one.
      const plan = db.planRemoval(...value.map((pointer) => pointerFrom(grants, pointer)))
      grants.checkReach(storesIn(plan), 'readable')
      return plan
    }
  }
}
