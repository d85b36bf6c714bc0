import type { Change, Database, Live } from 'pulka'
import type { Client, RemoteChange } from 'pulka/electron'
import { User } from './entity.js'
import { same } from './expect.js'

declare const db: Database
declare const client: Client

const [view, page] = [db.live(() => db.store(User).count()), db.store(User).query().live()]
const remote = client.live((client) => client.store(User).count())
same<[typeof view, typeof page, typeof remote], [Live<number>, Live<readonly User[]>, Live<number | undefined>]>(true)

const [change, batch] = [db.record(() => 'done'), await client.record((batch) => batch.store(User).remove(''))]
same<[typeof change, typeof batch], [Change<string>, RemoteChange<boolean>]>(true)

using moment = db.snapshot()
const found = moment.store(User).get('')
same<typeof found, User | undefined>(true)
// @ts-expect-error A snapshot can only be read.
moment.store(User).remove('')
// @ts-expect-error Nor can its trees be written.
moment.tree('a').clear()
db.store(User).watch({ previous: true }, ({ previous }) => same<typeof previous, User | undefined>(true))
