import type { Reader } from '../bytes/reader.js'
import type { Writer } from '../bytes/writer.js'

/** Checks a value and writes it. `depth` is the number of containers around it. Throws a `Fault`. */
export type Write = (w: Writer, value: unknown, depth: number) => void

/** Reads a value that shares no memory with the reader. Throws a `Fault`. */
export type Read = (r: Reader, depth: number) => unknown

/** The encoder and decoder of one type. Neither uses `this`. */
export interface Part {
  readonly write: Write
  readonly read: Read
}
