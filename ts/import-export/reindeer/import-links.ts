import { spellBytes } from '../../base/bytes.js'
import { PulkaError } from '../../base/errors.js'
import { quote } from '../../base/values.js'
import { jsonWriter } from '../../codecs/serde/write-value.js'
import { keyIn } from '../../entity/key-fields.js'
import type { DeleteBehaviour } from '../../entity/relations.js'
import type { EntityId, Link } from '../../interfaces/reports.js'
import type { Connection } from '../../native/connection.js'
import { pace } from '../../native/pace.js'
import type { BulkWrite } from '../../operations/bulk-write.js'
import { hasEntity } from '../../operations/entities.js'
import { EVERYTHING } from '../../operations/query/plan.js'
import { stream } from '../../operations/query/run.js'
import type { Located, StoreHandle } from '../../operations/registry.js'
import { storedStores } from '../../operations/stored-classes.js'
import type { DanglingLink, ImportJsonOptions } from '../json/options.js'
import { type Place, withPlace } from '../place.js'
import { parseReindeerKey, reindeerKey, unsizedParts } from './keys.js'
import { type Half, identify, linksOf } from './link-lists.js'

/** The halves of one link, joined. An end that was not imported has no behaviour. */
interface Joined {
  readonly ends: readonly [EntityId, EntityId]
  readonly name: string | null
  readonly behaviours: Map<string, DeleteBehaviour>
  readonly place: Place
}

const AMBIGUOUS = Symbol('several keys')

/** A copy of a key. A string that was cut from the file's text would keep all that text in memory. */
function detached(key: unknown): unknown {
  if (typeof key === 'string') return ` ${key}`.slice(1)
  return Array.isArray(key) ? key.map(detached) : key
}

/** Collects the links in reindeer's files, and adds them to a batch once every record is known. */
export class LinkImport {
  readonly #connection: Connection
  readonly #signal: AbortSignal | undefined
  readonly #listed: { from: EntityId; halves: readonly Half[]; place: Place }[] = []
  readonly #imported = new Map<string, unknown[]>()
  /** For each store, from reindeer's bytes to the key. */
  readonly #indexes = new Map<string, Map<string, unknown>>()
  #stores: ReadonlyMap<string, StoreHandle> = new Map()

  constructor(connection: Connection, signal: AbortSignal | undefined) {
    this.#signal = signal
    this.#connection = connection
  }

