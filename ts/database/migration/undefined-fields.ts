import { tagOf } from '../../base/values.js'
import { formatPath } from '../../codecs/fault.js'

/** New fields are looked for in only this many rows. Later rows only show that a known field has a value. */
const SAMPLE_ROWS = 100
const DEEPEST = 5
/** Stands in a path for any item of a list. */
const ITEM = 0

class Field {
  isUndefined = false
  hasValue = false
  readonly inner = new Map<string | typeof ITEM, Field>()
}

/** Finds the fields, at any depth, that one migration function gives as `undefined` in every row. */
export class UndefinedFields {
  readonly #root = new Field()
  #rows = 0
  #isSettled = false

  /** Leaving out one of `expected` counts as giving `undefined`. */
  constructor(expected: readonly string[]) {
    for (const name of expected) this.#root.inner.set(name, Object.assign(new Field(), { isUndefined: true }))
  }

  add(row: object): void {
    if (this.#isSettled) return
    this.#note(this.#root, row, 0)
    if (++this.#rows % SAMPLE_ROWS === 0) this.#isSettled = this.paths().length === 0
  }

  #note(field: Field, value: unknown, depth: number): void {
    if (value === undefined) field.isUndefined = true
    else field.hasValue = true
    if (typeof value !== 'object' || depth === DEEPEST) return
    const noteInner = (name: string | typeof ITEM, item: unknown): void => {
      if (this.#rows < SAMPLE_ROWS && !field.inner.has(name)) field.inner.set(name, new Field())
      const inner = field.inner.get(name)
      if (inner) this.#note(inner, item, depth + 1)
    }
    if (Array.isArray(value)) {
      for (const item of value) noteInner(ITEM, item)
    } else if (tagOf(value) === 'Object') {
      // A field may be inherited, or a getter.
      const names = new Set([...Object.keys(value as object), ...(depth === 0 ? field.inner.keys() : [])])
      for (const name of names) noteInner(name, Reflect.get(value as object, name))
    }
  }

  /** Such as `text` and `tags[0].label`. */
  paths(): string[] {
    const within = (field: Field, path: (string | number)[]): string[] =>
      field.isUndefined && !field.hasValue
        ? [formatPath(path)]
        : [...field.inner].flatMap(([name, inner]) => within(inner, [...path, name]))
    return this.#rows === 0 ? [] : within(this.#root, [])
  }
}
