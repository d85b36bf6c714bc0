import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import ava from 'ava'
import { open } from 'pulka'
import { program } from '../cli/support.js'
import { compile } from '../docs/compile.js'
import { runCommand } from '../support/child.js'
import { folder } from '../support/database.js'
import { crossBuilt } from '../support/rust.js'

/** For tests that call `converted`. The compiler is a native program, which is installed only for the host. */
export const test = crossBuilt ? ava.skip : ava

// Node 20 lacks node:sqlite. This package is the same module built from Node's source, and needs no compiler.
const BACKPORT = import.meta.resolve('@photostructure/sqlite')

export const { DatabaseSync } = process.getBuiltinModule('node:sqlite') ?? (await import(BACKPORT))

const preload = (source) => ['--import', `data:text/javascript,${encodeURIComponent(source)}`]

/** Arguments for Node that make `node:sqlite` the value of an expression. */
export const withBuiltIn = (expression) =>
  preload(`const real = process.getBuiltinModule, sqlite = ${expression}
  process.getBuiltinModule = (name) => (name === 'node:sqlite' ? sqlite : real(name))`)

const WITH_SQLITE = process.getBuiltinModule('node:sqlite')
  ? []
  : withBuiltIn(`await import(${JSON.stringify(BACKPORT)})`)

/** A folder with the database `app.db` in it. */
export function projectWith(t, sql) {
  const cwd = folder(t)
  const db = new DatabaseSync(join(cwd, 'app.db'))
  // A function of the app's own, which the conversion will lack.
  db.function('shout', { deterministic: true }, (text) => text.toUpperCase())
  db.enableDefensive?.(false)
  db.exec(`PRAGMA foreign_keys = OFF; PRAGMA synchronous = OFF; ${sql}`)
  db.close()
  return cwd
}

export function fromSqlite(
  cwd,
  args = ['app.db', 'data', '--model', 'model.ts', '--json'],
  node = WITH_SQLITE,
  env = {},
) {
  return runCommand(process.execPath, [...node, program, 'from-sqlite', ...args], {
    cwd,
    env: { ...process.env, ...env },
  })
}

/** Converts a project's database, compiles the model, and opens the result with it. */
export async function converted(t, cwd) {
  const { code, stdout, stderr } = await fromSqlite(cwd)
  t.deepEqual({ code, stderr }, { code: 0, stderr: '' })
  const source = readFileSync(join(cwd, 'model.ts'), 'utf8')
  const compiled = compile({ 'model.ts': source })
  t.teardown(compiled.remove)
  t.is(compiled.errors, undefined)
  const model = await import(pathToFileURL(join(compiled.folder, 'model.js')))
  const db = await open(join(cwd, 'data'), { entities: model.entities, relations: model.relations })
  t.teardown(() => db.close())
  t.deepEqual((await db.verify()).problems, [])
  const report = JSON.parse(stdout)
  const rows = (entity) =>
    db
      .store(entity)
      .all()
      .map((row) => ({ ...row }))
  const notes = (kind) =>
    report.notes
      .filter((note) => note.kind === kind)
      .map(({ message }) => message)
      .join('\n')
  return { ...model, db, source, report, rows, notes }
}
