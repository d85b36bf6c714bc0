// What the fixtures were written with. Like them, this file never changes.
import { children, Entity, reference, sibling, t } from 'pulka'

const chain = t.struct({ label: t.string, next: t.option(t.lazy(() => chain)) })

export const everyType = {
  bool: [t.bool, true],
  string: [t.string, 'snö 雪\0🛷'],
  char: [t.char, '🛷'],
  unit: [t.unit, null],
  u8: [t.u8, 255],
  u16: [t.u16, 65_535],
  u32: [t.u32, 2 ** 32 - 1],
  u64: [t.u64, 2n ** 64n - 1n],
  u128: [t.u128, 2n ** 128n - 1n],
  i8: [t.i8, -128],
  i16: [t.i16, -32_768],
  i32: [t.i32, -(2 ** 31)],
  i64: [t.i64, -(2n ** 63n)],
  i128: [t.i128, -(2n ** 127n)],
  f32: [t.f32, -1.5],
  f64: [t.f64, Math.PI],
  bytes: [t.bytes, Uint8Array.of(0, 1, 255)],
  date: [t.date, new Date(-86_400_000)],
  some: [t.option(t.u8), 7],
  none: [t.option(t.u8), null],
  vec: [t.vec(t.string), ['a', 'b']],
  array: [t.array(t.u16, 2), [1, 2]],
  tuple: [t.tuple(t.bool, t.i8), [false, -1]],
  map: [t.map(t.string, t.u8), new Map([['a', 1]])],
  set: [t.set(t.u8), new Set([1, 2])],
  fieldless: [t.enum(['A', 'B']), 'B'],
  union: [t.enum({ A: t.unit, B: t.u32 }), { type: 'B', value: 7 }],
  chain: [chain, { label: 'first', next: { label: 'last', next: null } }],
  json: [t.json, { list: [1, null, 'x'] }],
}

const column = (at) => Object.fromEntries(Object.entries(everyType).map(([name, pair]) => [name, pair[at]]))
const id = t.tuple(t.i64, t.tuple(t.string, t.bytes), t.date, t.string)
export const sample = { id: [-5n, ['a\0b', Uint8Array.of(0, 255)], new Date(1e12), 'end'], ...column(1) }
export const INDEXED = [
  'bool',
  'string',
  'char',
  'i128',
  'f32',
  'f64',
  'bytes',
  'date',
  'some',
  'none',
  'tuple',
  'fieldless',
]

export const Sample = Entity(
  'sample',
  { id, ...column(0) },
  { indexes: Object.fromEntries(INDEXED.map((name) => [name, name])) },
)
export const User = Entity(
  'user',
  { email: t.string, first: t.string, last: t.string, skills: t.vec(t.string) },
  {
    key: 'email',
    version: 2,
    migrations: { 2: ({ email, name }) => ({ email, first: name, last: 'Sled', skills: ['steer'] }) },
    indexes: { byName: { on: ['last', 'first'], unique: true }, bySkill: { each: 'skills' } },
  },
)
export const Profile = Entity('profile', { email: t.string, bio: t.string.default('') }, { key: 'email' })
export const Tag = Entity('tag', { id: t.u32, label: t.string })
export const Note = Entity('note', { id: t.tuple(t.string, t.u32), text: t.string, tag: t.option(t.u32) })

export const File = Entity(
  'file',
  { id: t.u32, aliases: t.set(t.string), sizes: t.array(t.u8, 2), content: t.bytes },
  { indexes: { byAlias: { each: 'aliases', unique: true }, bySize: { each: 'sizes' } } },
)

export const model = {
  entities: [Sample, User, Profile, Tag, Note, File],
  relations: [
    sibling(User, Profile, { onDelete: 'cascade', onReverseDelete: 'error' }),
    children(User, Note, { onDelete: 'cascade' }),
    reference(Note, 'tag', Tag, { onDelete: 'breakLink' }),
  ],
}

export const words = { key: t.string, value: t.u32 }
export const LARGE = Buffer.alloc(200_000, 'pulka')
export const file = (id) => ({ id, aliases: new Set([`file ${id}`]), sizes: [id, 9], content: Uint8Array.from(LARGE) })
