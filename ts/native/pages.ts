import type { Reader } from '../codecs/bytes/reader.js'
import { lease, release, type Scratch } from './scratch.js'
import { writeCount } from './wakeups.js'

const FIRST_PAGE_ROWS = 32
/** Small enough for a scratch buffer. */
const LAZY_PAGE_BYTES = 60 << 10
const SORTED_PAGE_BYTES = 32 << 20
/** One page is one consistent read, so `collect` asks for a page large enough for almost any result. */
const WHOLE_PAGE_BYTES = 512 << 20

/** A scan that the addon answers a page at a time: a flag that more may follow, and then rows. */
export interface Scan<T> {
  /** Asks for a page of up to `rows` and `bytes`. `after` is the first frame of the last row read, with its length. */
  fetch(scratch: Scratch, after: Uint8Array | undefined, rows: number, bytes: number): number
  read(reader: Reader): T
}

function frameAt(page: Scratch, start: number): Uint8Array {
  return page.bytes.subarray(start, start + 4 + page.view.getUint32(start, true))
}

/**
 * Yields up to `limit` rows lazily. After a write on this thread the rest of the page is dropped
 * and read again, so the scan never gives a row that the loop's body has changed or removed.
 */
export function* iterate<T>(scan: Scan<T>, limit: number): Generator<T, undefined, undefined> {
  let page = lease()
  let lastRow = -1
  let rows = FIRST_PAGE_ROWS
  try {
    for (let left = limit, more = true; more && left > 0; ) {
      const previous = page
      page = lease()
      const reader = page.reply(
        scan.fetch(page, lastRow < 0 ? undefined : frameAt(previous, lastRow), Math.min(rows, left), LAZY_PAGE_BYTES),
      )
      release(previous)
      const writes = writeCount()
      more = reader.bytes[reader.pos++] === 1
      // The planner goes by the rows that are asked for, so they follow what a page has held.
      rows = 0
      while (reader.pos < reader.end) {
        lastRow = reader.pos
        left--
        rows += 4
        yield scan.read(reader)
        if (writes !== writeCount()) {
          more = true
          rows = 2
          break
        }
      }
    }
  } finally {
    release(page)
  }
}

/**
 * As {@link iterate}, for a scan whose every page may cost a sort of the whole result. Its pages grow quickly from
 * `rows`, and a write does not drop them: the rest of their rows go through `readAgain`, one by one.
 */
export function* iterateSorted<T>(
  scan: Scan<T>,
  limit: number,
  rows: number,
  readAgain: (row: T) => T | undefined,
): Generator<T, undefined, undefined> {
  let after: Uint8Array | undefined
  const page = lease()
  try {
    for (let left = limit, wanted = rows, more = true; more && left > 0; wanted *= 8) {
      page.pos = 0
      const bytes = rows === Infinity ? WHOLE_PAGE_BYTES : SORTED_PAGE_BYTES
      const reader = page.reply(scan.fetch(page, after, Math.min(wanted, left), bytes))
      const writes = writeCount()
      let lastRow = 0
      more = reader.bytes[reader.pos++] === 1
      while (reader.pos < reader.end) {
        lastRow = reader.pos
        const stale = scan.read(reader)
        const row = writes === writeCount() ? stale : readAgain(stale)
        if (row === undefined) continue
        left--
        yield row
      }
      if (more) after = Uint8Array.from(frameAt(page, lastRow))
    }
  } finally {
    release(page)
  }
}

/** Up to `limit` rows at once. */
export function collect<T>(scan: Scan<T>, limit: number): T[] {
  const found: T[] = []
  let after: Uint8Array | undefined
  const page = lease()
  for (let more = limit > 0; more; ) {
    const reader = page.reply(scan.fetch(page, after, limit - found.length, WHOLE_PAGE_BYTES))
    let lastRow = 0
    more = reader.bytes[reader.pos++] === 1
    while (reader.pos < reader.end) {
      lastRow = reader.pos
      found.push(scan.read(reader))
    }
    more &&= found.length < limit
    if (more) after = Uint8Array.from(frameAt(page, lastRow))
    page.pos = 0
  }
  release(page)
  return found
}
