import { basename } from 'node:path'
import { PulkaError } from '../../base/errors.js'
import { quote } from '../../base/values.js'
import type { Reached } from '../../remote/reach/reached.js'
import type { ModelInfo, Status } from '../common/protocol.js'
import { History } from './history.js'
import { Listings } from './listing/listings.js'
import { TreeListing } from './listing/tree-listing.js'
import { Table } from './table.js'

/** All that the studio holds for one connection to a database. */
export class Session {
  readonly reached: Reached
  readonly tables: readonly Table[]
  readonly listings = new Listings()
  readonly history = new History()
  /** The folder's format, as it was last read. */
  format: number | undefined
  readonly #trees = new Map<string, TreeListing>()
  #counts: (Pick<Status, 'stores' | 'trees'> & { commits: number }) | undefined

  constructor(reached: Reached) {
    this.reached = reached
    const tables = Array.from(reached.stores.values(), (store) => new Table(reached, store))
    this.tables = tables.sort((a, b) => a.name.localeCompare(b.name, 'en'))
  }

  table(store: string): Table {
    const table = this.tables.find(({ name }) => name === store)
    if (table) return table
    throw new PulkaError('NOT_FOUND', `There is no store ${quote(store)}`, { store })
  }

  /** The default tree goes by the empty name, which no other can have. */
  async tree(name: string): Promise<TreeListing> {
    const { client } = this.reached
    if (name !== '' && !(await client.treeNames()).includes(name))
      throw new PulkaError('NOT_FOUND', `There is no tree ${quote(name)}`)
    if (!this.#trees.has(name)) this.#trees.set(name, new TreeListing(client.tree(name || undefined)))
    return this.#trees.get(name)!
  }

  async describe(): Promise<Omit<ModelInfo, 'epoch' | 'mayWrite'>> {
    const { path, isShared, catalog } = this.reached
    const { layout, encrypted, format } = await this.reached.state()
    const stores = this.tables.map(({ info }) => info)
    return {
      name: basename(path),
      path,
      isShared,
      layout,
      isEncrypted: encrypted,
      format,
      stores,
      relations: catalog.relations,
    }
  }

  /** While nothing is committed, this asks the database for one number. */
  async status(): Promise<Omit<Status, 'epoch' | 'hasEnded'>> {
    const commits = await this.reached.commits()
    if (commits !== this.#counts?.commits) {
      const stores = await Promise.all(this.tables.map(async ({ name, all }) => [name, await all.count()] as const))
      const trees = (await this.reached.trees()).map(({ name, count }) => [name, count] as const)
      const unnamed = this.reached.isWhole ? await this.reached.client.tree().count() : 0
      this.#counts = { commits, stores, trees: unnamed > 0 ? [['', unnamed], ...trees] : trees }
    }
    const { stores, trees } = this.#counts
    // A listing may get a commit's events after the page has already read it, so those change the revision too.
    return { revision: commits + this.listings.eventCount, stores, trees, ...this.history.next }
  }

  close(): Promise<void> {
    this.listings.clear()
    return this.reached.close()
  }
}
