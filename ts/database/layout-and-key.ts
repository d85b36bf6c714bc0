import { badArgument, checkChoice, checkOptions } from '../base/arguments.js'
import { PulkaError } from '../base/errors.js'
import { isWellFormed, tagOf } from '../base/values.js'
import type { JobOptions } from '../native/connection.js'
import { checkJobOptions, JOB_OPTIONS } from '../native/connection.js'

/** Where stores and trees are kept: as sled's own trees, which Rust can read, or in compressed blocks. */
export type Layout = 'plain' | 'packed'

/** 32 random bytes, or a passphrase. */
export type EncryptionKey = Uint8Array | string

/** The options of `compact` and `backup`. */
export interface ConversionOptions extends JobOptions {
  /** The layout of the result. Left out, it stays as it is. */
  readonly layout?: Layout
  /** The key of the result, which makes it packed, or `null` for no encryption. Left out, it stays as it is. */
  readonly encryptionKey?: EncryptionKey | null
}

const ENCRYPTION_KEY_BYTES = 32
const MOST_PASSPHRASE_LENGTH = 1 << 16

export function readLayout(layout: Layout | undefined): Layout | undefined {
  return layout === undefined ? undefined : checkChoice<Layout>('layout', layout, ['plain', 'packed'])
}

/** A key as the core takes it. No error shows any of it. */
export function readKey(key: unknown): { key: string } | { passphrase: string } | undefined {
  if (key === undefined) return undefined
  const expected = `${ENCRYPTION_KEY_BYTES} bytes or a passphrase`
  const refusal = (found: string): PulkaError =>
    new PulkaError('INVALID_VALUE', `encryptionKey must be ${expected}, not ${found}`, { expected })
  if (typeof key === 'string') {
    if (key === '') throw refusal('an empty string')
    if (key.length > MOST_PASSPHRASE_LENGTH) throw refusal(`a string of over ${MOST_PASSPHRASE_LENGTH} characters`)
    if (!isWellFormed(key)) throw refusal('a string with a lone surrogate')
    return { passphrase: key.normalize('NFC') }
  }
  if (key === null) throw badArgument('encryptionKey', expected, key)
  if (tagOf(key) !== 'Uint8Array') throw refusal(`a value of the type ${tagOf(key)}`)
  const { buffer, byteOffset, byteLength } = key as Uint8Array
  if (byteLength !== ENCRYPTION_KEY_BYTES) throw refusal(`${byteLength} bytes`)
  return { key: Buffer.from(buffer, byteOffset, byteLength).toString('hex') }
}

/** The options of a job that copies the database: JSON for the core, and those of every job. */
export function readConversion(what: string, given: ConversionOptions | undefined): [string, JobOptions] {
  const { layout, encryptionKey, ...job } = checkOptions(what, given, ['layout', 'encryptionKey', ...JOB_OPTIONS])
  const decrypt = encryptionKey === null
  return [
    JSON.stringify({ layout: readLayout(layout), encryptionKey: readKey(encryptionKey ?? undefined), decrypt }),
    checkJobOptions(job),
  ]
}
