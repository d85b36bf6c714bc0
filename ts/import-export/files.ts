import type { FileHandle } from 'node:fs/promises'
import { dirname, join, sep } from 'node:path'
import { getSystemErrorMap } from 'node:util'
import { PulkaError } from '../base/errors.js'
import { quote } from '../base/values.js'

// Loaded at its first use, which spares every program's start a millisecond.
const fs = (): typeof import('node:fs/promises') => process.getBuiltinModule('node:fs/promises')

/** Bytes to import. */
export interface Source {
  /** What errors call it. */
  readonly name: string
  /** 0 if it is not known. */
  readonly size: number
  /** Whether `read` may be called again. A pipe gives its bytes only once. */
  readonly isRepeatable: boolean
  read(): AsyncIterable<Uint8Array>
}

const CHUNK_BYTES = 64 << 10

/**
 * Turns a failure into a `PulkaError`. Use it only for calls of the file system, so that errors of the user's code stay
 * as they are.
 */
export function withIoError<T>(doing: string, path: string, work: Promise<T>): Promise<T> {
  return work.catch((cause: NodeJS.ErrnoException) => {
    const reason = getSystemErrorMap().get(cause.errno ?? 0)?.[1] ?? cause.message
    throw new PulkaError('IO', `Cannot ${doing} ${quote(path)}: ${reason}`, { path, cause })
  })
}

export async function fileSource(path: string): Promise<Source> {
  const found = await withIoError('read', path, fs().stat(path))
  return { name: path, size: found.size, isRepeatable: found.isFile(), read: () => readChunks(path) }
}

/** A source that can be read again. The bytes of a pipe are kept in memory for that. */
export async function repeatable(source: Source): Promise<Source> {
  if (source.isRepeatable) return source
  const chunks: Uint8Array[] = []
  for await (const chunk of source.read()) chunks.push(chunk)
  async function* read(): AsyncGenerator<Uint8Array> {
    yield* chunks
  }
  return { ...source, isRepeatable: true, read }
}

async function* readChunks(path: string): AsyncGenerator<Uint8Array> {
  const file = await withIoError('read', path, fs().open(path))
  try {
    for (;;) {
      const { buffer, bytesRead } = await withIoError('read', path, file.read(Buffer.allocUnsafe(CHUNK_BYTES)))
      if (bytesRead === 0) return
      yield buffer.subarray(0, bytesRead)
    }
  } finally {
    await file.close()
  }
}

/** Puts the whole text at `path`, or leaves what was there. `folder` is the database's, whose files it never replaces. */
export async function replaceFile(
  path: string,
  folder: string,
  chunks: Iterable<string> | AsyncIterable<string>,
  signal?: AbortSignal,
): Promise<void> {
  const writing = <T>(work: Promise<T>): Promise<T> => withIoError('write', path, work)
  const fill = async (file: FileHandle, finish?: () => Promise<void>): Promise<void> => {
    try {
      for await (const chunk of chunks) await writing(file.writeFile(chunk))
      await finish?.()
    } finally {
      await writing(file.close())
    }
  }
  const old = await fs()
    .stat(path)
    .catch(() => undefined)
  // A pipe or a device is written to, not replaced.
  if (old !== undefined && !old.isFile()) return fill(await writing(fs().open(path, 'w')))
  const target = old === undefined ? path : await writing(fs().realpath(path))
  const parent = await writing(fs().realpath(dirname(target)))
  if (`${parent}${sep}`.startsWith(`${folder}${sep}`) && !/\.(jsonl?|ndjson|csv)$/i.test(target)) {
    throw new PulkaError('IO', `Cannot write ${quote(path)}: it could be one of the database's own files`, { path })
  }
  const temporary = join(parent, `.pulka-${crypto.randomUUID()}.tmp`)
  try {
    const file = await writing(fs().open(temporary, 'wx', old?.mode))
    await fill(file, () => writing(file.sync()))
    signal?.throwIfAborted()
    await writing(fs().rename(temporary, target))
  } catch (error) {
    await fs()
      .rm(temporary, { force: true })
      .catch(() => {})
    throw error
  }
}
