import { keepRaw } from '../base/reactivity.js'
import { show, tagOf } from '../base/values.js'
import { partOf } from './bincode/compile.js'
import { roundTrip } from './bincode/value.js'
import { Fault, formatPath, invalidSchema } from './fault.js'
import { hasLazy, nameOf, typeOf } from './node.js'
import { showSecondCopy } from './second-copy.js'
import { type StandardProps, standardProps } from './standard.js'
import type { Collation, Schema, SchemaNode } from './types.js'
import { newUuid } from './uuid.js'

// Not a private field of the class: Vue's `ref` drops those from a type, and an entity's type, which holds a schema,
// would no longer match.
const standards = new WeakMap<Schema, StandardProps<unknown, unknown>>()

class BuiltSchema implements Schema {
  static {
    keepRaw(BuiltSchema)
  }

  declare readonly '~types': Schema['~types']

  constructor(readonly node: SchemaNode) {}

  get '~standard'(): StandardProps<unknown, unknown> {
    let standard = standards.get(this)
    if (standard === undefined) {
      standard = standardProps((value) => roundTrip(partOf(this), value))
      standards.set(this, standard)
    }
    return standard
  }

  default<Result extends Schema>(value: unknown): Result {
    const isConstant = typeof value !== 'function'
    const fresh = isConstant ? copier(this, value) : (value as () => unknown)
    return createSchema({ kind: 'default', inner: () => this, fresh, isConstant }) as Result
  }

  check<Result extends Schema>(test: (value: never) => unknown, expected = 'a value that passes its check'): Result {
    requireFunction(test, 'check')
    if (typeof expected !== 'string') {
      throw invalidSchema(`The second argument of check() must be text, such as 'at least 1', but is ${show(expected)}`)
    }
    const node = { kind: 'check', inner: () => this, test: test as (value: unknown) => unknown, expected } as const
    return createSchema(node) as Result
  }

  onUpdate<Result extends Schema>(fresh: () => unknown): Result {
    requireFunction(fresh, 'onUpdate')
    return createSchema({ kind: 'default', inner: () => this, fresh, isRenewed: true }) as Result
  }

  generated<Result extends Schema>(): Result {
    if (hasLazy(this) || typeOf(this).kind !== 'uuid') throw invalidSchema('Only t.uuid can be generated')
    return this.default(newUuid)
  }

  collate<Result extends Schema>(collation: Collation): Result {
    if (collation !== 'caseless' && collation !== 'natural') {
      throw invalidSchema(`A collation must be "caseless" or "natural", but is ${show(collation)}`)
    }
    return collated(this, collation) as Result
  }
}

function requireFunction(given: unknown, method: string): void {
  if (typeof given !== 'function') throw invalidSchema(`${method}() takes a function, but was given ${show(given)}`)
  if (tagOf(given).startsWith('Async')) throw invalidSchema(`The function of ${method}() cannot be asynchronous`)
}

function collated(schema: Schema, collation: Collation): Schema {
  const { node } = schema
  if (node.kind === 'string') return createSchema({ kind: 'string', collation })
  if ('item' in node) return createSchema({ ...node, item: collated(node.item, collation) })
  if (node.kind !== 'default' && node.kind !== 'check') {
    throw invalidSchema(`Only a string can have a collation, not ${hasLazy(schema) ? node.kind : nameOf(schema)}`)
  }
  const inner = collated(node.inner(), collation)
  return createSchema({ ...node, inner: () => inner })
}

export function createSchema(node: SchemaNode): Schema {
  return new BuiltSchema(node)
}

/** Checks a default and keeps a copy of it: now, or on first use where the schema is still being defined. */
function copier(schema: Schema, value: unknown): () => unknown {
  let isChecking = false
  const check = (): unknown => {
    if (isChecking) throw invalidSchema('Invalid default: it leaves out a field whose default is itself')
    isChecking = true
    try {
      return roundTrip(partOf(schema), value)
    } catch (error) {
      if (!(error instanceof Fault)) throw error
      const path = formatPath(error.path)
      throw invalidSchema(`Invalid default${path === '' ? '' : ` at ${path}`}: ${error.problem}`, { path })
    } finally {
      isChecking = false
    }
  }
  let kept = hasLazy(schema) ? undefined : check()
  return () => {
    if (kept === undefined) kept = check()
    return typeof kept === 'object' && kept !== null ? roundTrip(partOf(schema), kept) : kept
  }
}

export function isSchema(value: unknown): value is Schema {
  return value instanceof BuiltSchema
}

export function requireSchema(value: unknown, what: string): Schema {
  if (isSchema(value)) return value
  throw invalidSchema(
    `${what} must be a schema, such as t.string, but is ${showSecondCopy(value, 'a schema') ?? show(value)}`,
  )
}
