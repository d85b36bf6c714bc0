// Opening a SQLite database. SQLite writes even when it only reads (a WAL's index, a rollback), so it gets a copy.

import { chmod, constants, copyFile, realpath, rm, stat } from 'node:fs/promises'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { TextDecoder } from 'node:util'
import { PulkaError } from '../../base/errors.js'
import { quote } from '../../base/values.js'
import { withIoError } from '../../import-export/files.js'

/** A value as SQLite stores it. An integer is always a `bigint`. */
export type Stored = null | bigint | number | string | Uint8Array

/** What node:sqlite and better-sqlite3 have in common, and their two names for each switch. */
type Driver = new (
  path: string,
) => {
  prepare(sql: string): {
    iterate(...parameters: string[]): Iterable<unknown>
    run(...parameters: string[]): unknown
    setReadBigInts?(on: boolean): unknown
    safeIntegers?(on: boolean): unknown
  }
  enableDefensive?(on: boolean): unknown
  unsafeMode?(on: boolean): unknown
  close(): unknown
}

const COPY_ATTEMPTS = 3
/** The low byte of the result code for a fault in the SQL, and not in the file or the machine. */
const SQLITE_ERROR = 1
/** The database, and the files that hold commits which it lacks or has only in part. */
const SUFFIXES = ['', '-wal', '-journal']

/** SQL that gives a text as the hex of its bytes, for `textOf`. Drivers cut text at a NUL, or mend what is not valid. */
export function withTextAsHex(value: string): string {
  return `iif(typeof(${value}) = 'text', hex(CAST(${value} AS BLOB)), ${value})`
}

function builtInDriver(): Driver | undefined {
  const { emitWarning } = process
  // Node calls the module experimental, in a warning that the user can do nothing about.
  process.emitWarning = () => {}
  try {
    return (process.getBuiltinModule('node:sqlite') as { DatabaseSync: Driver } | undefined)?.DatabaseSync
  } finally {
    process.emitWarning = emitWarning
  }
}

function projectDriver(): Driver {
  try {
    const driver: Driver = createRequire(join(process.cwd(), 'package.json'))('better-sqlite3')
    // Its binary loads only now.
    new driver(':memory:').close()
    return driver
  } catch (cause) {
    const { code, message } = cause as NodeJS.ErrnoException
    const advice =
      code === 'MODULE_NOT_FOUND'
        ? 'Run it with Node 22.13 or later, or run `npm install better-sqlite3` in this folder'
        : `This project's better-sqlite3 does not load, as when it is built for Electron (${message.split('\n')[0]}). ` +
          'Run it with Node 22.13 or later, or run `npm rebuild better-sqlite3`'
    throw new PulkaError('IO', `Reading SQLite needs node:sqlite or better-sqlite3. ${advice}`, { cause })
  }
}

async function copyAtRest(path: string, copy: string): Promise<void> {
  const real = await withIoError('read', path, realpath(path))
  const look = (): Promise<(string | undefined)[]> =>
    Promise.all(
      SUFFIXES.map((suffix) =>
        stat(real + suffix).then(
          ({ size, mtimeMs }) => `${size} ${mtimeMs}`,
          () => undefined,
        ),
      ),
    )
  for (let attempt = 0; attempt < COPY_ATTEMPTS; attempt++) {
    const before = await look()
    let failure: unknown
    for (const [at, suffix] of SUFFIXES.entries()) {
      await rm(copy + suffix, { force: true })
      if (before[at] === undefined) continue
      const copying = copyFile(real + suffix, copy + suffix, constants.COPYFILE_FICLONE).then(() =>
        chmod(copy + suffix, 0o600),
      )
      await withIoError('copy', path + suffix, copying).catch((error: unknown) => {
        failure ??= error
      })
    }
    if (String(before) !== String(await look())) continue
    if (failure !== undefined) throw failure
    return
  }
  throw new PulkaError('LOCKED', `${quote(path)} keeps changing. Close the program that writes it`, { path })
}

