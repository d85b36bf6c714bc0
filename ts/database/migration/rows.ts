import { type ErrorCode, PulkaError } from '../../base/errors.js'
import { dropPromise } from '../../base/synchronous.js'
import { quote, show, showKey, tagOf } from '../../base/values.js'
import { warn } from '../../base/warnings.js'
import { withoutChecks } from '../../codecs/bincode/checks.js'
import { toPulkaError } from '../../codecs/fault.js'
import type { EntityDefinition } from '../../entity/definition.js'
import { keyIn } from '../../entity/key-fields.js'
import { definitionOf, entityCodecOf } from '../../entity/lookup.js'
import type { EntityClass } from '../../entity/types.js'
import type { Encoder } from '../../interfaces/frames.js'
import { bytesOf, type Scratch } from '../../native/scratch.js'
import { fieldNames } from '../../operations/catalog.js'
import type { Rewrite } from './plan.js'
import { namesAfter } from './steps.js'
import { UndefinedFields } from './undefined-fields.js'

interface Place {
  readonly store: string
  readonly key: unknown
  readonly version: number
}

function failedAt({ store, key, version }: Place): string {
  return `The migration of ${quote(store)} to version ${version} failed at the key ${showKey(key)}`
}

/** The codes with which the core refuses a row. */
const ROW_REFUSALS: readonly ErrorCode[] = ['DUPLICATE_KEY', 'UNIQUE_VIOLATION', 'INTEGRITY', 'LIMIT_EXCEEDED']

function withPlace(error: PulkaError, place: Place): PulkaError {
  return new PulkaError(error.code, `${failedAt(place)}. ${error.message}`, { ...error, ...place })
}

/** Adds the version to the core's refusal of a row of one of the declared stores. */
export function withVersion(error: unknown, entities: readonly EntityClass[]): unknown {
  if (!(error instanceof PulkaError) || !ROW_REFUSALS.includes(error.code) || error.key === undefined) return error
  const definition = entities.map(definitionOf).find(({ name }) => name === error.store)
  return definition ? withPlace(error, { store: definition.name, key: error.key, version: definition.version }) : error
}

/** Takes the rows of one store through its steps, and tells where that goes wrong. */
export class RowMigration {
  readonly #rewrite: Rewrite
  readonly #codec: Encoder<unknown>
  readonly #definition: EntityDefinition
  /** For each step that is a function of the user's. */
  readonly #undefinedFields: readonly (UndefinedFields | undefined)[]

  constructor(rewrite: Rewrite) {
    const { entity, stored, steps } = rewrite
    this.#rewrite = rewrite
    // An automatic change has checked the values that it changes, and the others are as they were stored.
    const codec = entityCodecOf(entity)
    this.#codec = steps.every((step) => step.isAutomatic) ? withoutChecks(codec) : codec
    this.#definition = definitionOf(entity)
    // Leaving out a field that is both stored and declared erases it, just as `undefined` does.
    const { fields } = this.#definition
    const names = namesAfter(stored, this.#definition, fields)
    const kept = [...names.keys()].filter((name) => names.get(name) === name && Object.hasOwn(fields, name))
    const lastFunction = steps.findLastIndex((step) => !step.isAutomatic)
    this.#undefinedFields = steps.map(({ isAutomatic }, at) =>
      isAutomatic ? undefined : new UndefinedFields(at === lastFunction ? kept : []),
    )
  }

  /** Adds the new value for an old one. */
  write(scratch: Scratch, old: unknown): void {
    const { stored, steps } = this.#rewrite
    const key = keyIn(stored.key, old)
    let value = old
    for (let at = 0; at < steps.length; at++) {
      const { convert, version, isAutomatic } = steps[at]
      try {
        value = convert(value)
      } catch (caught) {
        const thrown = toPulkaError(caught, 'value', this.#definition.name)
        if (isAutomatic && thrown instanceof PulkaError) throw withPlace(thrown, { store: stored.name, key, version })
        throw this.#passOn(thrown, key, version)
      }
      if (typeof value !== 'object' || value === null || tagOf(value) === 'Promise')
        throw this.#noFields(value, key, version)
      this.#undefinedFields[at]?.add(value)
    }
    try {
      scratch.frame(this.#codec, value)
      // Check the new key here: the core would refuse one that is too long, but could not name the row.
      const { keyCodec, key: keyFields } = this.#definition
      const newKey = keyIn(keyFields, value)
      if (newKey !== key && ![newKey].flat().includes(undefined)) bytesOf((unused) => keyCodec.write(unused, newKey))
    } catch (error) {
      if (!(error instanceof PulkaError)) throw this.#passOn(error, key, this.#definition.version)
      throw withPlace(error, { store: stored.name, key, version: this.#definition.version })
    }
  }

  /** What the user's code threw is rethrown unchanged, so a warning gives the store, key and version. */
  #passOn(thrown: unknown, key: unknown, version: number): unknown {
    const place = failedAt({ store: this.#rewrite.stored.name, key, version })
    warn('PULKA_MIGRATION_FAILED', `${place}, where your code threw. Nothing has changed. Have it handle that entity`)
    return thrown
  }

  #noFields(value: unknown, key: unknown, version: number): PulkaError {
    const store = this.#rewrite.stored.name
    const got = dropPromise(value) ? 'a promise' : show(value)
    const message = `Migration ${version} of ${quote(store)} must return the new fields, not ${got}`
    return withPlace(new PulkaError('INVALID_VALUE', message), { store, key, version })
  }

  /** For when the migration has been committed. */
  warnOfUndefinedFields(): void {
    const { stored, steps } = this.#rewrite
    const firstSteps = new Map<string, number>()
    steps.forEach(({ version }, at) => {
      for (const path of this.#undefinedFields[at]?.paths() ?? []) firstSteps.set(path, firstSteps.get(path) ?? version)
    })
    if (firstSteps.size === 0) return
    const fields = [...firstSteps].map(([path, version]) => `${path} (version ${version})`).join(', ')
    warn(
      'PULKA_MIGRATION_UNDEFINED',
      `The migration of ${quote(stored.name)} gave undefined in every row for ${fields}. ` +
        `The stored fields were ${fieldNames(stored.shape).map(quote).join(', ')}. If a name is mistyped or left out, ` +
        'correct it and migrate a backup: the old values are gone. If it is meant, give null or the default instead',
    )
  }
}
