import { setTimeout as sleep } from 'node:timers/promises'
import { codecOf } from '../../codecs/codec.js'
import { schemaFromShape } from '../../codecs/shape/describe.js'
import { definitionOf } from '../../entity/lookup.js'
import { readAllFramed } from '../../interfaces/frames.js'
import type { Connection } from '../../native/connection.js'
import { yieldToEventLoop } from '../../native/pace.js'
import { lease, release } from '../../native/scratch.js'
import { isImportCommitting } from '../../native/when-writable.js'
import { readCatalog } from '../../operations/catalog.js'
import type { Settings } from '../options.js'
import { namingFittingBackup } from './fitting-backup.js'
import { type Relaxed, relaxFor } from './going-back.js'
import { type MigrationPlan, planMigration, type Rewrite } from './plan.js'
import { RowMigration, withVersion } from './rows.js'

const IMPORT_POLL_MS = 10

/** The migration under way in each folder. It holds the writer lock, so the next waits its turn. */
const underWay = new Map<string, Promise<unknown>>()

/** Nothing, if the database is already as it is declared. */
function duePlan(connection: Connection, settings: Settings): MigrationPlan | undefined {
  try {
    const plan = planMigration(readCatalog(connection), settings)
    return connection.native.isDeclared(connection.id, plan.declaration) ? undefined : plan
  } catch (error) {
    throw namingFittingBackup(error, connection, settings)
  }
}

/** Takes the writer lock and stages every rewritten store, pausing after each few rows. It fills `staged`. */
function* stage(connection: Connection, settings: Settings, relaxed: Relaxed, staged: RowMigration[]): Generator<void> {
  const { native, id } = connection
  native.upgradeBegin(id)
  try {
    // Another thread may have changed the catalog until now.
    const { declaration, rewrites } = planMigration(readCatalog(connection), settings, relaxed)
    native.upgradeDeclare(id, declaration)
    for (const rewrite of rewrites) {
      const migration = new RowMigration(rewrite)
      yield* stageStore(connection, rewrite, migration, settings)
      staged.push(migration)
    }
    settings.signal?.throwIfAborted()
  } catch (error) {
    try {
      native.upgradeAbort(id)
    } catch {
      // The next open removes what was staged.
    }
    throw error
  }
}

function* stageStore(
  { native, id }: Connection,
  { entity, stored }: Rewrite,
  migration: RowMigration,
  { entities, onProgress, signal }: Settings,
): Generator<void> {
  const [oldCodec, store] = [codecOf(schemaFromShape(stored.shape)), definitionOf(entity).name]
  const total = native.count(id, stored.revision, new Uint8Array(), 0, Infinity)
  for (let done = 0; done < total; ) {
    const scratch = lease()
    const rows = readAllFramed(oldCodec, scratch.reply(native.upgradeRead(id, store, scratch.bytes)))
    if (rows.length === 0) return
    for (const old of rows) migration.write(scratch, old)
    try {
      native.upgradeWrite(id, store, scratch.bytes, scratch.pos)
    } catch (error) {
      throw withVersion(error, entities)
    }
    release(scratch)
    done += rows.length
    onProgress?.({ store, done, total })
    yield
    signal?.throwIfAborted()
  }
}

async function carryOut(connection: Connection, settings: Settings, relaxed: Relaxed): Promise<void> {
  const { entities, onProgress, signal } = settings
  while (isImportCommitting(connection)) {
    await sleep(IMPORT_POLL_MS)
    signal?.throwIfAborted()
  }
  const staged: RowMigration[] = []
  for (const _ of stage(connection, settings, relaxed, staged)) await yieldToEventLoop()
  try {
    await connection.job(connection.native.upgradeFinish, {
      onProgress: onProgress && ((rows) => rows.total > 0 && onProgress({ store: undefined, ...rows })),
      signal,
    })
  } catch (error) {
    throw withVersion(error, entities)
  }
  for (const migration of staged) migration.warnOfUndefinedFields()
}

function carryOutSync(connection: Connection, settings: Settings, relaxed: Relaxed): void {
  const staged: RowMigration[] = []
  Array.from(stage(connection, settings, relaxed, staged))
  try {
    connection.native.upgradeFinishSync(connection.id)
  } catch (error) {
    throw withVersion(error, settings.entities)
  }
  for (const migration of staged) migration.warnOfUndefinedFields()
}

/** Brings the stored catalog, and the data under it, in line with what the program declares. */
export async function migrate(
  connection: Connection,
  settings: Settings,
  beforeChanging?: () => Promise<void>,
): Promise<void> {
  const { native, id } = connection
  const folder = native.folder(id)
  while (underWay.has(folder)) await underWay.get(folder)
  settings.signal?.throwIfAborted()
  const plan = duePlan(connection, settings)
  if (plan === undefined) return
  const run = async (): Promise<void> => {
    if (plan.changesRows) await beforeChanging?.()
    for (const relaxed = new Set<string>(); ; ) {
      try {
        return await carryOut(connection, settings, relaxed)
      } catch (error) {
        if (!plan.goesBack || !relaxFor(error, relaxed)) throw error
      }
    }
  }
  const running = run()
  underWay.set(
    folder,
    running.catch(() => {}).then(() => underWay.delete(folder)),
  )
  await running
}

export function migrateSync(connection: Connection, settings: Settings, beforeChanging?: () => void): void {
  const plan = duePlan(connection, settings)
  if (plan === undefined) return
  if (plan.changesRows) beforeChanging?.()
  for (const relaxed = new Set<string>(); ; ) {
    try {
      carryOutSync(connection, settings, relaxed)
      return
    } catch (error) {
      if (!plan.goesBack || !relaxFor(error, relaxed)) throw error
    }
  }
}
