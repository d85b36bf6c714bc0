import { BOUNDS, type Bounds } from '../../interfaces/bounds.js'
import type { Encoder } from '../../interfaces/frames.js'
import type { Scratch } from '../../native/scratch.js'
import { OperatorTag } from '../../native/tags.js'

/** The count that starts a list of bounds, where it has only one. */
export const ONE_BOUND = 1

/** Writes the count of the bounds that are given, and has `write` add an operator and a frame for each. */
export function writeBounds(
  scratch: Scratch,
  bounds: Bounds<unknown>,
  write: (operator: number, value: unknown) => void,
): void {
  const countAt = scratch.pos
  scratch.u8(0)
  for (const name of BOUNDS) {
    const value = bounds[name]
    if (value === undefined) continue
    scratch.bytes[countAt]++
    write(OperatorTag[name], value)
  }
}

export function writeKeyBounds(
  scratch: Scratch,
  bounds: Bounds<unknown>,
  key: Encoder<unknown>,
  prefix: Encoder<unknown>,
): void {
  writeBounds(scratch, bounds, (operator, value) => {
    scratch.u8(operator)
    scratch.frame(operator === OperatorTag.prefix ? prefix : key, value)
  })
}
