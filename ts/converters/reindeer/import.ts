import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { checkIterable, checkName, checkOptions } from '../../base/arguments.js'
import { PulkaError } from '../../base/errors.js'
import { quote, showKey } from '../../base/values.js'
import { Database } from '../../database/database.js'
import { open, openInItsFormat } from '../../database/open.js'
import { definitionOf } from '../../entity/lookup.js'
import { DEFAULT_TREE } from '../../interfaces/trees.js'
import { pace } from '../../native/pace.js'
import { readCatalog } from '../../operations/catalog.js'
import { type Conversion, convert, type ReindeerOptions, type Written } from './conversion.js'
import { FAMILIES, LINKS, RESERVED } from './format.js'
import { importStore } from './import-entities.js'
import { LinkImport } from './import-links.js'
import { settleOrphans } from './import-orphans.js'
import { relationsOf } from './import-relations.js'
import { KeyFinder } from './key-finder.js'
import { attempt, type Findings, type ReindeerReport } from './report.js'
import { rawStores } from './rows.js'
import { copyFiles, SledFolder } from './sled-folder.js'

/** The options of `importReindeer`. */
export interface ImportReindeerOptions extends ReindeerOptions {
  /** The trees that are not entity stores. They are copied byte for byte, as the default tree always is. */
  readonly trees?: readonly string[]
}

export async function fromReindeer(
  from: string | URL,
  to: string | URL,
  options: ImportReindeerOptions,
): Promise<ReindeerReport> {
  const checked = checkOptions('importReindeer', options, [
    'entities',
    'relations',
    'trees',
    'encryptionKey',
    'onProblem',
    'signal',
  ])
  const trees = [...checkIterable('trees', checked.trees ?? [])].map((name) => checkName("A tree's name", name))
  return convert(from, to, checked, (conversion) => convertFolder(conversion, new Set([DEFAULT_TREE, ...trees])))
}

async function convertFolder(conversion: Conversion, userTrees: ReadonlySet<string>): Promise<Written> {
  const { source, copy, draft, entities, encryptionKey, findings, using } = conversion
  await copyFiles(source, copy)
  await refusePulkaDatabase(conversion)
  const folder = using(new SledFolder(copy))
  const found = await folder.open()
  const relations = relationsOf(conversion, folder)
  const keys = new KeyFinder(folder, relations)

  // The relations come last, since entities that need each other may arrive in different commits.
  const db = using(await open(draft, { entities, encryptionKey }))
  const { connection } = Database.internals(db)
  const stores = rawStores(db, entities)
  const [trees, linkTrees] = [[] as string[], [] as string[]]
  for (const { name, isText } of found) {
    if (isText && (stores.has(name) || name === FAMILIES || name.startsWith(RESERVED))) continue
    if (isText && name.startsWith(LINKS)) linkTrees.push(name)
    else if (!isText || attempt(() => db.tree(name)) instanceof PulkaError) {
      findings.problem('invalidName', { store: name }, `The tree ${quote(name)} is left out: pulka cannot use its name`)
    } else {
      const message = `${quote(name)} is in neither \`entities\` nor \`trees\`. It is copied as a tree of bytes`
      if (!userTrees.has(name)) findings.problem('unlistedStore', { store: name }, message)
      await copyTree(folder, db, name, findings)
      trees.push(name)
    }
  }
  for (const store of stores.values()) await importStore(store, folder, keys, findings)
  await settleOrphans(stores, relations, findings)
  const links = await new LinkImport(folder, stores, keys, findings).run(connection, linkTrees)
  await folder.passIds(connection)
  const counts = entities.map((entity) => [definitionOf(entity).name, db.store(entity).count()])
  const related = using(await open(draft, { entities, relations, encryptionKey, signal: findings.signal }))
  await related.close()
  await db.close()
  return { entities: Object.fromEntries(counts), links, trees }
}

/** A folder that pulka has only used for trees, or opened by mistake, is still reindeer's. */
async function refusePulkaDatabase({ source, copy, using }: Conversion): Promise<void> {
  if (!existsSync(join(copy, 'pulka.state'))) return
  const db = using(await openInItsFormat(copy, {}))
  if (readCatalog(Database.internals(db).connection).stores.length > 0) {
    throw new PulkaError('UNSUPPORTED_FORMAT', `${quote(source)} is a pulka database already. Use \`open\``, {
      path: source,
    })
  }
  await db.close()
}

async function copyTree(folder: SledFolder, db: Database, name: string, findings: Findings): Promise<void> {
  const tree = db.tree(name)
  for (const [key, value] of folder.rows(name)) {
    await pace(findings.signal)
    try {
      tree.applyBatch([{ type: 'insert', key, value }])
    } catch (error) {
      if (!(error instanceof PulkaError) || error.code !== 'LIMIT_EXCEEDED') throw error
      const message = `The entry ${showKey(key)} of ${quote(name)} is left out. ${error.message}`
      findings.problem('overLimit', { store: name, key }, message)
    }
  }
}
