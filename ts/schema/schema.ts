import { keepRaw } from '../reactivity.js'
import { partOf } from './bincode/plan.js'
import { roundTrip } from './bincode/value.js'
import { Fault, formatPath, invalidSchema } from './fault.js'
import { hasLazy, type SchemaNode } from './node.js'
import { showSecondCopy } from './second-copy.js'
import { type StandardProps, standardProps } from './standard.js'
import type { Input } from './types.js'
import { show } from './values.js'

// No private field: an entity's type holds a schema, and must fit again once Vue's `ref` has mapped its members.
const standards = new WeakMap<Schema, unknown>()

/**
 * The type of a stored value. Build one with {@link t}.
 *
 * `T` is what is read and `In` is what may be written; left out, that is `T` too. `Form` lets the
 * compiler tell apart types that JavaScript does not, such as `u16` and `u32`.
 *
 * @example
 * import type { Schema } from 'pulka'
 * interface Folder { name: string; folders: Folder[] }
 * const folder: Schema<Folder> = t.struct({ name: t.string, folders: t.vec(t.lazy(() => folder)) })
 */
export class Schema<out T = unknown, out In = unknown, out Form = unknown> {
  static {
    keepRaw(Schema)
  }

  /** For inference only. */
  declare readonly '~types': { readonly output: T; readonly input: In; readonly form: Form }
  /** @internal */
  readonly node: SchemaNode

  /** @internal */
  constructor(node: SchemaNode) {
    this.node = node
  }

  /** The Standard Schema interface. */
  get '~standard'(): StandardProps<In, T> {
    if (!standards.has(this))
      standards.set(
        this,
        standardProps((value) => roundTrip(partOf(this), value)),
      )
    return standards.get(this) as StandardProps<In, T>
  }

  /**
   * The same type, which may be left out on input. A function is called for each use; any other value is copied.
   *
   * @example
   * t.struct({ tags: t.vec(t.string).default([]), created: t.date.default(() => new Date()) })
   */
  default<S extends Schema>(this: S, value: DefaultOf<S> | (() => DefaultOf<S>)): Schema<T, Input<S> | undefined, Form>
  default(value: unknown): Schema {
    const fresh = typeof value === 'function' ? (value as () => unknown) : copier(this, value)
    return new Schema({ kind: 'default', inner: () => this, fresh })
  }
}

type DefaultOf<S extends Schema> = Exclude<Input<S>, undefined>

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

/** @internal */
export function isSchema(value: unknown): value is Schema {
  return value instanceof Schema
}

/** @internal */
export function requireSchema(value: unknown, what: string): Schema {
  if (isSchema(value)) return value
  throw invalidSchema(
    `${what} must be a schema, such as t.string, but is ${showSecondCopy(value, 'a schema') ?? show(value)}`,
  )
}