  note(from: EntityId, halves: readonly Half[], place: Place): void {
    const key = detached(from.key)
    if (!this.#imported.has(from.store)) this.#imported.set(from.store, [])
    this.#imported.get(from.store)!.push(key)
    if (halves.length > 0) this.#listed.push({ from, halves, place })
  }

  /** Returns where each link that it added came from. */
  async addTo(batch: BulkWrite, onDanglingLink: ImportJsonOptions['onDanglingLink']): Promise<Place[]> {
    if (this.#listed.length === 0) return []
    this.#stores = storedStores(this.#connection)
    const places: Place[] = []
    let known: [end: EntityId, links: Map<string, Link[]>] | undefined
    for (const { ends, name, behaviours, place } of await this.#join(onDanglingLink)) {
      await pace(this.#signal)
      if (known?.[0] !== ends[0]) known = [ends[0], this.#storedLinks(ends[0])]
      const fresh: Link = { from: ends[0], to: ends[1], name, onDelete: 'breakLink', onReverseDelete: 'breakLink' }
      // A link that is there already keeps its direction, and the behaviour of an end that was not imported.
      for (const { from, to, onDelete, onReverseDelete } of known[1].get(this.#slot(...ends, name)) ?? [fresh]) {
        try {
          batch.link(this.#locate(from), this.#locate(to), {
            name: name ?? undefined,
            onDelete: behaviours.get(identify(this.#stores, from)) ?? onDelete,
            onReverseDelete: behaviours.get(identify(this.#stores, to)) ?? onReverseDelete,
          })
        } catch (error) {
          throw withPlace(error, place)
        }
        places.push(place)
      }
    }
    return places
  }

  async #join(onDanglingLink: ImportJsonOptions['onDanglingLink']): Promise<Iterable<Joined>> {
    const joined = new Map<string, Joined>()
    for (const { from, halves, place } of this.#listed) {
      for (const { store, key: bytes, name, onDelete } of halves) {
        await pace(this.#signal)
        const key = await this.#find(store, bytes)
        if (key === AMBIGUOUS) {
          const message = `A link leads to ${quote(store)} by the bytes [${bytes.join()}], which several of its keys share`
          throw withPlace(new PulkaError('INVALID_KEY', message, { store }), place)
        }
        if (key === undefined) {
          const schema = this.#stores.get(store)?.definition.keySchema
          const link = { from, to: { store, key: (schema && parseReindeerKey(schema, bytes)) ?? bytes }, name }
          if (onDanglingLink === undefined) throw withPlace(this.#dangling(link, bytes), place)
          onDanglingLink(link)
          continue
        }
        const slot = this.#slot(from, { store, key }, name)
        if (!joined.has(slot)) joined.set(slot, { ends: [from, { store, key }], name, behaviours: new Map(), place })
        // One end may list a link several times. reindeer obeys each, so an error outranks a cascade.
        const [{ behaviours }, end] = [joined.get(slot)!, identify(this.#stores, from)]
        if (!behaviours.has(end) || behaviours.get(end) === 'breakLink' || onDelete === 'error') {
          behaviours.set(end, onDelete)
        }
      }
    }
    return joined.values()
  }

  #dangling({ to }: DanglingLink, bytes: Uint8Array): PulkaError {
    const schema = this.#stores.get(to.store)?.definition.keySchema
    const key = schema && to.key !== bytes ? jsonWriter(schema)(to.key) : `with the key bytes [${bytes.join()}]`
    const advice = "Import that store's file along with this one, or have dangling links left out"
    return new PulkaError('NOT_FOUND', `A link leads to ${quote(to.store)} ${key}, which does not exist. ${advice}`, {
      ...to,
    })
  }

  /** What both directions of a link have in common. */
  #slot(a: EntityId, b: EntityId, name: string | null): string {
    return JSON.stringify([[identify(this.#stores, a), identify(this.#stores, b)].sort(), name])
  }

  #locate({ store, key }: EntityId): Located {
    return { handle: this.#stores.get(store)!, key }
  }

  #storedLinks(end: EntityId): Map<string, Link[]> {
    const entity = this.#locate(end)
    const links = new Map<string, Link[]>()
    for (const link of hasEntity(entity.handle, end.key) ? linksOf(entity) : []) {
      const slot = this.#slot(link.from, link.to, link.name)
      links.set(slot, [...(links.get(slot) ?? []), link])
    }
    return links
  }

  /** The key of the stored or imported entity that reindeer knows by these bytes. */
  async #find(store: string, bytes: Uint8Array): Promise<unknown> {
    const handle = this.#stores.get(store)
    if (handle === undefined) return undefined
    if (!this.#indexes.has(store)) this.#indexes.set(store, await this.#index(handle))
    const indexed = this.#indexes.get(store)!.get(spellBytes(bytes))
    if (indexed !== undefined) return indexed
    const key = parseReindeerKey(handle.definition.keySchema, bytes)
    return key !== undefined && hasEntity(handle, key) ? key : undefined
  }

  /** The imported keys. Where the bytes of a key do not tell its parts apart, the stored keys too. */
  async #index(handle: StoreHandle): Promise<Map<string, unknown>> {
    const { name: store, keySchema, key: keyFields } = handle.definition
    const index = new Map<string, unknown>()
    const add = (key: unknown): Promise<void> | undefined => {
      const bytes = spellBytes(reindeerKey(keySchema, key))
      const rival = index.get(bytes)
      const isSame = (): boolean =>
        identify(this.#stores, { store, key }) === identify(this.#stores, { store, key: rival })
      index.set(bytes, rival === undefined || (rival !== AMBIGUOUS && isSame()) ? key : AMBIGUOUS)
      return pace(this.#signal)
    }
    for (const key of this.#imported.get(store) ?? []) await add(key)
    if (unsizedParts(keySchema) > 1) for (const row of stream(handle, EVERYTHING)) await add(keyIn(keyFields, row))
    return index
  }
}
