import { PulkaError } from '../../../base/errors.js'
import { show } from '../../../base/values.js'
import { describe } from '../../../codecs/shape/describe.js'
import type { Database } from '../../../database/database.js'
import type { Internals } from '../../../database/internals.js'
import type { Granted } from '../../../interfaces/grants.js'
import type { StoreHandle } from '../../../operations/registry.js'
import type { Greeting } from '../protocol.js'
import { PROTOCOL } from '../version.js'

/** The core keeps a little for each tree and each setting of its expiry, until the database closes. */
const MAX_TREE_USES = 10_000

export type Access = 'read' | 'write'

/** What only pulka itself grants, to a process of the same user. */
export interface Privileges {
  /** The access to the trees that no list names. */
  readonly otherTrees?: Access
  /** Whether the lists name every store, so that the client may act on the whole database. */
  readonly isWhole?: boolean
  /** Whether the client is told the details of a failure of the disk or of a class. */
  readonly isTrusted?: boolean
}

/** The stores and trees that one port may use. */
export class Grants {
  readonly #stores = new Map<string, readonly [StoreHandle, Access]>()
  readonly #trees = new Map<string, Access>()
  readonly #treeUses = new Set<string>()
  readonly onError: Granted['onError']

  constructor(
    readonly db: Database,
    readonly internals: Internals,
    granted: Granted,
    readonly privileges: Privileges = {},
  ) {
    this.onError = granted.onError
    for (const access of ['read', 'write'] as const) {
      for (const one of granted[access]) {
        const found = internals.resolve(one)
        if (typeof found === 'string') this.#trees.set(found, access)
        else this.#stores.set(found.definition.name, [found, access])
      }
    }
  }

  greeting(): Greeting {
    const stores = [...this.#stores].map(([name, [{ definition }]]) => ({
      name,
      key: definition.key,
      shape: describe(definition.schema),
    }))
    return { protocol: PROTOCOL, stores }
  }

  canRead(store: string): boolean {
    return this.#stores.has(store)
  }

  canWrite(store: string): boolean {
    return this.#stores.get(store)?.[1] === 'write'
  }

  readable(store: string): StoreHandle {
    const granted = this.#stores.get(store)
    if (granted === undefined) throw refusal('store', store, undefined)
    return granted[0]
  }

  writable(store: string): StoreHandle {
    const handle = this.readable(store)
    if (this.canWrite(store)) return handle
    throw refusal('store', store, 'read')
  }

  treeAccess(tree: string): Access | undefined {
    return this.#trees.get(tree) ?? this.privileges.otherTrees
  }

  /** Refuses a tree that is not granted. `expiry` is the option that it is about to be opened with. */
  useTree(tree: string, need: Access, expiry?: object): void {
    const access = this.treeAccess(tree)
    if (access !== need && access !== 'write') throw refusal('tree', tree, access)
    const use = JSON.stringify([tree, expiry])
    if (this.#treeUses.size >= MAX_TREE_USES && !this.#treeUses.has(use)) throw exceeded(MAX_TREE_USES, 'trees in use')
    this.#treeUses.add(use)
  }

  treeNames(): string[] {
    return this.db.treeNames().filter((tree) => this.treeAccess(tree) !== undefined)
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

export function exceeded(limit: number, what: string): PulkaError {
  return new PulkaError('LIMIT_EXCEEDED', `A client may have ${limit} ${what}`, { limit })
}

/** It is the same whether or not the store or the tree exists. */
function refusal(kind: 'store' | 'tree', name: string, access: Access | undefined): PulkaError {
  const state = access === undefined ? 'is not served' : 'is served for reading only'
  return new PulkaError('FORBIDDEN', `The ${kind} ${show(name)} ${state}`, { [kind]: name })
}
