// A class's Standard Schema encodes and decodes just as a store does, so these tests need no database.

import { fileURLToPath } from 'node:url'
import test from 'ava'
import { transformSync } from 'esbuild'
import { Entity, t } from 'pulka/schema'
import { outputOf } from '../support/child.js'

const reload = (Class, value) => Class['~standard'].validate(value).value
const problemOf = (Class, value) => Class['~standard'].validate(value).issues?.[0].path

class User extends Entity('user', {
  id: t.u64,
  name: t.string,
  bio: t.option(t.string),
  tags: t.vec(t.string).default(['new']),
  home: t.option(t.struct({ city: t.string, floor: t.u8.default(0) })),
}) {
  selected = false
}

test('new gives every field the type that it reads as', (check) => {
  const user = new User({ home: { city: 'Oslo' }, name: 'Ada', id: 1 })
  const expected = { id: 1n, name: 'Ada', bio: null, tags: ['new'], home: { city: 'Oslo', floor: 0 }, selected: false }
  check.deepEqual(Object.entries(user), Object.entries(expected))
  check.deepEqual(reload(User, user), user)
})

test('instances never share a default', (check) => {
  new User({ id: 1, name: '' }).tags.push('changed')
  check.deepEqual(new User({ id: 2, name: '' }).tags, ['new'])
})

test('new keeps a bad or misspelt field, for saving to refuse', (check) => {
  check.deepEqual(problemOf(User, new User({ id: -1, name: '' })), ['id'])
  check.deepEqual(problemOf(User, new User({ id: 1, name: '', bioo: '' })), ['bioo'])
  check.throws(() => new User('Ada'), { code: 'INVALID_VALUE', message: /store "user"/ })
})

test('only an instance may have the properties that its own class makes', (check) => {
  class Admin extends User {
    level = 1
  }
  const fields = { id: 1, name: 'Ada' }
  check.is(problemOf(User, new Admin(fields)), undefined)
  check.deepEqual(problemOf(User, Object.assign(new User(fields), { level: 1 })), ['level'])
  check.deepEqual(problemOf(User, { ...fields, selected: false }), ['selected'])
  check.true(reload(Admin, fields) instanceof Admin)
})

test('stored values win over what a constructor or an accessor does', (check) => {
  const Base = Entity('a', { id: t.u8, name: t.string, score: t.f64 })
  class Meddling extends Base {
    score = 0
    constructor(fields) {
      fields.name = 'changed'
      super(fields)
    }
  }
  class Shadowing extends Base {
    set name(_) {
      throw new Error('the setter ran')
    }
  }
  class Frozen extends Base {
    constructor(fields) {
      super(fields)
      Object.freeze(this)
    }
  }
  for (const Class of [Meddling, Shadowing, Frozen]) {
    for (const score of [-0, NaN]) {
      check.deepEqual({ ...reload(Class, { id: 1, name: 'Ada', score }) }, { id: 1, name: 'Ada', score })
    }
  }
})

test('a constructor may decode another entity of its own class', (check) => {
  class Chain extends Entity('chain', { id: t.u64, name: t.string }) {
    constructor(fields) {
      const before = fields.id > 0n ? reload(Chain, { id: fields.id - 1n, name: `${fields.name}'` }) : null
      super(fields)
      this.before = before
    }
  }
  const last = { id: 0n, name: "a''", before: null }
  check.like(reload(Chain, { id: 2, name: 'a' }), { id: 2n, name: 'a', before: { id: 1n, name: "a'", before: last } })
})

test('a ref is frozen, and holds a checked copy of its key', (check) => {
  const Note = Entity('note', { id: t.tuple(t.string, t.u64) })
  const key = ['a', 1]
  const ref = Note.ref(key)
  key[0] = 'b'
  check.deepEqual({ ...ref }, { store: 'note', key: ['a', 1n] })
  check.true(Object.isFrozen(ref))
  check.throws(() => Note.ref('a'), { code: 'INVALID_KEY', message: /store "note"/ })
})

const PROGRAM = `
  import { Entity, t } from 'pulka/schema'
  class Author extends Entity('author', { id: t.u32, name: t.string, bio: t.option(t.string) }) {
    name!: string
    bio: string | null = 'initial'
    #greeting = 'Hello'
    seen = 0
    greet() { return this.#greeting + ', ' + this.name }
  }
  const reload = (value: unknown) => Author['~standard'].validate(value).value
  const author = reload(reload({ id: 1, name: 'Ada' }))
  console.log(JSON.stringify([author instanceof Author, author.greet(), author]))
`

for (const useDefineForClassFields of [true, false]) {
  for (const [target, minify] of [
    ['es2022', false],
    ['es2022', true],
    ['es2020', true],
  ]) {
    test(`a class works in ${target}, minify ${minify}, useDefineForClassFields ${useDefineForClassFields}`, (check) => {
      const tsconfigRaw = { compilerOptions: { useDefineForClassFields } }
      const { code } = transformSync(PROGRAM, { loader: 'ts', format: 'esm', target, minify, tsconfigRaw })
      const cwd = fileURLToPath(new URL('.', import.meta.url))
      const output = outputOf(process.execPath, ['--input-type=module'], { cwd, input: code })
      check.deepEqual(JSON.parse(output), [true, 'Hello, Ada', { id: 1, name: 'Ada', bio: null, seen: 0 }])
    })
  }
}
