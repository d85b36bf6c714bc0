import { isRecord, quote } from '../../base/values.js'
import type { Reader } from '../bytes/reader.js'
import { corrupt, mismatch, tooDeep, within } from '../fault.js'
import { MAX_DEPTH } from '../limits.js'
import type { Part } from './part.js'
import { readFlag } from './scalars.js'
import { undeclared } from './struct.js'

export function optionPart({ write, read }: Part): Part {
  return {
    write(w, value, depth) {
      if (value === null || value === undefined) {
        w.u8(0)
      } else {
        w.u8(1)
        write(w, value, depth)
      }
    },
    read: (r, depth) => (readFlag(r) ? read(r, depth) : null),
  }
}

const SHOWN_NAMES = 12

/** Finds the number of a variant by its name. */
function numbering(names: readonly string[]): (name: unknown) => number {
  const numbers = new Map<unknown, number>(names.map((name, at) => [name, at]))
  const expected = `one of ${names.slice(0, SHOWN_NAMES).map(quote).join(', ')}${names.length > SHOWN_NAMES ? '...' : ''}`
  return (name) => {
    const number = numbers.get(name)
    if (number === undefined) throw mismatch(expected, name)
    return number
  }
}

function readNumber(r: Reader, count: number): number {
  const number = r.view.getUint32(r.take(4), true)
  if (number >= count) throw corrupt(`there is no variant number ${number}`)
  return number
}

export function enumPart(names: readonly string[]): Part {
  const numberOf = numbering(names)
  return {
    write: (w, value) => w.u32(numberOf(value)),
    read: (r) => names[readNumber(r, names.length)],
  }
}

/** An enum with data. `isUnit` says which variants have no data, so that their `value` may be left out. */
export function unionPart(names: readonly string[], parts: readonly Part[], isUnit: readonly boolean[]): Part {
  const numberOf = numbering(names)
  return {
    write(w, given, depth) {
      if (!isRecord(given)) throw mismatch('an object with a type and a value', given)
      if (depth >= MAX_DEPTH) throw tooDeep()
      let step = 'type'
      try {
        const number = numberOf(given.type)
        w.u32(number)
        step = 'value'
        const { value } = given
        if (value !== undefined || !isUnit[number]) parts[number].write(w, value, depth + 1)
      } catch (error) {
        throw within(error, step)
      }
      for (const name in given) {
        if (name !== 'type' && name !== 'value' && Object.hasOwn(given, name)) throw undeclared(name)
      }
    },
    read(r, depth) {
      if (depth >= MAX_DEPTH) throw tooDeep()
      const number = readNumber(r, names.length)
      try {
        return { type: names[number], value: parts[number].read(r, depth + 1) }
      } catch (error) {
        throw within(error, 'value')
      }
    },
  }
}
