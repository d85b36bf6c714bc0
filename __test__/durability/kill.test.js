import test from 'ava'
import { folder } from '../support/database.js'
import { formAt } from '../support/forms.js'
import { Killer, PHASES } from './support/kills.js'

for (const seed of [3, 4, 5]) {
  test(`SIGKILL at any moment keeps every write that had returned and no part of any other (${formAt(seed)})`, async (t) => {
    const killer = new Killer()
    await killer.run(folder(t), seed, 2 * PHASES.length)
    t.true(killer.commits > 0)
  })
}
