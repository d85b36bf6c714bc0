// The option `renamed`: which field of one release is which field of another.
import { isPlainObject, quote, show } from '../base/values.js'
import { invalidSchema } from '../codecs/fault.js'
import type { Fields } from '../codecs/types.js'
import { fieldsBefore, readEarlierNames } from './history.js'
import type { Migration } from './types.js'

/** A renamed field. */
export interface Rename {
  readonly name: string
  readonly earlier: readonly string[]
  /** Those of `earlier` that another field has taken since. */
  readonly reused: readonly string[]
}

/** A field that gave up a name comes before the one that took it. */
export type Renames = readonly Rename[]

export function readRenames(given: unknown, fields: Fields, migrations: Record<number, Migration>): Renames {
  if (given === undefined) return []
  if (!isPlainObject(given)) {
    throw invalidSchema(`The option "renamed" must be an object, such as { title: 'name' }, but is ${show(given)}`)
  }
  const [shapes, seen] = [[fields, ...Object.values(migrations).map(fieldsBefore)], new Set<string>()]
  const renames = Object.entries(given).map(([name, names]): Rename => {
    if (!shapes.some((shape) => shape && Object.hasOwn(shape, name))) {
      throw invalidSchema(`The option "renamed" has ${quote(name)}, which is no field. It goes from new names to old`)
    }
    const earlier = readEarlierNames(names, name, `What "renamed" gives for ${quote(name)}`)
    for (const each of earlier) {
      if (seen.has(each)) throw unclear(`has ${quote(each)} for two fields`, 'which of them it means')
      seen.add(each)
    }
    return {
      name,
      earlier,
      reused: earlier.filter((each) => Object.hasOwn(fields, each) || Object.hasOwn(given, each)),
    }
  })
  return inOrder(renames)
}

/** In `{ name: 'title', login: 'name' }`, `login` must come first, since it frees the name that the other takes. */
function inOrder(unordered: Renames): Renames {
  const [renames, ordered] = [[...unordered], [] as Rename[]]
  while (renames.length > 0) {
    const at = renames.findIndex(({ name }) => !renames.some(({ earlier }) => earlier.includes(name)))
    if (at < 0) {
      const names = renames.map(({ name }) => quote(name)).join(' and ')
      throw unclear(`exchanges the names ${names}`, 'whether that has been done')
    }
    ordered.push(...renames.splice(at, 1))
  }
  return ordered
}

function unclear(fault: string, question: string): Error {
  const advice = 'Raise the version, and move those values in a migration function'
  return invalidSchema(`The option "renamed" ${fault}, and a database's fields do not show ${question}. ${advice}`)
}

/** The names of the fields of one release. */
export type FieldNames = readonly string[]

/** What each renamed field is called among `names`, where that is clear. */
function namesAmong(renames: Renames, names: FieldNames): Map<Rename, string> {
  const [free, found] = [new Set(names), new Map<Rename, string>()]
  for (const rename of renames) {
    const present = [rename.name, ...rename.earlier].filter((name) => free.has(name))
    // With `{ login: 'name' }`, a release that has both names means another field by `name`.
    const own = present.length > 1 ? present.filter((name) => !rename.reused.includes(name)) : present
    const name = own.includes(rename.name) ? rename.name : own.length === 1 ? own[0] : undefined
    if (name === undefined) continue
    found.set(rename, name)
    free.delete(name)
  }
  return found
}

/**
 * What each of the fields `from` is called among `to`. A field keeps its name wherever that is not clear.
 *
 * `past` has the fields of the releases up to `from`. With `{ login: 'name' }`, if one of them had `login` already, then
 * `name` in `from` is the field that took the name later. That holds even if `from` lacks `login`.
 */
export function matchFields(
  renames: Renames,
  from: FieldNames,
  to: FieldNames,
  past: readonly FieldNames[],
): Map<string, string> {
  const [targets, earlier] = [namesAmong(renames, to), past.map((names) => namesAmong(renames, names))]
  const wasRenamedBefore = (rename: Rename, name: string): boolean =>
    rename.reused.includes(name) && earlier.some((names) => names.get(rename) === rename.name)
  const matches = new Map(from.map((name) => [name, name]))
  const taken = new Set(from)
  for (const [rename, name] of namesAmong(renames, from)) {
    const target = targets.get(rename)
    if (target === undefined || taken.has(target) || wasRenamedBefore(rename, name)) continue
    matches.set(name, target)
    taken.add(target)
    taken.delete(name)
  }
  return matches
}
