// The reads other than queries whose time grows with the data, as `live/detached/listings.rs` in the core takes them.

import { checkCount, checkFlag, checkOptions } from '../../base/arguments.js'
import { BOUNDS, type Bounds } from '../../interfaces/bounds.js'
import { readTreeSettings, type ScanOptions } from '../../interfaces/trees.js'
import type { Connection } from '../../native/connection.js'
import { bytesOf, type Scratch } from '../../native/scratch.js'
import { writeKeyBounds } from '../query/bounds.js'
import { type Registry, writeLocated } from '../registry.js'

/** A read for `Lane.list`. Its reply is frames. */
export interface Listing {
  readonly connection: Connection
  readonly request: Uint8Array
  /** Whether it can give up after a number of rows, and so may be tried on this thread. */
  readonly keepsToBudget: boolean
}

function writeText(scratch: Scratch, text: string): void {
  const bytes = Buffer.from(text)
  scratch.u32(bytes.length)
  scratch.raw(bytes)
}

function writeNumber(scratch: Scratch, number: number): void {
  scratch.reserve(8)
  scratch.view.setFloat64(scratch.pos, number, true)
  scratch.pos += 8
}

export class Listings {
  constructor(
    readonly connection: Connection,
    readonly registry: Registry,
  ) {}

  /** For `links`, a frame has the JSON of a link. For `planRemoval`, that of an entity or of a blocker. */
  ofEntities(name: 'links' | 'planRemoval', entities: readonly unknown[]): Listing {
    return this.#listing(name, (scratch) => {
      for (const entity of entities) writeLocated(scratch, this.registry.locate(entity))
    })
  }

  /** On a tree of bytes. The frames are keys and values by turns, keys, or one `f64`. Only `range` has options. */
  ofTree(name: 'range' | 'expired' | 'count', tree: string, options?: Bounds<unknown> & ScanOptions): Listing {
    return this.#listing(name, (scratch) => {
      const { key, prefix } = readTreeSettings(tree, undefined)
      writeText(scratch, tree)
      writeNumber(scratch, Date.now())
      if (name !== 'range') return
      const { reverse, limit = Infinity, ...bounds } = checkOptions(name, options, [...BOUNDS, 'reverse', 'limit'])
      writeNumber(scratch, checkCount('A limit', limit))
      scratch.u8(Number(checkFlag('reverse', reverse)))
      writeKeyBounds(scratch, bounds, key, prefix)
    })
  }

  #listing(name: string, writeArguments: (scratch: Scratch) => void): Listing {
    const request = bytesOf((scratch) => {
      writeText(scratch, name)
      writeArguments(scratch)
    })
    return { connection: this.connection, request, keepsToBudget: name !== 'planRemoval' }
  }
}
