import type { Row, Rows, Span } from '../../common/protocol.js'
import { isSame } from '../../common/wire.js'
import type { ApiError } from '../state/api.js'
import { Cell } from '../state/cell.js'
import { revision } from '../state/database.js'
import { isOutage, restUntil } from '../state/live.js'

/** Rows that are fetched on each side of the visible ones. The next fetch starts when half of them are left. */
const MARGIN = 60
const MOST_AT_ONCE = 500
const MOST_KEPT = 3000

export interface ShownRow extends Row {
  /** For each cell, how often it has changed while it was on the screen. */
  readonly changes?: readonly number[]
}

export interface Listing {
  /** `undefined` until the first reply. */
  readonly total?: number
  readonly hasMore?: boolean
  readonly rows: ReadonlyMap<number, ShownRow>
  readonly error?: ApiError
}

export type Fetch = (span: Span, signal: AbortSignal) => Promise<Rows>

/** Keeps the rows around the visible ones loaded and up to date, with one request at a time. */
export class RowSource {
  readonly listing = new Cell<Listing>({ rows: new Map() })
  readonly #fetch: Fetch
  readonly #abort = new AbortController()
  #visible: readonly [first: number, end: number] | undefined
  /** The revision of the rows that are kept, and the positions that were asked for at it. */
  #revision = ''
  #asked = new Set<number>()
  #isBusy = false
  #restUntil = 0
  #timer: ReturnType<typeof setTimeout> | undefined

  constructor(fetch: Fetch) {
    this.#fetch = fetch
  }

  /** Returns the function that stops it for good. */
  start(): () => void {
    const stop = revision.subscribe(() => this.#next())
    return () => {
      stop()
      this.#abort.abort()
    }
  }

  show(first: number, end: number): void {
    this.#visible = [first, Math.min(end, first + MOST_AT_ONCE - 2 * MARGIN)]
    this.#next()
  }

  #next(): void {
    clearTimeout(this.#timer)
    if (this.#isBusy || this.#abort.signal.aborted || this.#visible === undefined) return
    const [first, end] = this.#visible
    let isMissing = false
    for (let at = Math.max(0, first - MARGIN / 2); at < end + MARGIN / 2; at++) isMissing ||= !this.#asked.has(at)
    if (!isMissing && this.#revision === revision.value) return
    const rest = isMissing ? 0 : this.#restUntil - performance.now()
    const offset = Math.max(0, first - MARGIN)
    if (rest > 0) this.#timer = setTimeout(() => this.#next(), rest)
    else void this.#load({ offset, limit: end + MARGIN - offset }, !isMissing)
  }

  /** The source pauses only after a refresh. A first read may be slow just because the server builds its listing. */
  async #load(span: Span, isRefresh: boolean): Promise<void> {
    const start = performance.now()
    const keepsOldRows = this.#revision === revision.value && this.#asked.size < MOST_KEPT
    if (!keepsOldRows) this.#asked = new Set()
    for (let at = 0; at < span.limit; at++) this.#asked.add(span.offset + at)
    this.#revision = revision.value
    this.#isBusy = true
    try {
      const { total, hasMore, rows: fetched } = await this.#fetch(span, this.#abort.signal)
      const old = this.listing.value.rows
      const before = new Map(Array.from(old.values(), (row) => [row.id, row]))
      const rows = new Map(keepsOldRows ? old : [])
      for (const [at, row] of fetched.entries()) rows.set(span.offset + at, withChanges(row, before.get(row.id)))
      this.listing.set({ total, hasMore, rows })
    } catch (thrown) {
      const error = thrown as ApiError
      if (!isOutage(error) || this.listing.value.total === undefined) this.listing.set({ rows: new Map(), error })
    }
    if (isRefresh) this.#restUntil = restUntil(start)
    this.#isBusy = false
    this.#next()
  }
}

/** Counts the changes of each cell. A row that has none stays the same object, so it is not drawn again. */
function withChanges(row: Row, old: ShownRow | undefined): ShownRow {
  if (old === undefined) return row
  if (isSame([row.cells, row.labels, row.marked], [old.cells, old.labels, old.marked])) return old
  return {
    ...row,
    changes: row.cells.map((cell, at) => (old.changes?.[at] ?? 0) + Number(!isSame(cell, old.cells[at]))),
  }
}
