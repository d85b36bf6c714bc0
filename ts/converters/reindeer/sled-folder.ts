import { haveSameBytes } from '../../base/bytes.js'
import type { Connection } from '../../native/connection.js'
import { fromNative } from '../../native/errors.js'
import { type GuardedAddon, guardedAddon } from '../../native/guard.js'
import { lease, release, Scratch } from '../../native/scratch.js'
import { rawBytes } from './rows.js'

export type Row = [key: Uint8Array, value: Uint8Array]

/**
 * A tree that has rows. sled allows any bytes as a name. If they are not UTF-8, `isText` is false and `name` is
 * approximate.
 */
export interface FoundTree {
  readonly name: string
  readonly isText: boolean
}

const PAGE_ROWS = 256
const CHUNK_BYTES = 256 << 10
const NO_BYTES = new Uint8Array(0)

async function job<T = void>(running: Promise<string>): Promise<T> {
  return JSON.parse(await running.catch((error: unknown) => Promise.reject(fromNative(error))))
}

/** Copies the files of a closed database into an empty folder, without opening it. */
export function copyFiles(from: string, to: string): Promise<void> {
  return job(guardedAddon().foreignCopyFiles(from, to))
}

/** A plain sled folder that a conversion has to itself. */
export class SledFolder {
  readonly #handle: ReturnType<GuardedAddon['foreignNew']>
  readonly #unwritten = new Map<string, Scratch>()

  constructor(path: string) {
    this.#handle = guardedAddon().foreignNew(path)
  }

  open(): Promise<FoundTree[]> {
    return job(guardedAddon().foreignOpen(this.#handle))
  }

  /** The rows whose keys start with `prefix`, in order. */
  *rows(tree: string, prefix: Uint8Array = NO_BYTES): Generator<Row, undefined, undefined> {
    for (let page = this.#page(tree, prefix, prefix, PAGE_ROWS); page.length > 0; ) {
      yield* page
      page = this.#page(tree, prefix, Buffer.concat([page[page.length - 1][0], Uint8Array.of(0)]), PAGE_ROWS)
    }
  }

  get(tree: string, key: Uint8Array): Uint8Array | undefined {
    const [row] = this.#page(tree, key, key, 1)
    return row && haveSameBytes(row[0], key) ? row[1] : undefined
  }

  #page(tree: string, prefix: Uint8Array, start: Uint8Array, most: number): Row[] {
    const scratch = lease()
    scratch.frame(rawBytes, prefix)
    scratch.frame(rawBytes, start)
    const length = guardedAddon().foreignPage(this.#handle, tree, scratch.bytes, scratch.pos, most)
    const reader = scratch.reply(length)
    const frame = (): Uint8Array => reader.copy(reader.take(reader.view.getUint32(reader.take(4), true)), reader.pos)
    const rows: Row[] = []
    while (reader.pos < reader.end) rows.push([frame(), frame()])
    release(scratch)
    return rows
  }

  /** Reads see the row after `flush`. */
  put(tree: string, key: Uint8Array, value: Uint8Array): Promise<void> | undefined {
    const chunk = this.#unwritten.get(tree) ?? new Scratch()
    this.#unwritten.set(tree, chunk)
    chunk.frame(rawBytes, key)
    chunk.frame(rawBytes, value)
    return chunk.pos < CHUNK_BYTES ? undefined : this.flush()
  }

  async createTree(tree: string): Promise<void> {
    await job(guardedAddon().foreignWrite(this.#handle, tree, NO_BYTES, 0))
  }

  async flush(): Promise<void> {
    for (const [tree, { bytes, pos }] of this.#unwritten)
      await job(guardedAddon().foreignWrite(this.#handle, tree, bytes, pos))
    this.#unwritten.clear()
  }

  /** Makes the database's `generateId` give only ids above those that sled generated in this folder. */
  async passIds(connection: Connection): Promise<void> {
    await connection.job((db) => guardedAddon().foreignPassIds(this.#handle, db))
  }

  /** Writes what is left, and closes the folder so that it survives a power cut. */
  async finish(): Promise<void> {
    await this.flush()
    await job(guardedAddon().foreignClose(this.#handle, true))
  }

  /** After `finish` it does nothing. */
  close(): Promise<void> {
    return job(guardedAddon().foreignClose(this.#handle, false))
  }
}
