import { isRecord, isWellFormed, quote, show, tagOf } from '../base/values.js'
import { invalidSchema } from './fault.js'
import { isSchema, requireSchema } from './schema.js'
import type { Members } from './types.js'

type Noun = 'field' | 'variant'

export function checkMemberName(name: unknown, noun: Noun): string {
  if (typeof name === 'string' && isWellFormed(name)) return name
  throw invalidSchema(`A ${noun} name must be a string without a lone surrogate, but is ${show(name)}`)
}

/** The entries of an object of schemas, refusing the names whose place or meaning JavaScript would change. */
export function membersOf(object: unknown, noun: Noun): Members {
  // In a literal, `__proto__: t.u8` makes no property: it sets the prototype.
  if (isRecord(object) && (Object.hasOwn(object, '__proto__') || isSchema(Object.getPrototypeOf(object)))) {
    throw invalidSchema(`A ${noun} cannot be named "__proto__": JavaScript takes that for an object's prototype`)
  }
  if (!isRecord(object) || tagOf(object) !== 'Object' || isSchema(object)) {
    const given = isSchema(object) ? 'a schema' : show(object)
    throw invalidSchema(`The ${noun}s must be an object of schemas, such as { name: t.string }, but are ${given}`)
  }
  for (const symbol of Object.getOwnPropertySymbols(object)) checkMemberName(symbol, noun)
  return Object.entries(object).map(([name, schema]) => {
    if (/^(0|[1-9]\d*)$/.test(name)) {
      throw invalidSchema(`A ${noun} cannot be named ${quote(name)}: JavaScript reorders names that are integers`)
    }
    return [checkMemberName(name, noun), requireSchema(schema, `The ${noun} ${quote(name)}`)]
  })
}
