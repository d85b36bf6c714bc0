import { keepRaw } from '../base/reactivity.js'
import type { CodecLike, Database, InputOfCodec, OutputOfCodec, Tree } from '../index.js'
import { PulkaError, t } from '../schema.js'
import { Occupancy } from './occupancy.js'
import { readOptions, type StoreOptions } from './options.js'

type Place<Position> = readonly [range: string, position: Position]

/**
 * Hands out the numbered positions of named ranges, lowest first: addresses, ports, seats.
 *
 * @example
 * import { RangeStore } from 'pulka/stores'
 *
 * const pools = new RangeStore(db)
 * pools.define('addresses', 256)
 * const position = pools.assign('addresses', 'printer')
 */
export class RangeStore<V extends CodecLike = typeof t.string> {
  static {
    keepRaw(RangeStore)
  }

  readonly #db: Database
  readonly #sizes: Tree<string, bigint, string, number | bigint>
  readonly #values: Tree<Place<bigint>, OutputOfCodec<V>, Place<number>, InputOfCodec<V>>
  readonly #occupancy: Occupancy

  /** Opens the store's trees in a database, creating them if need be. */
  constructor(db: Database, options?: StoreOptions<V>) {
    const { name, value } = readOptions(db, options, 'ranges')
    this.#db = db
    this.#values = db.tree(`${name}/values`, { key: t.tuple(t.string, t.u64), value })
    this.#sizes = db.tree(`${name}/sizes`, { key: t.string, value: t.u64 })
    this.#occupancy = new Occupancy(db, `${name}/taken`)
  }

  /**
   * Makes a range of the positions from 0 to `size - 1`. A range that exists keeps what is assigned
   * and takes the new size, unless that would cut off an assigned position.
   *
   * @example
   * import { RangeStore } from 'pulka/stores'
   *
   * new RangeStore(db).define('ports', 65_536)
   */
  define(range: string, size: number): void {
    if (!Number.isSafeInteger(size) || size < 1) {
      throw new PulkaError('INVALID_VALUE', 'The size of a range must be a whole number, 1 or more', { range })
    }
    this.#db.transaction(() => {
      const before = Number(this.#sizes.get(range) ?? 0)
      if (before === size) return
      const [beyond] = this.#values.range({ gte: [range, size], lt: [range, before], limit: 1 })
      if (beyond !== undefined) {
        const position = Number(beyond[0][1])
        const message = `The range ${JSON.stringify(range)} cannot shrink to ${size}: position ${position} is assigned`
        throw new PulkaError('INVALID_VALUE', message, { range, size, position })
      }
      this.#sizes.insert(range, size)
    })
  }

  /**
   * Puts a value in the lowest free position, and returns that position. It takes logarithmic time
   * however full the range is. `RANGE_FULL` if none is free.
   *
   * @example
   * import { RangeStore } from 'pulka/stores'
   *
   * const port = new RangeStore(db).assign('ports', 'mail')
   */
  assign(range: string, value: InputOfCodec<V>): number {
    return this.#db.transaction(() => {
      const size = this.#sizeOf(range)
      const position = this.#occupancy.lowestFree(range, size)
      if (position === undefined) {
        const message = `All ${size} positions of the range ${JSON.stringify(range)} are assigned`
        throw new PulkaError('RANGE_FULL', message, { range, size })
      }
      this.#occupancy.mark(range, position, true)
      this.#values.insert([range, position], value)
      return position
    })
  }

  /**
   * The value at a position, or `undefined` if it is not assigned.
   *
   * @example
   * import { RangeStore } from 'pulka/stores'
   *
   * const service = new RangeStore(db).get('ports', 25)
   */
  get(range: string, position: number): OutputOfCodec<V> | undefined {
    this.#sizeOf(range)
    return this.#values.get([range, position])
  }

  /**
   * Frees a position, and returns whether it was assigned.
   *
   * @example
   * import { RangeStore } from 'pulka/stores'
   *
   * new RangeStore(db).release('ports', 25)
   */
  release(range: string, position: number): boolean {
    return this.#db.transaction(() => {
      this.#sizeOf(range)
      if (!this.#values.has([range, position])) return false
      this.#values.applyBatch([{ type: 'remove', key: [range, position] }])
      // The key's schema also takes a bigint.
      this.#occupancy.mark(range, Number(position), false)
      return true
    })
  }

  /**
   * The assigned positions with their values, lowest first.
   *
   * @example
   * import { RangeStore } from 'pulka/stores'
   *
   * for (const [port, service] of new RangeStore(db).entries('ports')) console.log(port, service)
   */
  entries(range: string): [position: number, value: OutputOfCodec<V>][] {
    const size = this.#sizeOf(range)
    const assigned = this.#values.range({ gte: [range, 0], lt: [range, size] })
    return Array.from(assigned, ([[, position], value]) => [Number(position), value])
  }

  #sizeOf(range: string): number {
    const size = this.#sizes.get(range)
    if (size !== undefined) return Number(size)
    throw new PulkaError('UNDEFINED_RANGE', `The range ${JSON.stringify(range)} is not defined`, { range })
  }
}
