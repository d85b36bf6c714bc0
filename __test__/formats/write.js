// Fills a folder, and then closes it or dies: node write.js FOLDER closed|killed OPTIONS FORMAT
import { Entity, json, open, t } from 'pulka'
import { NamespaceStore, RangeStore } from 'pulka/stores'
import { File, file, LARGE, model, Note, Profile, Sample, sample, Tag, User, words } from './model.js'

const [path, ending, options, format] = process.argv.slice(2)
const form = JSON.parse(options, (_, value) => (value?.type === 'Buffer' ? Buffer.from(value) : value))
const FirstUser = Entity('user', { email: t.string, name: t.string }, { key: 'email' })
let db = await open(path, { entities: [FirstUser], ...form })
db.store(FirstUser).saveMany(['ann', 'anna', 'bo'].map((name) => ({ email: name, name })))
await db.close()

if (format !== '1') {
  const { Ticket, TICKETS } = await import('./model-2.js')
  db = await open(path, { entities: [Ticket], ...form })
  db.store(Ticket).saveMany(TICKETS)
  await db.close()
}

db = await open(path, { ...model, ...form })
const [ann, anna, bo] = db.store(User).all()
const [red, blue, gone] = ['red', 'blue', 'gone'].map((label) => db.store(Tag).saveNext({ label }))
db.store(Sample).save(sample)
db.saveSibling(ann, Profile, { bio: 'Steers' })
db.saveChild(ann, Note, { text: 'kept', tag: red.id })
db.saveChild(anna, Note, { text: 'untagged later', tag: gone.id })
db.saveChild(bo, Note, { text: 'removed later' })
db.link(ann, anna)
db.link(bo, red)
db.link(anna, blue, { name: 'guards', onDelete: 'cascade', onReverseDelete: 'error' })
db.tree().insert(Uint8Array.of(0xff, 0), LARGE)
for (const name of ['words', 'cleared', 'dropped']) db.tree(name, words).insert('old', 1)
for (const [key, now] of [
  ['past', 0],
  ['future', 8e13],
]) {
  const clock = Date.now
  Date.now = () => now
  db.tree('sessions', { ...words, expire: { after: 1000 } }).insert(key, 1)
  Date.now = clock
}
db.store(File).save(file(1))
db.tree('empty')
db.tree('settings', { key: t.string, value: json }).insert('window', { width: 800 })
const [ranges, names] = [new RangeStore(db), new NamespaceStore(db)]
ranges.define('ports', 2)
ranges.assign('ports', 'mail')
names.define('handles')
names.reserve('handles', 'ann', 'Ann')
db.tree('ids', { key: t.u64, value: t.unit }).insert(db.generateId(), null)
// A check starts with a checkpoint, so what follows is in the journal alone.
await db.verify()

db.remove(bo, gone)
db.transaction(() => {
  db.link(db.saveChild(ann, Note, { text: 'journaled' }), blue, { name: 'about' })
  db.store(User).update('anna', { skills: ['steer', 'wax'] })
  db.tree('cleared', words).clear()
  db.tree('cleared', words).insert('new', 2)
  db.dropTree('dropped')
})
db.tree('words', words).insert('new', 2)
db.store(File).save(file(2))
await db.flush()
if (ending === 'killed') process.kill(process.pid, 'SIGKILL')
await db.close()
