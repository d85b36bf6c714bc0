import type { Registry, StoreHandle } from '../../access/registry.js'
import { checkIterable } from '../../base/arguments.js'
import { PulkaError } from '../../base/errors.js'
import { show } from '../../base/values.js'
import type { Database } from '../../database/database.js'
import type { EntityClass } from '../../entity/types.js'
import { describe } from '../../schema/shape/describe.js'
import { type Greeting, PROTOCOL } from '../protocol.js'

/** The stores that one port may use. */
export class Grants {
  readonly db: Database
  readonly #readable = new Map<string, StoreHandle>()
  readonly #writable = new Set<string>()

  constructor(db: Database, registry: Registry, read: Iterable<EntityClass>, write: Iterable<EntityClass>) {
    this.db = db
    const add = (entity: EntityClass): string => {
      const handle = registry.bind(entity)
      this.#readable.set(handle.definition.name, handle)
      return handle.definition.name
    }
    for (const entity of checkIterable('read', read)) add(entity)
    for (const entity of checkIterable('write', write)) this.#writable.add(add(entity))
  }

  greeting(): Greeting {
    const stores = [...this.#readable].map(([name, { definition }]) => ({
      name,
      key: definition.key,
      shape: describe(definition.schema),
    }))
    return { protocol: PROTOCOL, stores }
  }

  canRead(store: string): boolean {
    return this.#readable.has(store)
  }

  canWrite(store: string): boolean {
    return this.#writable.has(store)
  }

  /** The refusal is the same whether or not the store exists. */
  readable(store: string): StoreHandle {
    const handle = this.#readable.get(store)
    if (handle === undefined) throw new PulkaError('FORBIDDEN', `The store ${show(store)} is not served`, { store })
    return handle
  }

  writable(store: string): StoreHandle {
    const handle = this.readable(store)
    if (this.canWrite(store)) return handle
    throw new PulkaError('FORBIDDEN', `The store ${show(store)} is served for reading only`, { store })
  }

  /**
   * Refuses a call that affected other stores than it named, as a cascade can. The error names no store that is not
   * served.
   */
  checkReach(stores: Iterable<string>, need: 'readable' | 'writable'): void {
    for (const store of stores) {
      if (!this.canRead(store)) throw new PulkaError('FORBIDDEN', 'This would reach a store that is not served')
      this[need](store)
    }
  }
}
