import { timeOf } from '../../base/values.js'
import type { Reader } from '../bytes/reader.js'
import type { Writer } from '../bytes/writer.js'
import { corrupt, type Fault, mismatch } from '../fault.js'
import { MAX_TIME } from '../limits.js'
import type { Part } from './part.js'

const TWO_32 = 2 ** 32

function notInteger(kind: string, value: unknown): Fault {
  const bits = BigInt(kind.slice(1))
  const [min, max] = kind[0] === 'u' ? [0n, (1n << bits) - 1n] : [-(1n << (bits - 1n)), (1n << (bits - 1n)) - 1n]
  return mismatch(`${bits > 32n ? 'a bigint or a safe integer' : 'an integer'} from ${min} to ${max} (${kind})`, value)
}

function write16(w: Writer, value: number): void {
  w.reserve(2)
  w.view.setUint16(w.pos, value, true)
  w.pos += 2
}

/** A safe integer in eight bytes, without making a bigint. */
function writeSafe(w: Writer, value: number): void {
  w.reserve(8)
  w.view.setUint32(w.pos, value >>> 0, true)
  w.view.setInt32(w.pos + 4, Math.floor(value / TWO_32), true)
  w.pos += 8
}

/** The low 64 bits. */
function write64(w: Writer, value: bigint): void {
  w.reserve(8)
  w.view.setBigUint64(w.pos, value, true)
  w.pos += 8
}

/** `wrap` is `BigInt.asUintN` or `asIntN`. A value is in range if that leaves it as it is. */
function part128(kind: 'u128' | 'i128', wrap: (bits: number, value: bigint) => bigint): Part {
  return {
    write(w, value) {
      const big = Number.isSafeInteger(value) ? BigInt(value as number) : value
      if (typeof big !== 'bigint' || wrap(128, big) !== big) throw notInteger(kind, value)
      write64(w, big)
      write64(w, big >> 64n)
    },
    read(r) {
      const at = r.take(16)
      return wrap(128, (r.view.getBigUint64(at + 8, true) << 64n) | r.view.getBigUint64(at, true))
    },
  }
}

/** An `i64` as the nearest number. */
function readAsNumber(r: Reader): number {
  const at = r.take(8)
  return r.view.getInt32(at + 4, true) * TWO_32 + r.view.getUint32(at, true)
}

function readDate(r: Reader): Date {
  const time = readAsNumber(r)
  if (Math.abs(time) > MAX_TIME) throw corrupt('a date is outside the range of Date')
  return new Date(time)
}

// Each is written out, since V8 optimises the functions of one factory together, which would make them all slower.
// An integer is in range if cutting it to its type's bits leaves it as it is.
export const numbers = {
  u8: {
    write(w, value) {
      if (typeof value !== 'number' || (value & 0xff) !== value) throw notInteger('u8', value)
      w.u8(value)
    },
    read: (r) => r.bytes[r.take(1)],
  },
  i8: {
    write(w, value) {
      if (typeof value !== 'number' || (value << 24) >> 24 !== value) throw notInteger('i8', value)
      w.u8(value)
    },
    read: (r) => r.view.getInt8(r.take(1)),
  },
  u16: {
    write(w, value) {
      if (typeof value !== 'number' || (value & 0xffff) !== value) throw notInteger('u16', value)
      write16(w, value)
    },
    read: (r) => r.view.getUint16(r.take(2), true),
  },
  i16: {
    write(w, value) {
      if (typeof value !== 'number' || (value << 16) >> 16 !== value) throw notInteger('i16', value)
      write16(w, value)
    },
    read: (r) => r.view.getInt16(r.take(2), true),
  },
  u32: {
    write(w, value) {
      if (typeof value !== 'number' || value >>> 0 !== value) throw notInteger('u32', value)
      w.u32(value)
    },
    read: (r) => r.view.getUint32(r.take(4), true),
  },
  i32: {
    write(w, value) {
      if (typeof value !== 'number' || (value | 0) !== value) throw notInteger('i32', value)
      w.u32(value)
    },
    read: (r) => r.view.getInt32(r.take(4), true),
  },
  u64: {
    write(w, value) {
      if (typeof value === 'bigint' && BigInt.asUintN(64, value) === value) write64(w, value)
      else if (Number.isSafeInteger(value) && (value as number) >= 0) writeSafe(w, value as number)
      else throw notInteger('u64', value)
    },
    read: (r) => r.view.getBigUint64(r.take(8), true),
  },
  i64: {
    write(w, value) {
      if (typeof value === 'bigint' && BigInt.asIntN(64, value) === value) write64(w, value)
      else if (Number.isSafeInteger(value)) writeSafe(w, value as number)
      else throw notInteger('i64', value)
    },
    read: (r) => r.view.getBigInt64(r.take(8), true),
  },
  int: {
    write(w, value) {
      if (!Number.isSafeInteger(value)) throw mismatch('a safe integer (int)', value)
      writeSafe(w, value as number)
    },
    read(r) {
      const value = readAsNumber(r)
      if (!Number.isSafeInteger(value)) throw corrupt('an int is not a safe integer')
      return value
    },
  },
  u128: part128('u128', BigInt.asUintN),
  i128: part128('i128', BigInt.asIntN),
  f32: {
    write(w, value) {
      if (typeof value !== 'number' || Number.isFinite(value) !== Number.isFinite(Math.fround(value))) {
        throw mismatch('a number in the range of f32', value)
      }
      w.reserve(4)
      // Engines differ in the bits of NaN, and equal values must have equal bytes.
      if (Number.isNaN(value)) w.view.setUint32(w.pos, 0x7fc00000, true)
      else w.view.setFloat32(w.pos, value, true)
      w.pos += 4
    },
    read: (r) => r.view.getFloat32(r.take(4), true),
  },
  f64: {
    write(w, value) {
      if (typeof value !== 'number') throw mismatch('a number (f64)', value)
      w.reserve(8)
      if (Number.isNaN(value)) w.view.setBigUint64(w.pos, 0x7ff8000000000000n, true)
      else w.view.setFloat64(w.pos, value, true)
      w.pos += 8
    },
    read: (r) => r.view.getFloat64(r.take(8), true),
  },
  date: {
    write(w, value) {
      const time = timeOf(value)
      if (Number.isNaN(time)) throw mismatch('a valid Date', value)
      writeSafe(w, time)
    },
    read: readDate,
  },
} satisfies Record<string, Part>
