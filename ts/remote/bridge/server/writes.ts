import { PulkaError } from '../../../base/errors.js'
import { spellKey } from '../../../codecs/keys/spelling.js'
import { pointerOf } from '../../../entity/lookup.js'
import type { Pointer } from '../../../entity/types.js'
import type { LinkFilter, LinkOptions } from '../../../interfaces/relations.js'
import type { EntityId } from '../../../interfaces/reports.js'
import type { Searches } from '../../../operations/lanes/searches.js'
import type { GivenKey, WirePointer } from '../argument-codec.js'
import type { WireFields, WireQuery, Write } from '../protocol.js'
import { argumentFrom, fieldsFrom, keyFrom, pointerFrom, stepsFrom, storeOf } from './arguments.js'
import type { Grants } from './grants.js'
import { checkReplySize, entityBytes } from './replies.js'
import { writeTree } from './trees.js'

/** Runs writes in the transaction that is open, and returns the result of each. */
export function runWrites(grants: Grants, writes: readonly Write[], searches: Searches): unknown[] {
  const { connection } = grants.internals
  const results: unknown[] = []
  let size = 0
  return writes.map((write, operation) => {
    try {
      const result = runWrite(grants, write, results, searches)
      results.push(result)
      // A cascade, a reference set to null and an adoption all write stores that no request names.
      grants.checkReach(connection.native.changedStores(connection.id), 'writable')
      if (typeof result !== 'object' || result === null) return result
      const bytes = write.type === 'tree' ? (result as Uint8Array) : entityBytes([result])
      size += bytes.length
      checkReplySize(size)
      return bytes
    } catch (error) {
      throw error instanceof PulkaError && writes.length > 1 ? Object.assign(error, { operation }) : error
    }
  })
}

function runWrite(grants: Grants, { type, value }: Write, results: readonly unknown[], searches: Searches): unknown {
  const { db } = grants
  const pointer = (wire: WirePointer): Pointer => pointerFrom(grants, wire, results)
  const changed = (wire: WirePointer): Pointer => {
    const target = pointer(wire)
    grants.writable(storeOf(target))
    return target
  }
  const found = (query: WireQuery) =>
    searches.quickQuery(results.length, grants.writable(query.store), stepsFrom(grants, query, results))
  switch (type) {
    case 'tree':
      return writeTree(grants, value)
    case 'remove':
      return db.remove(...value.map(changed))
    case 'removeAll':
      return found(value).remove()
    case 'updateAll': {
      const patch = fieldsFrom(grants.writable(value.query.store), value.fields, results)
      return found(value.query).update(patch)
    }
    case 'adopt':
      return db.adopt(pointer(value.first), changed(value.second), argumentFrom(grants, value.options))
    case 'link':
    case 'unlink': {
      const [first, second] = [pointer(value.first), pointer(value.second)]
      const options = argumentFrom<(LinkOptions & LinkFilter) | undefined>(grants, value.options)
      checkLinkable(grants, first, second, type === 'link' ? options : undefined)
      return db[type](first, second, options)
    }
  }
  const handle = grants.writable(value.store)
  const store = db.store(handle.entity)
  const fields = (wire: WireFields) => fieldsFrom(handle, wire, results)
  const key = (wire: GivenKey): unknown => keyFrom(handle, wire, results)
  switch (type) {
    case 'save':
    case 'insert':
    case 'upsert':
      return store[type](fields(value.fields))
    case 'saveMany':
    case 'upsertMany': {
      const rows = value.rows.map(fields)
      return grants.internals.writeMany(type, handle, rows)
    }
    case 'saveNext':
      // The compiler cannot know that the key is a number. `saveNext` checks it.
      return store.saveNext(fields(value.fields) as never)
    case 'saveSibling':
    case 'saveChild':
      return db[type](pointer(value.of), handle.entity, fields(value.fields))
    case 'update':
      return store.update(key(value.key), fields(value.fields))
    case 'rekey':
      return store.rekey(key(value.from), key(value.to))
  }
}

function hasBehaviour(link: Pick<LinkOptions, 'onDelete' | 'onReverseDelete'> | undefined): boolean {
  return [link?.onDelete, link?.onReverseDelete].some((behaviour) => (behaviour ?? 'breakLink') !== 'breakLink')
}

/**
 * A link that cascades or blocks decides what later removals do, the main process's too. So to an
 * entity that is only readable, only links without a behaviour can be made, replaced or removed.
 */
function checkLinkable(grants: Grants, first: Pointer, second: Pointer, options: LinkOptions | undefined): void {
  const [own, other] = grants.canWrite(storeOf(first)) ? [first, second] : [second, first]
  grants.writable(storeOf(own))
  const store = storeOf(other)
  if (grants.canWrite(store)) return
  const { keyCodec } = grants.readable(store).definition
  const otherKey = spellKey(keyCodec, pointerOf(other).key)
  const isOther = (end: EntityId): boolean => end.store === store && spellKey(keyCodec, end.key) === otherKey
  const existing = grants.db.links(own).filter(({ from, to }) => isOther(from) || isOther(to))
  if ([options, ...existing].some(hasBehaviour)) grants.writable(store)
}
