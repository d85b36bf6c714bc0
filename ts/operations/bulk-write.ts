import { setTimeout as sleep } from 'node:timers/promises'
import type { LinkOptions } from '../interfaces/relations.js'
import type { Connection, JobOptions } from '../native/connection.js'
import { Scratch } from '../native/scratch.js'
import { BulkMode, type SaveMode } from '../native/tags.js'
import { noteWrite } from '../native/wakeups.js'
import { writeLink } from './links.js'
import type { Located, StoreHandle } from './registry.js'

const CHUNK_BYTES = 48 << 10
const RETRY_MS = 2

/**
 * Saves and links that are collected over many turns of the event loop with no lock held, and then
 * committed as one on another thread. They may come in any order. An error from `commit` has the
 * position of the save or link that caused it as `operation`.
 */
export class BulkWrite {
  readonly #connection: Connection
  readonly #id: number
  readonly #chunk = new Scratch(2 * CHUNK_BYTES)
  #operations = 0

  constructor(connection: Connection) {
    this.#connection = connection
    this.#id = connection.nextNumber()
  }

  save(handle: StoreHandle, value: unknown, mode: SaveMode | BulkMode): void {
    this.#add((chunk) => {
      chunk.u8(mode)
      chunk.u32(handle.schemaId)
      chunk.frame(handle.codec, value)
    })
  }

  link(from: Located, to: Located, options?: LinkOptions): void {
    this.#add((chunk) => {
      chunk.u8(BulkMode.link)
      writeLink(chunk, from, to, options)
    })
  }

  #add(write: (chunk: Scratch) => void): void {
    const start = this.#chunk.pos
    try {
      write(this.#chunk)
    } catch (error) {
      this.#chunk.pos = start
      throw error
    }
    this.#operations++
    if (this.#chunk.pos >= CHUNK_BYTES) this.#send()
  }

  #send(): void {
    const { native, id } = this.#connection
    native.batchPush(id, this.#id, this.#chunk.bytes, this.#chunk.pos, this.#operations)
    this.#chunk.pos = this.#operations = 0
  }

  /** Resolves once the disk has caught up so far that the next saves would not block the thread. */
  async room(signal?: AbortSignal): Promise<void> {
    const connection = this.#connection
    while (!signal?.aborted && !connection.native.batchHasRoom(connection.id)) await sleep(RETRY_MS)
    signal?.throwIfAborted()
  }

  /** Resolves to the number of saves that were skipped. */
  async commit(options?: JobOptions): Promise<number> {
    await this.room(options?.signal)
    this.#send()
    const { native } = this.#connection
    return this.#connection.job<number>((db, job) => native.batchCommit(db, job, this.#id), options).finally(noteWrite)
  }

  /** Frees what has been collected. After `commit` it does nothing. */
  discard(): void {
    const { native, id } = this.#connection
    if (id !== 0) native.batchDiscard(id, this.#id)
  }
}
