import { isPlainObject, quote, show } from '../base/values.js'
import { invalidSchema } from '../codecs/fault.js'

/** An object of options, refusing any that is not known: a misspelt one would be ignored in silence. */
export function readOptions(given: unknown, known: readonly string[], owner: string): Record<string, unknown> {
  if (given === undefined) return {}
  if (!isPlainObject(given)) throw invalidSchema(`The options of ${owner} must be an object, but are ${show(given)}`)
  const unknown = Object.keys(given).find((name) => !known.includes(name))
  if (unknown !== undefined) {
    throw invalidSchema(`There is no option ${quote(unknown)} for ${owner}. It takes ${known.join(', ')}`)
  }
  return given
}
