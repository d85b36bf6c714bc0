// reindeer's own export: an array of `[entity, relations]`. Each link is listed at both of its ends,
// and each end says only what its own removal does.

import { mismatch, within } from '../../codecs/fault.js'
import { spellKey } from '../../codecs/keys/spelling.js'
import type { Cursor } from '../../codecs/serde/cursor.js'
import { jsonReader } from '../../codecs/serde/read-value.js'
import { jsonWriter } from '../../codecs/serde/write-value.js'
import { t } from '../../codecs/t.js'
import type { DeleteBehaviour } from '../../entity/relations.js'
import type { EntityId, Link } from '../../interfaces/reports.js'
import { lease, release } from '../../native/scratch.js'
import { type Located, type StoreHandle, writeLocated } from '../../operations/registry.js'
import { storedStores } from '../../operations/stored-classes.js'
import { reindeerKey } from './keys.js'

/** A link as one of its ends lists it. */
export interface Half {
  readonly store: string
  /** reindeer's bytes for the key of the other end. */
  readonly key: Uint8Array
  readonly name: string | null
  readonly onDelete: DeleteBehaviour
}

interface Entry {
  readonly key: Uint8Array
  readonly deletion_behaviour: string
  readonly name?: string | null
}

const SPELLINGS = { error: 'Error', breakLink: 'BreakLink', cascade: 'Cascade' } as const
const BEHAVIOURS = new Map(Object.entries(SPELLINGS).map(([ours, theirs]) => [theirs as string, ours]))

const relations = /* @__PURE__ */ (() => {
  const entry = t.struct({ key: t.bytes, deletion_behaviour: t.string, name: t.option(t.string) })
  const schema = t.option(t.struct({ related_entities: t.map(t.string, t.vec(entry)) }))
  return { read: jsonReader(schema), write: jsonWriter(schema) }
})()

export function readHalves(cursor: Cursor): Half[] {
  const given = relations.read(cursor, 0) as { related_entities: Map<string, Entry[]> } | null
  return [...(given?.related_entities ?? [])].flatMap(([store, entries]) =>
    entries.map(({ key, deletion_behaviour, name = null }, at) => {
      const onDelete = BEHAVIOURS.get(deletion_behaviour) as DeleteBehaviour | undefined
      if (onDelete !== undefined) return { store, key, name, onDelete }
      const fault = mismatch('"Error", "BreakLink" or "Cascade"', deletion_behaviour)
      throw within(fault, 'related_entities', store, at, 'deletion_behaviour')
    }),
  )
}

export function linksOf(entity: Located): Link[] {
  const { connection } = entity.handle
  const scratch = lease()
  writeLocated(scratch, entity)
  const reply = connection.native.links(connection.id, scratch.bytes, scratch.pos)
  release(scratch)
  return connection.parse(reply)
}

/** An entity as a string, for maps and comparisons. */
export function identify(stores: ReadonlyMap<string, StoreHandle>, { store, key }: EntityId): string {
  const { schemaId, definition } = stores.get(store)!
  return `${schemaId}:${spellKey(definition.keyCodec, key)}`
}

/** Gives the `relations` of the entity with a key. */
export function relationsWriter(handle: StoreHandle): (key: unknown) => string {
  const stores = storedStores(handle.connection)
  return (key) => {
    const links = linksOf({ handle, key })
    if (links.length === 0) return 'null'
    const own = identify(stores, { store: handle.definition.name, key })
    const lists = new Map<string, Map<string, Entry>>()
    for (const { from, to, name, onDelete, onReverseDelete } of links) {
      const [other, behaviour] = identify(stores, from) === own ? [to, onDelete] : [from, onReverseDelete]
      const end = identify(stores, other)
      const list = lists.get(other.store) ?? new Map<string, Entry>()
      lists.set(other.store, list)
      // Links that differ only in direction are one for reindeer. As in pulka, a cascade outranks an error.
      const slot = JSON.stringify([end, name])
      const twin = list.get(slot)?.deletion_behaviour
      if (twin === 'Cascade' || (twin !== undefined && behaviour === 'breakLink')) continue
      list.set(slot, {
        key: reindeerKey(stores.get(other.store)!.definition.keySchema, other.key),
        // A link to itself holds nothing back in pulka, but in reindeer it would.
        deletion_behaviour: SPELLINGS[end === own ? 'breakLink' : behaviour],
        name,
      })
    }
    return relations.write({ related_entities: new Map([...lists].map(([store, list]) => [store, list.values()])) })
  }
}
