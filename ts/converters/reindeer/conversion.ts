// What import and export share: their options, and a target that appears whole or not at all.
import { mkdir, mkdtemp, readdir, realpath, rm } from 'node:fs/promises'
import { basename, dirname, join, sep } from 'node:path'
import { checkChoice, checkIterable } from '../../base/arguments.js'
import { PulkaError } from '../../base/errors.js'
import { quote } from '../../base/values.js'
import type { EncryptionKey } from '../../database/layout-and-key.js'
import { readSettings } from '../../database/options.js'
import type { Relation } from '../../entity/relations.js'
import type { EntityClass } from '../../entity/types.js'
import { toFolder, toPath } from '../../native/paths.js'
import { Findings, type ReindeerReport } from './report.js'
import { publish } from './sled-folder.js'

/** The options of `exportReindeer`, which `importReindeer` takes too. */
export interface ReindeerOptions {
  /** A class for each store, with the fields of the Rust struct in the same order. */
  readonly entities: readonly EntityClass[]
  /** Left out, the relations that the source has stored. */
  readonly relations?: readonly Relation[]
  /** The key of the pulka database, if that is encrypted or is to be. reindeer's folder is never encrypted. */
  readonly encryptionKey?: EncryptionKey
  /** Whether a problem ends in `INTEGRITY` with nothing written (the default), or is only listed in the report. */
  readonly onProblem?: 'refuse' | 'continue'
}

export interface Conversion {
  readonly source: string
  /** An empty folder for a copy of the source. */
  readonly copy: string
  /** An empty folder that becomes the target. */
  readonly draft: string
  readonly entities: readonly EntityClass[]
  readonly relations: readonly Relation[] | undefined
  readonly encryptionKey: EncryptionKey | undefined
  readonly findings: Findings
  /** Registers something to close, however the conversion ends. */
  using<T extends { close(): Promise<void> }>(resource: T): T
}

export type Written = Pick<ReindeerReport, 'entities' | 'links' | 'trees'>

export async function convert(
  from: string | URL,
  to: string | URL,
  options: Partial<ReindeerOptions>,
  work: (conversion: Conversion) => Promise<Written>,
): Promise<ReindeerReport> {
  const [source, given] = [toPath(from), toFolder(to)]
  const onProblem = checkChoice('onProblem', options.onProblem ?? 'refuse', ['refuse', 'continue'])
  if (options.entities === undefined) {
    throw new PulkaError('INVALID_VALUE', 'The option `entities` is needed: a class for each store to convert')
  }
  const relations = options.relations === undefined ? undefined : [...checkIterable('relations', options.relations)]
  const { encryptionKey } = options
  const { entities } = readSettings(given, { entities: options.entities, relations, encryptionKey })
  const { target, ancestor } = await checkTarget(source, given)
  // Beside the target, so that a rename can finish the work and no small temporary disk is filled.
  const workspace = await onFiles(ancestor, mkdtemp(join(ancestor, 'pulka.partial-')))
  const [copy, draft] = [join(workspace, 'source'), join(workspace, 'target')]
  const [findings, resources] = [new Findings(), [] as { close(): Promise<void> }[]]
  const using: Conversion['using'] = (resource) => {
    resources.push(resource)
    return resource
  }
  try {
    for (const folder of [copy, draft]) await onFiles(folder, mkdir(folder))
    const written = await work({ source, copy, draft, entities, relations, encryptionKey, findings, using })
    if (findings.problems.length > 0 && onProblem === 'refuse') throw findings.refusal(source)
    await onFiles(target, mkdir(dirname(target), { recursive: true }))
    await publish(draft, target)
    return { ...written, problems: findings.problems, warnings: findings.warnings }
  } catch (error) {
    throw renamed(renamed(error, copy, source), draft, target)
  } finally {
    // These are only leftovers, and a failure to clean them up must not hide the conversion's outcome.
    await Promise.allSettled(resources.map((resource) => resource.close()))
    await rm(workspace, { recursive: true, force: true, maxRetries: 5 }).catch(() => {})
  }
}

function onFiles<T>(path: string, call: Promise<T>): Promise<T> {
  return call.catch((cause: Error) =>
    Promise.reject(new PulkaError('IO', `${quote(path)}: ${cause.message}`, { path, cause })),
  )
}

/** The target with its symbolic links resolved, and the nearest folder above it that exists. */
async function checkTarget(source: string, given: string): Promise<{ target: string; ancestor: string }> {
  const refusal = (why: string): PulkaError => new PulkaError('IO', `${quote(given)}: ${why}`, { path: given })
  const resolved = (path: string): Promise<string | undefined> => realpath(path).catch(() => undefined)
  let [existing, rest] = [given, '']
  while ((await resolved(existing)) === undefined && existing !== dirname(existing)) {
    rest = join(basename(existing), rest)
    existing = dirname(existing)
  }
  const real = await onFiles(given, realpath(existing))
  const target = join(real, rest)
  if (`${target}${sep}`.startsWith(`${(await resolved(source)) ?? source}${sep}`)) {
    throw refusal('the target cannot be the source, or inside it')
  }
  if (rest === '' && (await readdir(target).catch(() => undefined))?.length !== 0) {
    throw refusal('this already exists, and a conversion goes to a new or empty folder')
  }
  return { target, ancestor: rest === '' ? dirname(real) : real }
}

/** Rewrites an error about a working folder so that it names the user's folder instead. */
function renamed(error: unknown, ours: string, theirs: string): unknown {
  if (!(error instanceof PulkaError) || !error.path?.startsWith(ours)) return error
  const escaped = (path: string): string => JSON.stringify(path).slice(1, -1)
  // The core leaves Windows' separators unescaped.
  const message = error.message.includes(escaped(ours))
    ? error.message.replaceAll(escaped(ours), () => escaped(theirs))
    : error.message.replaceAll(ours, () => theirs)
  return new PulkaError(error.code, message, { ...error, path: theirs + error.path.slice(ours.length) })
}
