import { badArgument } from '../../base/arguments.js'
import { PulkaError } from '../../base/errors.js'
import type { Writer } from '../../codecs/bytes/writer.js'
import { codecOf } from '../../codecs/codec.js'
import { describe, schemaFromShape } from '../../codecs/shape/describe.js'
import type { Shape } from '../../codecs/shape/shape.js'
import { checkBounds } from '../../interfaces/bounds.js'
import type { Encoder } from '../../interfaces/frames.js'
import { isBounds } from '../../interfaces/query/mistakes.js'
import type { Scratch } from '../../native/scratch.js'
import { OperatorTag } from '../../native/tags.js'
import { fieldShape, type StoredIndex } from '../catalog.js'
import type { StoreHandle } from '../registry.js'
import { ONE_BOUND, writeBounds } from './bounds.js'

/** Encodes the values of one index as bincode. The core turns that into the index's own order. */
class IndexCodec implements Encoder<unknown> {
  readonly #parts: Encoder<unknown>[]
  readonly #endsInText: boolean
  readonly #what: string
  readonly #facts: Record<string, unknown>

  constructor({ definition }: StoreHandle, index: StoredIndex) {
    const entity = describe(definition.schema)
    const shapes = index.fields
      .map((field) => fieldShape(entity, field))
      .map((shape) => (index.each ? inner(shape) : shape))
    this.#parts = shapes.map((shape) => codecOf(schemaFromShape(shape)))
    const last = shapes[shapes.length - 1]
    const [leaf] = typeof last[0] === 'object' && 'option' in last[0] ? inner(last) : last
    this.#endsInText = leaf === 'string' || leaf === 'bytes'
    this.#what = `A value for the index ${JSON.stringify(index.name)} of ${JSON.stringify(definition.name)}`
    this.#facts = { store: definition.name, index: index.name }
  }

  /** A compound index takes its leading fields as a list, and its first field alone. */
  #fields(value: unknown): readonly unknown[] {
    if (this.#parts.length === 1 || !Array.isArray(value)) return [value]
    if (value.length > 0 && value.length <= this.#parts.length) return value
    throw badArgument(this.#what, `a list of 1 to ${this.#parts.length} fields`, value)
  }

  /** A prefix matches the start of a last string or bytes, and any other field exactly. */
  isStartOfText(prefix: unknown): boolean {
    const fields = this.#fields(prefix)
    return this.#endsInText && fields.length === this.#parts.length && fields[fields.length - 1] !== null
  }

  write(writer: Writer, value: unknown): void {
    const fields = this.#fields(value)
    for (let at = 0; at < fields.length; at++) {
      if (fields[at] === undefined) throw badArgument(this.#what, 'given', undefined)
      try {
        this.#parts[at].write(writer, fields[at])
      } catch (error) {
        if (!(error instanceof PulkaError)) throw error
        throw new PulkaError(error.code, `${this.#what} does not fit it. ${error.message}`, {
          ...error,
          ...this.#facts,
        })
      }
    }
  }
}

/** The shape inside an option, a list, a set or an array. */
function inner(shape: Shape): Shape {
  const [item] = Object.values(shape[0]).flat() as number[]
  return [shape[item], ...shape.slice(1)]
}

const codecs = new WeakMap<StoredIndex, IndexCodec>()

export function writeIndexBounds(scratch: Scratch, handle: StoreHandle, index: StoredIndex, wanted: unknown): void {
  const codec = codecs.get(index) ?? new IndexCodec(handle, index)
  if (!codecs.has(index)) codecs.set(index, codec)
  const write = (operator: number, value: unknown): void => {
    scratch.u8(operator === OperatorTag.prefix && !codec.isStartOfText(value) ? OperatorTag.equal : operator)
    scratch.frame(codec, value)
  }
  if (isBounds(wanted)) {
    writeBounds(scratch, checkBounds('where', wanted), write)
  } else {
    scratch.u8(ONE_BOUND)
    write(OperatorTag.equal, wanted)
  }
}
