import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { children, Entity, t as s } from 'pulka'
import { filesIn, noise } from '../support/files.js'

export const Patient = Entity(
  'patient_store',
  { id: s.string, diagnosis_field: s.string, tags: s.vec(s.string), scan: s.bytes },
  { indexes: { by_diagnosis_index: 'diagnosis_field', byTag: { each: 'tags' } } },
)
export const Visit = Entity('visit_store', { id: s.tuple(s.string, s.u32), note: s.string })
export const model = { entities: [Patient, Visit], relations: [children(Patient, Visit, { onDelete: 'cascade' })] }

const patient = (at) => ({
  id: `secret-key-${at}`,
  diagnosis_field: `secret-value-${at % 7}`,
  tags: [`secret-tag-${at % 3}`],
  scan: noise(at, at % 50 === 0 ? 150_000 : 40),
})
const sessions = (db) => db.tree('secret-tree', { key: s.string, value: s.string, expire: { after: 1e9 } })

/** Adds the patients from number `from` up to `to`, with a row in every kind of tree for each. */
export function fill(db, from, to) {
  for (let at = from; at < to; at++) {
    db.transaction(() => {
      const saved = db.store(Patient).save(patient(at))
      const visit = db.saveChild(saved, Visit, { note: 'secret-note' })
      db.link(saved, visit, { name: 'secret-link' })
      sessions(db).insert(saved.id, 'secret-session')
    })
  }
}

/** Asserts that the database holds just what `fill` wrote up to `count`. */
export async function check(t, db, count) {
  const patients = db.store(Patient)
  t.deepEqual([patients.count(), db.store(Visit).count(), sessions(db).count()], [count, count, count])
  for (let at = 0; at < count; at += 25) {
    const found = patients.get(`secret-key-${at}`)
    t.true(patient(at).scan.equals(found.scan))
    t.is(db.related(found, Visit, { name: 'secret-link' }).length, 1)
    t.truthy(sessions(db).expiresAt(found.id))
  }
  t.is(patients.query().where('byTag', 'secret-tag-0').count(), Math.ceil(count / 3))
  t.deepEqual(await db.verify(), { ok: true, problems: [] })
}

/** Compression keeps the first of each of these as it is. */
const TELLTALES = ['secret', 'patient', 'visit_', 'diagnosis', 'catalog', 'links', noise(0, 16), noise(1, 16)]

/** The files under a folder in which a name, a key or a value shows. */
export const tellingFiles = (path) =>
  filesIn(path).filter((name) => {
    // Windows does not let a locked file be read.
    if (process.platform === 'win32' && /(^|\\)(db|pulka\.lock)$/.test(name) && !isReadable(join(path, name)))
      return false
    const bytes = readFileSync(join(path, name))
    return TELLTALES.some((telltale) => bytes.includes(telltale))
  })

function isReadable(file) {
  try {
    return Boolean(readFileSync(file))
  } catch {
    return false
  }
}

export const blockFileOf = (path) => join(path, ...readdirSync(path).filter((name) => name.startsWith('pulka.blocks-')))
