// A conversion works in temporary folders, so that its target appears whole or not at all.

import { mkdir, mkdtemp, readdir, realpath, rm } from 'node:fs/promises'
import { basename, dirname, join, sep } from 'node:path'
import { PulkaError } from '../base/errors.js'
import { quote } from '../base/values.js'
import { fromNative } from '../native/errors.js'
import { guardedAddon } from '../native/guard.js'

interface Resource {
  close(): Promise<void>
}

export interface Workspace {
  /** An empty folder for a copy of the source. */
  readonly copy: string
  /** An empty folder that becomes the target. */
  readonly draft: string
  /** Registers something to close, however the conversion ends. */
  using<T extends Resource>(resource: T): T
}

/** Runs `work`, and if that succeeds before `signal` aborts, moves its draft to `to`. Both paths are absolute. */
export async function inWorkspace<T>(
  source: string,
  to: string,
  signal: AbortSignal | undefined,
  work: (workspace: Workspace) => Promise<T>,
): Promise<T> {
  signal?.throwIfAborted()
  const { target, ancestor } = await checkTarget(source, to)
  // Beside the target, so that a rename can finish the work and no small temporary disk is filled.
  const root = await onFiles(ancestor, mkdtemp(join(ancestor, 'pulka.partial-')))
  const [copy, draft] = [join(root, 'source'), join(root, 'target')]
  const resources: Resource[] = []
  const using: Workspace['using'] = (resource) => {
    resources.push(resource)
    return resource
  }
  try {
    for (const folder of [copy, draft]) await onFiles(folder, mkdir(folder))
    const result = await work({ copy, draft, using })
    signal?.throwIfAborted()
    await onFiles(target, mkdir(dirname(target), { recursive: true }))
    await publish(draft, target)
    return result
  } catch (error) {
    throw renamed(renamed(error, copy, source), draft, target)
  } finally {
    // These are only leftovers, and a failure to clean them up must not hide the conversion's outcome.
    await Promise.allSettled(resources.map((resource) => resource.close()))
    await rm(root, { recursive: true, force: true, maxRetries: 5 }).catch(() => {})
  }
}

/** Moves a finished folder into place, durably. */
async function publish(draft: string, target: string): Promise<void> {
  await guardedAddon()
    .foreignPublish(draft, target)
    .catch((error: unknown) => Promise.reject(fromNative(error)))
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
