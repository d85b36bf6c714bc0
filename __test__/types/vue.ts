/// <reference lib="dom" />
import { children, type Database, Entity, t } from 'pulka'
import { RangeStore } from 'pulka/stores'
import { reactive, ref, shallowRef } from 'vue'

class User extends Entity('user', { id: t.string, born: t.option(t.date) }) {}
class Note extends Entity('note', { id: t.tuple(t.string, t.u32), text: t.string }) {}
class Tag extends Entity('tag', { id: t.u32 }) {}
children(User, Note)

declare const db: Database
const state = reactive({ db, users: db.store(User).all(), tag: new Tag({ id: 1 }) })
const user = ref(state.users[0])

state.db.store(User).save(user.value)
db.saveChild(user.value, Note, { text: '' }).text satisfies string
db.link(user.value, state.tag)
db.store(User).query().after(user.value)
// @ts-expect-error: a tag is no parent of a note
db.children(state.tag, Note)
new RangeStore(shallowRef(db).value)
