// What this system lets a test do. A test that needs more is listed as skipped.
import { execFileSync, spawnSync } from 'node:child_process'
import { mkdtempSync, readdirSync, rmdirSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import test from 'ava'
import { folder } from '../../support/database.js'

export const isUnix = process.platform !== 'win32'
export const works = (command, ...args) => spawnSync(command, args).status === 0
export const testIf = (condition, chain = test) => (condition ? chain : chain.skip)

export function canMount() {
  if (process.platform !== 'linux') return false
  const path = mkdtempSync(join(tmpdir(), 'pulka-test-'))
  const worked = works('mount', '-t', 'tmpfs', 'tmpfs', path) && works('umount', path)
  rmdirSync(path)
  return worked
}

/** A disk of a few MiB, for the length of a test. */
export function smallDisk(t, mebibytes) {
  const path = folder(t)
  execFileSync('mount', ['-t', 'tmpfs', '-o', `size=${mebibytes}m`, 'tmpfs', path])
  t.teardown(() => execFileSync('umount', ['--lazy', path]))
  return { path, remount: (options) => execFileSync('mount', ['-o', `remount,${options}`, path]) }
}

/** The one disk of 64 MiB that `npm run test:windows` provides, since a test under Wine cannot mount its own. */
export const providedDisk = process.env.PULKA_TEST_SMALL_DISK

/** The build for Wine uses Wine's heap, which takes about twice the memory that the published allocator does. */
export const hasOwnAllocator = providedDisk === undefined

/** An empty disk of about that size. Tests that use it must run one at a time. */
export function anySmallDisk(t) {
  if (providedDisk === undefined) return smallDisk(t, 64).path
  t.teardown(() => readdirSync(providedDisk).map((name) => rmSync(join(providedDisk, name), { recursive: true })))
  return providedDisk
}

/** A command prefix under which file modes count, even for root. */
export function withoutPrivileges() {
  if (!isUnix) return undefined
  if (process.getuid() !== 0) return []
  const prefix = ['setpriv', '--bounding-set=-all', '--inh-caps=-all']
  return works(...prefix, 'true') ? prefix : undefined
}
