// What an entity says of its earlier releases: their names, and the migrations from their fields.
import { isPlainObject, quote, show } from '../base/values.js'
import { invalidSchema } from '../codecs/fault.js'
import { membersOf } from '../codecs/members.js'
import type { Fields, StructOutput } from '../codecs/types.js'
import type { TypedMigration } from './type-checks.js'
import type { Migration } from './types.js'

const startingFields = new WeakMap<Migration, Fields>()

/**
 * A migration that says which fields it starts from. Its function always gets exactly those, typed, however many releases
 * the user has skipped. Copy them from the last release that had the version before, with their defaults. The
 * compiler refuses a result that has a field which the entity has never had.
 *
 * @example
 * const migrations = { 2: migration({ id: t.u32, dollars: t.f64 }, (old) => ({ id: old.id, cents: Math.round(old.dollars * 100) })) }
 * Entity('price', { id: t.u32, cents: t.u32 }, { version: 2, migrations })
 */
export function migration<From extends Fields, Result extends object = object>(
  from: From,
  convert: (old: StructOutput<From>) => Result,
): TypedMigration<From, Result> {
  const fields = Object.fromEntries(membersOf(from, 'field'))
  if (typeof convert !== 'function') {
    throw invalidSchema(`The second argument of migration() must be a function, but is ${show(convert)}`)
  }
  const step: Migration = (old) => convert(old)
  startingFields.set(step, fields)
  return step
}

/** The fields that a step starts from. Only one that was made by {@link migration} declares them. */
export const fieldsBefore = (step: Migration): Fields | undefined => startingFields.get(step)

export function readMigrations(given: unknown, version: number): Record<number, Migration> {
  if (given === undefined) return {}
  if (!isPlainObject(given)) {
    throw invalidSchema(`The migrations must be an object, such as { 2: (old) => next }, but are ${show(given)}`)
  }
  const migrations = { ...given }
  for (const [target, step] of Object.entries(migrations)) {
    if (!/^[1-9]\d*$/.test(target) || Number(target) < 2 || Number(target) > version) {
      throw invalidSchema(
        `The migration ${quote(target)} would never run. Each is named for the version that it leads to, ` +
          `from 2 up to the entity's version, which is ${version}`,
      )
    }
    if (typeof step !== 'function') {
      throw invalidSchema(`The migration ${target} must be a function, but is ${show(step)}`)
    }
  }
  return migrations as Record<number, Migration>
}

/** `what` starts a sentence. */
export function readEarlierNames(given: unknown, current: string, what: string): string[] {
  const names: unknown[] = given === undefined ? [] : Array.isArray(given) ? [...given] : [given]
  if (!names.every((name) => typeof name === 'string')) {
    throw invalidSchema(`${what} must be an earlier name or a list of them, but is ${show(given)}`)
  }
  if (names.includes(current)) throw invalidSchema(`${what} has the present name, ${quote(current)}`)
  return [...new Set(names)]
}
