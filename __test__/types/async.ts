import { type AsyncQuery, type Database, Entity, type Explanation, open, t } from 'pulka'
import { same } from './expect.js'

class User extends Entity('user', { id: t.u32, name: t.string, visits: t.u64 }) {}
declare const db: Database
const query = db.store(User).query()
const later = query.async({ signal: AbortSignal.timeout(1) })
same<typeof later, AsyncQuery<typeof User>>(true)

const ends = [later.toArray(), later.first(), later.count(), later.sum('visits'), later.explain()] as const
same<
  typeof ends,
  readonly [Promise<User[]>, Promise<User | undefined>, Promise<number>, Promise<bigint>, Promise<Explanation>]
>(true)
const groups = later.groupBy(['name'], { people: 'count' })
same<typeof groups, Promise<{ name: string; people: number }[]>>(true)
const names = query.select('name').async().toArray()
same<typeof names, Promise<{ name: string }[]>>(true)

// @ts-expect-error A name has no sum.
later.sum('name')
// @ts-expect-error It only reads.
later.remove()
// @ts-expect-error The steps come first.
later.limit(1)

open('data', { slowQueryMs: 5, onSlowQuery: ({ from }) => same<typeof from, 'local' | 'client' | 'live'>(true) })
