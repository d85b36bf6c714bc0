// What every export does, whatever the format of its file.

import { constants } from 'node:buffer'
import { PulkaError } from '../base/errors.js'
import { quote } from '../base/values.js'
import { keyIn } from '../entity/key-fields.js'
import type { JobOptions } from '../native/connection.js'
import { MomentConnection } from '../native/moment.js'
import { isInTransaction } from '../native/transaction.js'
import { EVERYTHING } from '../operations/query/plan.js'
import { count, stream } from '../operations/query/run.js'
import type { StoreHandle } from '../operations/registry.js'
import { asRows, type Row } from '../operations/stored-classes.js'
import { replaceFile } from './files.js'

const CHUNK_LENGTH = 64 << 10

/** How a format writes a file. */
export interface FileWriter {
  readonly head: string
  /** The text of a row. `done` is the number of rows before it. */
  record(row: Row, done: number): string
  tail(done: number): string
}

/** The text of some rows, in chunks. */
export function* exportChunks(
  handle: StoreHandle,
  rows: Iterable<Row>,
  writer: FileWriter,
  onChunk: (done: number) => void,
): Generator<string> {
  const { name: store, key } = handle.definition
  let [text, done] = [writer.head, 0]
  for (const row of rows) {
    try {
      text += writer.record(row, done)
    } catch (error) {
      if (!(error instanceof RangeError)) throw error
      const facts = { store, key: keyIn(key, row), limit: constants.MAX_STRING_LENGTH }
      throw new PulkaError('LIMIT_EXCEEDED', `The text of a record of ${quote(store)} is too long for a string`, facts)
    }
    done++
    if (text.length < CHUNK_LENGTH) continue
    yield text
    text = ''
    onChunk(done)
  }
  yield text + writer.tail(done)
  onChunk(done)
}

/** Runs `use` on a store as of one commit. Inside a transaction, that is the one that ends it. */
async function atOneMoment<T>(handle: StoreHandle, use: (handle: StoreHandle) => Promise<T>): Promise<T> {
  // Transactions are synchronous, so this waits until it has ended.
  if (isInTransaction()) await undefined
  if (handle.connection instanceof MomentConnection) return use(handle)
  const connection = new MomentConnection(handle.connection, handle.schemaId)
  try {
    return await use({ ...handle, connection })
  } finally {
    connection.closeSync()
  }
}

/** `writerOf` gets the store as of the export's moment. Returns the number of rows. */
export function exportFile(
  store: StoreHandle,
  target: string,
  writerOf: (handle: StoreHandle) => FileWriter,
  { onProgress, signal }: JobOptions,
): Promise<number> {
  return atOneMoment(store, async (handle) => {
    signal?.throwIfAborted()
    const { native, id } = handle.connection
    const total = count(handle, EVERYTHING)
    let written = 0
    const chunks = exportChunks(handle, stream(asRows(handle), EVERYTHING), writerOf(handle), (done) => {
      written = done
      if (done < total) onProgress?.({ done, total })
      signal?.throwIfAborted()
    })
    await replaceFile(target, native.folder(id), chunks, signal)
    onProgress?.({ done: written, total: written })
    return written
  })
}
