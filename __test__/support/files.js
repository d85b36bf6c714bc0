import { createCipheriv, createHash } from 'node:crypto'
import { readdirSync, readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'

/** The paths of all files under a folder, relative to it. */
export function filesIn(path) {
  return readdirSync(path, { recursive: true })
    .filter((name) => statSync(join(path, name)).isFile())
    .sort()
}

/** A hash of each file that holds data. */
export function digestOf(path) {
  const hash = (name) =>
    createHash('sha1')
      .update(readFileSync(join(path, name)))
      .digest('hex')
  return Object.fromEntries(
    filesIn(path)
      .filter((name) => name !== 'pulka.lock')
      .map((name) => [name, hash(name)]),
  )
}

/** Bytes that do not compress, the same for the same seed. */
export const noise = (seed, length) =>
  createCipheriv('aes-128-ctr', Buffer.alloc(16, `${seed},`), Buffer.alloc(16)).update(Buffer.alloc(length))
