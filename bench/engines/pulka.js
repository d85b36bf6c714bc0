import { entry, LAYOUT_OPTIONS } from '../common/checkout.js'

export const pulka = await import(entry)

const { Entity, children, t } = pulka

/** pulka's `open`, in the layout that is being measured. */
export const openDatabase = (path, options) => pulka.open(path, { ...options, ...LAYOUT_OPTIONS })

export const fields = {
  id: t.u32,
  email: t.string,
  name: t.string,
  age: t.u8,
  score: t.f64,
  active: t.bool,
  bio: t.string,
}
export class Person extends Entity('person', fields) {}
export class Member extends Entity('member', fields, { indexes: { byEmail: { on: 'email', unique: true } } }) {}
export class Group extends Entity('group', { id: t.u32 }) {}
export class Child extends Entity('child', { ...fields, id: t.tuple(t.u32, t.u32) }) {}

export async function open(path) {
  const db = await openDatabase(path, {
    entities: [Person, Member, Group, Child],
    relations: [children(Group, Child, { onDelete: 'cascade' })],
  })
  const [people, members, groups] = [db.store(Person), db.store(Member), db.store(Group)]
  return {
    db,
    save: (row) => people.save(row),
    saveBatch: (rows) => people.saveMany(rows),
    get: (id) => people.get(id),
    scan(visit) {
      for (const person of people) visit(person)
    },
    saveMembers: (rows) => members.saveMany(rows),
    byEmail: (email) => members.query().where('byEmail', email).first(),
    saveGroup: (id, rows, linked) =>
      db.transaction(() => {
        const group = groups.save({ id })
        db.store(Child).saveMany(rows.map((row) => ({ ...row, id: [id, row.id] })))
        for (const person of linked) db.link(group, Person.ref(person))
      }),
    children: (id) => db.children(Group.ref(id), Child),
    linked: (id) => db.related(Group.ref(id), Person),
    removeGroup: (id) => groups.remove(id),
    flush: () => db.flush(),
    close: () => db.close(),
  }
}
