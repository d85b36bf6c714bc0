import type { Read } from '../protocol.js'
import { argumentFrom, pointerFrom, queryFrom } from './arguments.js'
import type { Grants } from './grants.js'
import { entityBytes, storesIn } from './replies.js'

export function runRead(grants: Grants, { type, value }: Read): unknown {
  const { db } = grants
  switch (type) {
    case 'find':
      return entityBytes(queryFrom(grants, value).toArray())
    case 'count':
      return queryFrom(grants, value).count()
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
