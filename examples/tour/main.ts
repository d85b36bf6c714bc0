import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { children, Entity, open, PulkaError, sibling, t } from 'pulka'

class User extends Entity('user', { email: t.string, name: t.string }, { key: 'email' }) {}
class Profile extends Entity('profile', { email: t.string, bio: t.string }, { key: 'email' }) {}
class Note extends Entity('note', { id: t.tuple(t.string, t.int), text: t.string }) {}
class Tag extends Entity('tag', { id: t.int, label: t.string }) {}

const options = {
  entities: [User, Profile, Note, Tag],
  relations: [
    sibling(User, Profile, { onDelete: 'cascade', onReverseDelete: 'error' }),
    children(User, Note, { onDelete: 'cascade' }),
  ],
  layout: 'packed' as const,
}

async function firstRun(path: string): Promise<void> {
  const db = await open(path, options)
  console.log('1. Save two users in a new database on disk')
  const ada = db.store(User).save({ email: 'ada@example.com', name: 'Ada' })
  const bob = db.store(User).save({ email: 'bob@example.com', name: 'Bob' })
  console.log(`   Users: ${db.store(User).count()}`)

  console.log('2. A sibling shares its key with another entity')
  const profile = db.saveSibling(ada, Profile, { bio: 'Drives a sled' })
  console.log(`   Ada's profile: ${db.sibling(ada, Profile)?.bio}`)

  console.log("3. A child's key starts with its parent's")
  const bells = db.saveChild(ada, Note, { text: 'Buy bells' })
  const wax = db.saveChild(bob, Note, { text: 'Wax the runners' })
  for (const note of db.store(Note)) console.log(`   ${JSON.stringify(note.id)}: ${note.text}`)

  console.log('4. A link joins any two entities')
  const errands = db.store(Tag).saveNext({ label: 'errands' })
  db.link(bells, errands)
  db.link(wax, errands)
  console.log(`   Notes tagged "errands": ${db.related(errands, Note).length}`)

  console.log("5. Removing Ada's profile alone is refused")
  try {
    db.remove(profile)
  } catch (error) {
    if (!(error instanceof PulkaError)) throw error
    console.log(`   ${error.code}: ${error.message}`)
  }

  console.log('6. Removing Ada cascades to her profile and her note, in one commit')
  console.log(`   Entities removed: ${db.remove(ada)}`)
  await db.close()
}

async function secondRun(path: string): Promise<void> {
  console.log('7. Close the database and open it again')
  const db = await open(path, options)
  for (const user of db.store(User)) console.log(`   Still here: ${user.name}`)
  for (const note of db.related(Tag.ref(1), Note)) console.log(`   Still tagged "errands": ${note.text}`)
  await db.close()
}

const path = mkdtempSync(join(tmpdir(), 'pulka-tour-'))
try {
  await firstRun(path)
  await secondRun(path)
  console.log('\nThe source of this tour is examples/tour/main.ts.')
} finally {
  rmSync(path, { recursive: true, force: true })
}