export class SqliteSource {
  readonly #path: string
  readonly #db: InstanceType<Driver>
  /** node:sqlite may free a statement whose rows are still being read. */
  readonly #running = new Set<unknown>()
  #decoder: TextDecoder | undefined

  private constructor(path: string, db: InstanceType<Driver>) {
    this.#path = path
    this.#db = db
  }

  /** `folder` is an empty one, for the copy. */
  static async open(path: string, folder: string): Promise<SqliteSource> {
    const [driver, copy] = [builtInDriver() ?? projectDriver(), join(folder, 'copy.db')]
    await copyAtRest(path, copy)
    try {
      return new SqliteSource(path, new driver(copy))
    } catch (cause) {
      throw unreadable(path, cause)
    }
  }

  *rows<T = Record<string, Stored>>(sql: string, ...parameters: string[]): Generator<T> {
    let statement: ReturnType<InstanceType<Driver>['prepare']> | undefined
    try {
      statement = this.#db.prepare(sql)
      this.#running.add(statement)
      ;(statement.setReadBigInts ?? statement.safeIntegers)?.call(statement, true)
      for (const row of statement.iterate(...parameters)) yield row as T
    } catch (cause) {
      throw unreadable(this.#path, cause)
    } finally {
      this.#running.delete(statement)
    }
  }

  /** The number that a query of one cell gives. */
  count(sql: string, ...parameters: string[]): number {
    return Number(Object.values([...this.rows(sql, ...parameters)][0])[0])
  }

  /** Runs a statement that changes the copy. */
  run(sql: string, ...parameters: string[]): void {
    try {
      this.#db.prepare(sql).run(...parameters)
    } catch (cause) {
      throw unreadable(this.#path, cause)
    }
  }

  /** Runs a statement. If SQLite rejects its SQL, as for a function that it lacks, this gives the reason. */
  refusalOf(sql: string): string | undefined {
    try {
      this.run(sql)
      return undefined
    } catch (error) {
      const { errcode = 0, code, message } = (error as PulkaError).cause as Error & { errcode?: number; code?: string }
      if ((errcode & 0xff) === SQLITE_ERROR || code?.startsWith('SQLITE_ERROR')) return message
      throw error
    }
  }

  /** Lets `edit` write to the copy's `sqlite_master`, and then has SQLite read that again. */
  editSchema(edit: () => void): void {
    this.#db.enableDefensive?.(false)
    this.#db.unsafeMode?.(true)
    this.run('PRAGMA writable_schema = ON')
    edit()
    this.run('PRAGMA writable_schema = RESET')
    this.#db.enableDefensive?.(true)
    this.#db.unsafeMode?.(false)
  }

  /** `'utf-8'`, `'utf-16le'` or `'utf-16be'`. */
  get encoding(): string {
    return this.#textDecoder().encoding
  }

  /** A text that `withTextAsHex` gave, or its bytes if they are not valid in the database's encoding. */
  textOf(hex: string): string | Uint8Array {
    const [decoder, bytes] = [this.#textDecoder(), Buffer.from(hex, 'hex')]
    try {
      return decoder.decode(bytes)
    } catch {
      return bytes
    }
  }

  #textDecoder(): TextDecoder {
    if (this.#decoder === undefined) {
      const [{ encoding }] = this.rows<{ encoding: string }>('PRAGMA encoding')
      this.#decoder = new TextDecoder(encoding, { fatal: true, ignoreBOM: true })
    }
    return this.#decoder
  }

  async close(): Promise<void> {
    this.#db.close()
  }
}

function unreadable(path: string, cause: unknown): PulkaError {
  const { message } = cause as Error
  if (/not a database/.test(message)) {
    return new PulkaError('UNSUPPORTED_FORMAT', `${quote(path)} is not a SQLite database, or is encrypted`, {
      path,
      cause,
    })
  }
  return new PulkaError(/malformed/.test(message) ? 'CORRUPT' : 'IO', `Cannot read ${quote(path)}: ${message}`, {
    path,
    cause,
  })
}
