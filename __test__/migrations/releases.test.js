// A user who skips releases gets the same entities as one who takes each.
import test from 'ava'
import fc from 'fast-check'
import { Entity, migration, open, t as s } from 'pulka'
import { plain } from '../model/support.js'
import { failsAsync, folder } from '../support/database.js'

const schemaOf = ({ type, fallback }) =>
  fallback === undefined ? s[type] : fallback === null ? s.option(s[type]) : s[type].default(fallback)
const fieldsOf = (fields) => ({ id: s.u32, ...Object.fromEntries(fields.map((it) => [it.name, schemaOf(it)])) })
const replaced = (fields, field, changes) => fields.map((it) => (it === field ? { ...it, ...changes } : it))

/** Raises the version, with a function that knows the fields of `release`. */
function withFunction(release, fields, convert) {
  const version = release.version + 1
  return {
    fields,
    version,
    migrations: { ...release.migrations, [version]: migration(fieldsOf(release.fields), convert) },
  }
}

/** What a release may change, given the one before, one of its fields, and a name that is new. */
const CHANGES = {
  add: ({ fields }, _, name) => ({ fields: [...fields, { name, type: 'u16', fallback: fields.length + 1 }] }),
  addOptional: ({ fields }, _, name) => ({ fields: [{ name, type: 'u16', fallback: null }, ...fields] }),
  reorder: ({ fields }) => ({ fields: fields.toReversed() }),
  widen: ({ fields }, field) => ({ fields: replaced(fields, field, { type: field.type === 'u16' ? 'u32' : 'u64' }) }),
  renameStore: ({ name, renamedFrom }, _, fresh) => ({ name: fresh, renamedFrom: [...renamedFrom, name] }),
  renameField({ fields, renamed }, field, name) {
    // Two fields cannot have had one name.
    if (Object.values(renamed).flat().includes(field.name)) return {}
    const { [field.name]: earlier = [], ...others } = renamed
    return { fields: replaced(fields, field, { name }), renamed: { ...others, [name]: [...earlier, field.name] } }
  },
  reuseName({ fields, renamed }, _, fresh) {
    const free = Object.entries(renamed).filter(([name]) => fields.some((it) => it.name === name))
    const name = free.flatMap(([, earlier]) => earlier).find((name) => fields.every((it) => it.name !== name))
    return { fields: [...fields, { name: name ?? fresh, type: 'u16', fallback: 77 }] }
  },
  total(release, _, name) {
    const sum = (old) => release.fields.reduce((sum, it) => sum + Number(old[it.name] ?? 0.5) * 2, 0)
    return withFunction(release, [...release.fields, { name, type: 'u16' }], (old) => ({
      ...old,
      [name]: sum(old) % 999,
    }))
  },
  tell(release, field) {
    const convert = (old) => ({ ...old, [field.name]: `${typeof old[field.name]}${Object.keys(old)}`.length })
    return withFunction(release, release.fields, convert)
  },
  remove(release, field) {
    if (release.fields.length === 1) return {}
    return withFunction(
      release,
      release.fields.filter((it) => it !== field),
      ({ [field.name]: _, ...rest }) => rest,
    )
  },
}

function releasesOf(changes) {
  const fields = ['a', 'b'].map((name) => ({ name, type: 'u16' }))
  const releases = [{ name: 'first', fields, version: 1, migrations: {}, renamed: {}, renamedFrom: [] }]
  for (const [at, [change, which]] of changes.entries()) {
    const last = releases[at]
    releases.push({ ...last, ...CHANGES[change](last, last.fields[which % last.fields.length], `n${at}`) })
  }
  return releases.map(({ name, fields, ...options }) => Entity(name, fieldsOf(fields), options))
}

async function rowsAfter(t, [First, ...later]) {
  const path = folder(t)
  let rows
  for (const Release of [First, ...later]) {
    const db = await open(path, { entities: [Release] })
    if (Release === First) db.store(First).saveMany([0, 1, 2].map((id) => ({ id, a: id * 100, b: 7 })))
    rows = plain(db.store(Release).all())
    await db.close()
  }
  return rows
}

test('any subset of a chain of releases gives the same entities', async (t) => {
  const step = fc.tuple(fc.constantFrom(...Object.keys(CHANGES), 'renameField', 'reuseName'), fc.nat(9), fc.boolean())
  for (const changes of fc.sample(fc.array(step, { minLength: 3, maxLength: 8 }), { seed: 17, numRuns: 24 })) {
    const releases = releasesOf(changes)
    const some = releases.filter((_, at) => at === 0 || at === changes.length || changes[at][2])
    const expected = await rowsAfter(t, releases)
    t.deepEqual(await rowsAfter(t, some), expected, JSON.stringify(changes))
    t.deepEqual(await rowsAfter(t, [releases[0], releases.at(-1)]), expected, JSON.stringify(changes))
  }
})

test('stored fields that do not lead to those of a migration are refused', async (t) => {
  const [First] = releasesOf([])
  const migrations = { 2: migration({ id: s.u32, a: s.u16, b: s.u16, c: s.u16 }, (old) => old) }
  const Next = Entity('first', { id: s.u32, a: s.u16, b: s.u16, c: s.u16 }, { version: 2, migrations })
  t.regex((await failsAsync(t, 'SCHEMA_MISMATCH', rowsAfter(t, [First, Next]))).message, /migration 2 starts from: c/)
})
