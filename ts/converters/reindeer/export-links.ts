import { encode } from '../../codecs/encode.js'
import type { Database } from '../../database/database.js'
import { KeyRef } from '../../entity/ref.js'
import type { DeleteBehaviour } from '../../entity/relations.js'
import type { Pointer } from '../../entity/types.js'
import { reindeerKey } from '../../import-export/reindeer/keys.js'
import type { EntityId } from '../../interfaces/reports.js'
import { pace } from '../../native/pace.js'
import { linkLists } from './format.js'
import { type Findings, showEntity, showLink } from './report.js'
import { entityText, idOf, type RawStore } from './rows.js'

interface Entry {
  readonly key: Uint8Array
  readonly name: string | null
  onDelete: DeleteBehaviour
}

/** Turns each entity's links into the row that reindeer keeps for it. */
export class LinkExport {
  /** The links so far, each counted at one of its ends. */
  count = 0
  readonly #db: Database
  readonly #stores: ReadonlyMap<string, RawStore>
  readonly #lost: ReadonlySet<string>
  readonly #findings: Findings

  constructor(db: Database, stores: ReadonlyMap<string, RawStore>, lost: ReadonlySet<string>, findings: Findings) {
    this.#db = db
    this.#stores = stores
    this.#lost = lost
    this.#findings = findings
  }

  /** `undefined` for an entity without links. */
  async rowOf({ definition }: RawStore, key: unknown): Promise<Uint8Array | undefined> {
    const links = this.#db.links(new KeyRef(definition, key) as unknown as Pointer)
    if (links.length === 0) return undefined
    const [id, own] = [idOf(definition, key), entityText(definition, key)]
    const [lists, entries] = [new Map<string, Entry[]>(), new Map<string, Entry>()]
    for (const { from, to, name, onDelete, onReverseDelete } of links) {
      await pace(this.#findings.signal)
      const isOutgoing = this.#textOf(from) === own
      const [other, behaviour] = isOutgoing ? [to, onDelete] : [from, onReverseDelete]
      const [text, store] = [this.#textOf(other), this.#stores.get(other.store)]
      if (text === undefined || store === undefined || this.#lost.has(text)) {
        const message = `The ${showLink(from, to, name)} is left out, since ${showEntity(other)} is`
        this.#findings.problem('danglingLink', id, message, other)
        continue
      }
      const slot = JSON.stringify([text, name])
      const twin = entries.get(slot)
      if (twin === undefined) {
        // A link to itself holds nothing back in pulka, but with `error` it would in reindeer.
        const onDelete = text === own ? 'breakLink' : behaviour
        const entry: Entry = { key: reindeerKey(store.definition.keySchema, other.key), name, onDelete }
        entries.set(slot, entry)
        if (!lists.has(other.store)) lists.set(other.store, [])
        lists.get(other.store)!.push(entry)
        // Both ends list the link, and the lower one counts it.
        if (own <= text) this.count++
      } else if (text !== own) {
        twin.onDelete = decisive(twin.onDelete, behaviour)
        const message = `The ${showLink(id, other, name)} was made in both directions, which reindeer keeps as one`
        if (own < text) this.#findings.warn('mergedLinks', id, message, other)
      }
    }
    return lists.size === 0 ? undefined : encode(linkLists, lists)
  }

  #textOf({ store, key }: EntityId): string | undefined {
    const definition = this.#stores.get(store)?.definition
    return definition && entityText(definition, key)
  }
}

/** The behaviour that wins where several links apply. As in pulka, a cascade outranks an error. */
function decisive(...behaviours: DeleteBehaviour[]): DeleteBehaviour {
  return (['cascade', 'error'] as const).find((one) => behaviours.includes(one)) ?? 'breakLink'
}
