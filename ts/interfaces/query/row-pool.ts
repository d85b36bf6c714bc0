// Keeps an unchanged row of a live result the same object from one run to the next, so that a UI can skip it.
import { spellBytes } from '../../base/bytes.js'
import type { Reader } from '../../codecs/bytes/reader.js'

/** Every row that a pool has held. */
export const pooled = new WeakSet<object>()

interface Entry {
  readonly row: object
  /** The last run that used it. */
  run: number
}

/** An entry for a group of a `groupBy`. */
interface Group extends Entry {
  readonly codec: object
  readonly kind: string
  readonly length: number
  /** Its bytes, four at a time. The last four may overlap those before. */
  readonly words: readonly number[]
  /** The group that was read after it the last time. It is dropped with its entry. */
  next: Group | undefined
}

/** The rows of one live result, by their bytes. It holds those of the last run, and of the one under way. */
export class RowPool {
  readonly #entries = new Map<object, Map<string, Entry | Group>>()
  #run = 0
  #lastGroup: Group | undefined

  /** The row that `codec` has already made of these bytes, or else the one that `decode` makes. */
  share<T>(codec: object, spelled: string, decode: () => T): T {
    const known = this.#entries.get(codec)?.get(spelled)
    if (known) return this.#use(known) as T
    const row = decode()
    if (typeof row === 'object' && row !== null) this.#add(codec, spelled, { row, run: this.#run })
    return row
  }

  /**
   * As `share` for the next group, whose length is known only once it has been decoded. `kind` keeps apart groups that
   * have the same codec and bytes. Most groups follow the same one as last time, and those are not decoded.
   */
  shareGroup(codec: object, kind: string, reader: Reader, decode: (reader: Reader) => object): object {
    const last = this.#lastGroup
    const expected = last?.next
    if (
      expected?.codec === codec &&
      expected.kind === kind &&
      expected.run >= this.#run - 1 &&
      isAhead(reader, expected)
    ) {
      // Bytes are decoded from left to right, so it ends where it did before.
      reader.pos += expected.length
      this.#lastGroup = expected
      return this.#use(expected)
    }
    const start = reader.pos
    const row = decode(reader)
    const length = reader.pos - start
    const spelled = GROUP + kind + spellBytes(reader.bytes, start, reader.pos)
    let group = this.#entries.get(codec)?.get(spelled) as Group | undefined
    if (group === undefined) {
      const words = wordsOf(reader.view, start, length)
      // It has probably taken the place of the one that was expected.
      group = { row, run: this.#run, codec, kind, length, words, next: expected?.next }
      this.#add(codec, spelled, group)
    }
    if (last) last.next = group
    this.#lastGroup = group
    return this.#use(group)
  }

  #use(entry: Entry): object {
    entry.run = this.#run
    return entry.row
  }

  #add(codec: object, spelled: string, entry: Entry): void {
    pooled.add(entry.row)
    this.#entries.set(codec, (this.#entries.get(codec) ?? new Map()).set(spelled, entry))
  }

  /** Drops the rows that this run has not used. */
  endRun(): void {
    const run = this.#run++
    for (const [codec, entries] of this.#entries) {
      entries.forEach((entry, spelled) => {
        if (entry.run === run) return
        entries.delete(spelled)
        if ('next' in entry) entry.next = undefined
      })
      if (entries.size === 0) this.#entries.delete(codec)
    }
  }
}

/** No byte is spelled as this character, so no row is pooled under a name that begins with it. */
const GROUP = '\u0100'

function wordsOf(view: DataView, start: number, length: number): number[] {
  const words = []
  for (let at = 0; at < length && length >= 4; at += 4)
    words.push(view.getInt32(start + Math.min(at, length - 4), true))
  return words
}

function isAhead({ view, pos, end }: Reader, { words, length }: Group): boolean {
  if (length < 4 || length > end - pos) return false
  const last = words.length - 1
  for (let at = 0; at < last; at++) if (view.getInt32(pos + 4 * at, true) !== words[at]) return false
  return view.getInt32(pos + length - 4, true) === words[last]
}
