import { checkOptions } from '../../base/arguments.js'
import { PulkaError } from '../../base/errors.js'
import { quote } from '../../base/values.js'
import { encode } from '../../codecs/encode.js'
import { Database } from '../../database/database.js'
import { open, openInItsFormat } from '../../database/open.js'
import type { DeleteBehaviour } from '../../entity/relations.js'
import { reindeerKey } from '../../import-export/reindeer/keys.js'
import { DEFAULT_TREE } from '../../interfaces/trees.js'
import { pace } from '../../native/pace.js'
import { readCatalog, type StoredRelation } from '../../operations/catalog.js'
import { type Conversion, convert, type ReindeerOptions, type Written } from './conversion.js'
import { findCollisions, findSharedPrefixes } from './export-keys.js'
import { LinkExport } from './export-links.js'
import { FAMILIES, family, LINKS, RESERVED } from './format.js'
import { attempt, type Findings, type ReindeerReport } from './report.js'
import { entityText, rawStores, readField, valuesOf } from './rows.js'
import { copyFiles, type FoundTree, SledFolder } from './sled-folder.js'

const DEADLINES = `${RESERVED}deadlines/`

export async function toReindeer(
  from: string | URL,
  to: string | URL,
  options: ReindeerOptions,
): Promise<ReindeerReport> {
  return convert(
    from,
    to,
    checkOptions('exportReindeer', options, ['entities', 'relations', 'encryptionKey', 'onProblem', 'signal']),
    convertFolder,
  )
}

async function convertFolder(conversion: Conversion): Promise<Written> {
  const { copy, draft, entities, encryptionKey, findings, using } = conversion
  await copySource(conversion)
  // If the classes are ahead of the stored schema, it is the copy that migrates.
  const db = using(
    await open(copy, {
      entities,
      relations: conversion.relations,
      encryptionKey,
      mustExist: true,
      signal: findings.signal,
    }),
  )
  const { connection } = Database.internals(db)
  const catalog = readCatalog(connection)
  const stores = rawStores(db, entities)
  const relations = catalog.relations.filter(({ from, to }) => stores.has(from) && stores.has(to))
  const folder = using(new SledFolder(draft))
  await folder.open()

  const lost = await findCollisions(stores, relations, findings)
  const links = new LinkExport(db, stores, lost, findings)
  const counts = new Map<string, number>()
  for (const [name, store] of stores) {
    const { definition } = store
    let count = 0
    await folder.put(FAMILIES, Buffer.from(name), familyOf(name, relations, findings))
    for (const value of valuesOf(store)) {
      await pace(findings.signal)
      const key = readField(definition, value)
      if (lost.size > 0 && lost.has(entityText(definition, key))) continue
      const [bytes, row] = [reindeerKey(definition.keySchema, key), await links.rowOf(store, key)]
      await folder.put(name, bytes, value)
      if (row !== undefined) await folder.put(LINKS + name, bytes, row)
      count++
    }
    counts.set(name, count)
  }
  const trees = await copyTrees(db, folder, findings)
  await folder.flush()
  await findSharedPrefixes(folder, stores, relations, findings)
  reportLeftovers(
    JSON.parse(connection.native.treesWithRows(connection.id)),
    findings,
    new Set([...stores.keys(), ...trees]),
    new Set(catalog.stores.map(({ name }) => name)),
  )
  await db.close()
  await folder.finish()
  return { entities: Object.fromEntries(counts), links: links.count, trees }
}

async function copySource({ source, copy, encryptionKey, findings, using }: Conversion): Promise<void> {
  try {
    await copyFiles(source, copy)
  } catch (error) {
    if (!(error instanceof PulkaError) || error.code !== 'LOCKED') throw error
    // If this process has the source open, this open shares its engine. If another has, it fails with `LOCKED`.
    await using(await openInItsFormat(source, { mustExist: true, encryptionKey })).backup(copy, {
      signal: findings.signal,
    })
  }
}

/** What reindeer's `register` would store. */
function familyOf(store: string, relations: readonly StoredRelation[], findings: Findings): Uint8Array {
  const [siblings, children]: [string, DeleteBehaviour][][] = [[], []]
  for (const { kind, from, to, field, onDelete, onReverseDelete, required } of relations) {
    // reindeer's adoption loops forever on siblings that list each other, so list the way back only if it has a
    // behaviour.
    if (kind === 'sibling' && to === store && onReverseDelete !== 'breakLink') siblings.push([from, onReverseDelete])
    if (from !== store) continue
    if (kind === 'reference') {
      const message = `reindeer has no references: the field ${quote(String(field))} of ${quote(from)} is plain data there`
      findings.warn('relation', { store }, message)
    } else if (kind === 'sibling') {
      siblings.push([to, onDelete])
      const message = `reindeer has no required siblings: a ${quote(to)} can be saved there without its ${quote(from)}`
      if (required) findings.warn('relation', { store }, message)
    } else {
      children.push([to, onDelete])
      const message = `In reindeer, removing a ${quote(to)} does nothing to its ${quote(from)}: there is no onReverseDelete`
      if (onReverseDelete !== 'breakLink') findings.warn('relation', { store }, message)
    }
  }
  return encode(family, { store, siblings, children })
}

async function copyTrees(db: Database, folder: SledFolder, findings: Findings): Promise<string[]> {
  const copied: string[] = []
  for (const name of [DEFAULT_TREE, ...db.treeNames()]) {
    const tree = attempt(() => db.tree(name))
    if (tree instanceof PulkaError || (name === DEFAULT_TREE && tree.isEmpty())) continue
    await folder.createTree(name)
    for (const [key, value] of tree) {
      await pace(findings.signal)
      await folder.put(name, key, value)
    }
    copied.push(name)
  }
  return copied
}

/** `found` has every tree, so that the report also covers those that pulka cannot open. */
function reportLeftovers(found: FoundTree[], findings: Findings, written: Set<string>, stores: Set<string>): void {
  for (const { name, isText } of found) {
    if (name.startsWith(DEADLINES)) {
      const store = name.slice(DEADLINES.length)
      findings.warn('deadlines', { store }, `The live entries of ${quote(store)} are copied, and no longer expire`)
    }
    if (name.startsWith(RESERVED) || name === DEFAULT_TREE || (isText && written.has(name))) continue
    if (stores.has(name)) {
      const message = `${quote(name)} is not in \`entities\`, and is left out with its relations and links`
      findings.problem('unlistedStore', { store: name }, message)
    } else {
      findings.problem('invalidName', { store: name }, `The tree ${quote(name)} is left out: pulka cannot use its name`)
    }
  }
}
