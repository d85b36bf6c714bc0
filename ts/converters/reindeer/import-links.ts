// reindeer lists each link twice, once at each end, and nothing keeps the two halves in step.

import { haveSameBytes } from '../../base/bytes.js'
import { PulkaError } from '../../base/errors.js'
import { decode, encode } from '../../codecs/encode.js'
import { t } from '../../codecs/t.js'
import type { DeleteBehaviour } from '../../entity/relations.js'
import type { EntityId } from '../../interfaces/reports.js'
import type { Connection } from '../../native/connection.js'
import { pace } from '../../native/pace.js'
import { BulkWrite } from '../../operations/bulk-write.js'
import type { Located } from '../../operations/registry.js'
import { behaviour, LINKS, linkLists } from './format.js'
import { exists } from './import-orphans.js'
import type { KeyFinder } from './key-finder.js'
import { attempt, type Findings, showEntity, showLink } from './report.js'
import type { RawStore } from './rows.js'
import type { SledFolder } from './sled-folder.js'

/** A tree of our own in the source's copy. It sorts the halves together without holding them in memory. */
const HALVES = '__pulka/halves'
const end = t.tuple(t.string, t.bytes)
const link = t.tuple(end, end, t.option(t.string))
/** Follows the link in a half's key: whether the second end lists it, and with what behaviour. */
const side = t.tuple(t.bool, behaviour)
const SIDE_BYTES = 5
const NO_BYTES = new Uint8Array(0)
const MAX_NAME_BYTES = 4 << 10
const COMMIT_LINKS = 10_000

type End = [store: string, key: Uint8Array]
/** The behaviours with which the first end lists a link, and those of the second. */
type Halves = [DeleteBehaviour[], DeleteBehaviour[]]

export class LinkImport {
  readonly #folder: SledFolder
  readonly #stores: ReadonlyMap<string, RawStore>
  readonly #keys: KeyFinder
  readonly #findings: Findings

  constructor(folder: SledFolder, stores: ReadonlyMap<string, RawStore>, keys: KeyFinder, findings: Findings) {
    this.#folder = folder
    this.#stores = stores
    this.#keys = keys
    this.#findings = findings
  }

  /** Returns the number of links made. */
  async run(connection: Connection, linkTrees: readonly string[]): Promise<number> {
    for (const tree of linkTrees) await this.#gather(tree)
    await this.#folder.flush()
    let [batch, count] = [new BulkWrite(connection), 0]
    for (const [bytes, halves] of this.#joined()) {
      await pace(this.#findings.signal)
      if (!this.#add(batch, decode(link, bytes), halves)) continue
      if (++count % COMMIT_LINKS > 0) continue
      await batch.commit({ signal: this.#findings.signal })
      batch = new BulkWrite(connection)
    }
    await batch.commit({ signal: this.#findings.signal })
    return count
  }

  async #gather(tree: string): Promise<void> {
    const store = tree.slice(LINKS.length)
    const order = [...this.#stores.keys()]
    const rank = (name: string): number => (this.#stores.has(name) ? order.indexOf(name) : order.length)
    for (const [key, value] of this.#folder.rows(tree)) {
      await pace(this.#findings.signal)
      const lists = attempt(() => decode(linkLists, value))
      if (lists instanceof PulkaError) {
        const id = this.#identify([store, key])
        this.#findings.problem('undecodable', id, `The list of the links of ${showEntity(id)} cannot be read`)
        continue
      }
      for (const [otherStore, list] of lists) {
        // Both halves must agree on which end is first: by the stores' order, then their names, then the keys.
        const byStore = rank(store) - rank(otherStore) || Number(store > otherStore) - Number(store < otherStore)
        for (const { key: otherKey, name, onDelete } of list) {
          const isSecond = (byStore || Buffer.compare(key, otherKey)) > 0
          const [own, other]: End[] = [
            [store, key],
            [otherStore, otherKey],
          ]
          const ends = encode(link, isSecond ? [other, own, name] : [own, other, name])
          await this.#folder.put(HALVES, Buffer.concat([ends, encode(side, [isSecond, onDelete])]), NO_BYTES)
          await pace(this.#findings.signal)
        }
      }
    }
  }

  *#joined(): Generator<[link: Uint8Array, Halves]> {
    let current: [Uint8Array, Halves] | undefined
    for (const [key] of this.#folder.rows(HALVES)) {
      const bytes = key.subarray(0, -SIDE_BYTES)
      if (current === undefined || !haveSameBytes(current[0], bytes)) {
        if (current) yield current
        current = [bytes, [[], []]]
      }
      const [isSecond, onDelete] = decode(side, key.subarray(-SIDE_BYTES))
      current[1][Number(isSecond)].push(onDelete)
    }
    if (current) yield current
  }

  #identify([store, bytes]: End): EntityId {
    const definition = this.#stores.get(store)?.definition
    return { store, key: (definition && this.#keys.find(definition, bytes)) ?? bytes }
  }

  #locate({ store, key }: EntityId): Located | undefined {
    const handle = this.#stores.get(store)
    return handle && exists(handle, key) ? { handle, key } : undefined
  }

  /** Returns whether the link could be made. */
  #add(batch: BulkWrite, [first, second, name]: [End, End, string | null], halves: Halves): boolean {
    const [a, b] = [this.#identify(first), this.#identify(second)]
    const [from, to] = [this.#locate(a), this.#locate(b)]
    const shown = (): string => `The ${showLink(a, b, name)}`
    if (from === undefined || to === undefined) {
      const [kept, lost] = from === undefined ? [b, a] : [a, b]
      const why = this.#stores.has(lost.store) ? 'is missing' : 'is not of a store in `entities`'
      this.#findings.problem('danglingLink', kept, `${shown()} is left out, since ${showEntity(lost)} ${why}`, lost)
      return false
    }
    if (name !== null && (name === '' || Buffer.byteLength(name) > MAX_NAME_BYTES)) {
      this.#findings.problem('invalidName', a, `${shown()} is left out: a name takes 1 byte to 4 KiB`, b)
      return false
    }
    const isLoop = first[0] === second[0] && haveSameBytes(first[1], second[1])
    const [onDelete, onReverseDelete] = (isLoop ? [halves[0], halves[0]] : halves).map(strictest)
    if (!isLoop && halves.some(({ length }) => length === 0)) {
      const [listing, silent] = halves[0].length > 0 ? [a, b] : [b, a]
      const message = `${shown()} is known only to ${showEntity(listing)}. It is made whole, with 'breakLink' the other way`
      this.#findings.problem('oneSidedLink', listing, message, silent)
    }
    if (!isLoop && halves.some(({ length }) => length > 1)) {
      const message = `${shown()} was made with several behaviours. It gets '${onDelete}', and '${onReverseDelete}' in reverse`
      this.#findings.warn('mergedLinks', a, message, b)
    }
    batch.link(from, to, { name: name ?? undefined, onDelete, onReverseDelete })
    return true
  }
}

/** reindeer obeys every entry, so one `error` refuses the removal whatever the others say. */
function strictest(behaviours: readonly DeleteBehaviour[]): DeleteBehaviour {
  return (['error', 'cascade'] as const).find((one) => behaviours.includes(one)) ?? 'breakLink'
}
