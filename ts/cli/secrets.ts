// Encryption keys come from the environment or a prompt. A flag would show in the list of processes.
import { createInterface } from 'node:readline'
import { Writable } from 'node:stream'
import type { EncryptionKey } from '../database/layout-and-key.js'
import { Stop, UsageError } from './failure.js'

const INTERRUPTED = 130

export const canPrompt = (): boolean => process.stdin.isTTY === true && process.stderr.isTTY === true

/** The key in the variables that start with `prefix`. An empty variable counts as not set. */
export function keyFromEnvironment(prefix: 'PULKA_' | 'PULKA_NEW_' = 'PULKA_'): EncryptionKey | undefined {
  const [key, passphrase] = [process.env[`${prefix}KEY`], process.env[`${prefix}PASSPHRASE`]]
  if (key && passphrase) throw new UsageError(`Set ${prefix}KEY or ${prefix}PASSPHRASE, not both`)
  if (!key) return passphrase || undefined
  if (!/^[\da-f]{64}$/i.test(key.trim())) throw new UsageError(`${prefix}KEY must be 64 hexadecimal digits`)
  return Buffer.from(key.trim(), 'hex')
}

/** Reads an answer to each question from the terminal, without showing it. */
export async function prompt(...questions: string[]): Promise<string[]> {
  const output = new Writable({ write: (_chunk, _encoding, done) => done() })
  const reader = createInterface({ input: process.stdin, output, terminal: true, historySize: 0 })
  reader.on('SIGINT', () => reader.close())
  const [lines, answers] = [reader[Symbol.asyncIterator](), [] as string[]]
  try {
    for (const question of questions) {
      process.stderr.write(question)
      const { done, value } = await lines.next()
      process.stderr.write('\n')
      if (done) throw new Stop(INTERRUPTED)
      answers.push(value)
    }
    return answers
  } finally {
    reader.close()
  }
}

/** The key to encrypt with. A database that has none yet can take it from the usual variables. */
export async function newKey(isEncrypted: boolean): Promise<EncryptionKey> {
  const key = keyFromEnvironment('PULKA_NEW_') ?? (isEncrypted ? undefined : keyFromEnvironment())
  if (key !== undefined) return key
  if (!canPrompt()) throw new UsageError('Put the new key in PULKA_NEW_PASSPHRASE, or in PULKA_NEW_KEY as hexadecimal')
  const [first, second] = await prompt('New passphrase: ', 'The same again: ')
  if (first !== second) throw new UsageError('The two passphrases differ. Nothing was changed')
  return first
}
