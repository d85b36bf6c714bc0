import { Entity, type EntityOptions, type Fields, type Migration, migration, t } from 'pulka'

const before = { id: t.u32, name: t.string }
const fields = { id: t.u32, first: t.string, last: t.option(t.string) }
const split = migration(before, ({ id, name }) => ({ id, first: name }))
const misspelt = migration(before, ({ id, name }) => ({ id, first: name, lsat: name }))

Entity('user', fields, { version: 2, migrations: { 2: split } })
// @ts-expect-error There is no field lsat.
Entity('user', fields, { version: 2, migrations: { 2: misspelt } })
// @ts-expect-error Nor frist, in a migration that is written in place.
Entity('user', fields, { version: 2, migrations: { 2: migration(before, (old) => ({ id: old.id, frist: old.name })) } })
// @ts-expect-error The version may have been raised since.
Entity('user', fields, { version: 3, migrations: { 2: misspelt } })
// @ts-expect-error The next migration does not start from it.
Entity('user', fields, { version: 3, migrations: { 2: misspelt, 3: migration(fields, (old) => old) } })
// @ts-expect-error A plain function before it cannot take it.
Entity('user', fields, { version: 3, migrations: { 2: (old) => old, 3: misspelt } })
// @ts-expect-error It is not among the earlier names.
Entity('user', fields, { version: 2, renamed: { last: 'surname' }, migrations: { 2: misspelt } })
const inOneBranch = migration(before, ({ id, name }) => (name ? { id, first: name } : { id, frist: '' }))
// @ts-expect-error One branch has it.
Entity('user', fields, { version: 2, migrations: { 2: inOneBranch } })

// All of these run, so they compile. The field is renamed later, or a later migration takes it.
Entity('user', fields, { version: 2, renamed: { last: 'lsat' }, migrations: { 2: misspelt } })
Entity('user', fields, {
  version: 2,
  renamed: { first: 'given', last: ['surname', 'lsat'] },
  migrations: { 2: misspelt },
})
Entity('user', fields, { version: 3, migrations: { 2: misspelt, 3: ({ id, first }) => ({ id, first }) } })
const mend = migration({ id: t.u32, first: t.string, lsat: t.string }, ({ id, first }) => ({ id, first }))
Entity('user', fields, { version: 3, migrations: { 2: misspelt, 3: mend } })
const inVariable = { version: 3, migrations: { 2: misspelt, 3: mend } }
Entity('user', fields, inVariable)

// The result's type may say more than the result has, or nothing.
class Name {
  constructor(readonly id: number) {}
  get first(): string {
    return ''
  }
  greet(): void {}
}
declare const loose: { id: number; first: string; unused?: string }
declare const record: Record<string, unknown>
const results = {
  2: migration(before, ({ id }) => new Name(id)),
  3: migration(before, () => loose),
  4: migration(before, () => record),
  5: migration(before, (old) => JSON.parse(old.name)),
  6: migration(before, (old): object => old),
  7: migration(before, () => {
    throw new Error('Too old')
  }),
  8: migration(before, (old) => {
    Reflect.deleteProperty(old, 'name')
    return { ...old, first: '' }
  }),
}
Entity('user', fields, { version: 8, migrations: results })

// Annotations, and code that is generic.
const listed: Record<number, Migration> = { 2: split, 3: (old) => old }
const options: EntityOptions<'id', Record<never, never>, never> = { version: 3, migrations: listed }
Entity('user', fields, options)
Entity('user', fields, { version: 3, migrations: listed })
Entity('user', fields, { migrations: undefined, renamed: undefined, version: undefined })
Entity('user', fields, { migrations: {}, renamed: {} })
Entity<'user', typeof fields>('user', fields, { version: 2, migrations: { 2: split } })
migration<typeof before>(before, (old) => ({ id: old.id }))

export function converted<Result extends object>(convert: (old: { id: number }) => Result) {
  return Entity('user', fields, { version: 2, migrations: { 2: migration(before, convert) } })
}
export function wrapped<F extends Fields, From extends Fields>(inner: F, from: From, version: number) {
  const now = { id: t.u32, data: t.struct(inner) }
  Entity('box', now, { version, migrations: { [version]: migration(now, (old) => old) } })
  return Entity('box', now, { version: 2, migrations: { 2: migration(from, (old) => old) } })
}
export function given<Steps extends Record<number, Migration>, Version extends number>(
  migrations: Steps,
  version: Version,
) {
  return Entity('user', fields, { version, migrations })
}

// A migration may use the class that it belongs to.
class Own extends Entity('own', fields, {
  version: 3,
  migrations: {
    2: (old): object => new Own(old),
    3: migration(before, (old): object => new Own({ id: old.id, first: old.name })),
  },
}) {}

Entity<'user', typeof fields>('user', fields, { version: 2, renamed: { last: 'lsat' }, migrations: { 2: misspelt } })
// @ts-expect-error It is no function.
Entity('user', fields, { version: 2, migrations: { 2: {} } })
