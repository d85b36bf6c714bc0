// The jobs that concern the database as a whole.

import { PulkaError } from '../../../base/errors.js'
import { wrappersOf } from '../../../codecs/node.js'
import type { Database } from '../../../database/database.js'
import type { ConversionOptions, Layout } from '../../../database/layout-and-key.js'
import { formatOf } from '../../../database/migration/format.js'
import type { SpacePart, Verification } from '../../../interfaces/reports.js'
import type { Catalog } from '../../../operations/catalog.js'
import type { Scope } from '../scope.js'
import type { Talk } from './talk.js'

/** What does not change while a client is connected. */
export interface Overview {
  readonly path: string
  readonly catalog: Catalog
  readonly writable: readonly string[]
  /** The stores whose writes go through the app's own class, each with the fields that it has a default for. */
  readonly classes: ReadonlyMap<string, readonly string[]>
  readonly isWhole: boolean
}

export async function overview(scope: Scope): Promise<Overview> {
  const { grants, catalog } = scope
  const names = catalog.stores.map(({ name }) => name)
  const defaultsOf = (store: string): string[] =>
    Object.entries(grants.readable(store).definition.fields)
      .filter(([, field]) => wrappersOf(field).some(({ kind }) => kind === 'default'))
      .map(([name]) => name)
  return {
    path: grants.db.path,
    catalog,
    writable: names.filter((name) => grants.canWrite(name)),
    classes: new Map(names.filter((name) => scope.hasClass(name)).map((name) => [name, defaultsOf(name)])),
    isWhole: grants.privileges.isWhole === true,
  }
}

export interface State {
  readonly sizeOnDisk: number
  readonly format: number
  readonly layout: Layout
  readonly encrypted: boolean
}

export async function state({ grants: { db, internals } }: Scope): Promise<State> {
  const { connection } = internals
  return {
    sizeOnDisk: db.sizeOnDisk(),
    format: formatOf(connection),
    layout: db.layout,
    encrypted: connection.native.isEncrypted(connection.id),
  }
}

export async function commits({ grants }: Scope): Promise<number> {
  const { native, id } = grants.internals.connection
  return native.commitCount(id)
}

export interface TreeFacts {
  readonly name: string
  readonly count: number
  readonly isWritable: boolean
}

export async function trees({ grants }: Scope): Promise<TreeFacts[]> {
  return grants.treeNames().map((name) => ({
    name,
    count: grants.internals.peekTree(name).count(),
    isWritable: grants.treeAccess(name) === 'write',
  }))
}

function whole({ grants }: Scope, what: string): Database {
  if (grants.privileges.isWhole) return grants.db
  const message = `${what} reads the whole database, and the app shares only a part. It needs \`share: true\``
  throw new PulkaError('FORBIDDEN', message, { path: grants.db.path })
}

export async function verify(scope: Scope, _: undefined, talk: Talk): Promise<Verification> {
  return whole(scope, 'verify').verify({ onProgress: talk.progress })
}

export interface BackupRequest extends Omit<ConversionOptions, 'onProgress'> {
  readonly path: string
}

export async function backup(scope: Scope, { path, layout, encryptionKey }: BackupRequest, talk: Talk): Promise<void> {
  return whole(scope, 'A backup').backup(path, { layout, encryptionKey, onProgress: talk.progress })
}

export async function spaceUsed({ grants }: Scope, _: undefined, talk: Talk): Promise<SpacePart[]> {
  const { connection } = grants.internals
  const all = await connection.job<SpacePart[]>(connection.native.spaceUsed, { onProgress: talk.progress })
  if (grants.privileges.isWhole) return all
  return all.filter(({ kind, name, store }) =>
    kind === 'tree' ? grants.treeAccess(name ?? '') : kind !== 'links' && grants.canRead(store ?? name ?? ''),
  )
}
