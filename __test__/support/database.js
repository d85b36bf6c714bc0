import { mkdtempSync, realpathSync, rmSync, symlinkSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { open, PulkaError } from 'pulka'

/** A fresh folder, removed when the test ends. */
export function folder(t) {
  // Only the native call expands a short name of Windows, such as RUNNER~1, as the addon does.
  const path = realpathSync.native(mkdtempSync(join(tmpdir(), 'pulka-test-')))
  t.teardown(() => rmSync(path, { recursive: true, force: true }))
  return path
}

/** Whether this system can link to a folder. Wine 10 cannot make a junction. */
export function canLinkFolders() {
  const path = realpathSync.native(mkdtempSync(join(tmpdir(), 'pulka-test-')))
  try {
    symlinkSync(path, join(path, 'link'), 'junction')
    return realpathSync.native(join(path, 'link')) === path
  } catch {
    return false
  } finally {
    rmSync(path, { recursive: true })
  }
}

/** An open database in a fresh folder, closed when the test ends. */
export async function openFor(t, options) {
  const db = await open(folder(t), options)
  t.teardown(() => db.close())
  return db
}

/** Asserts that `fn` throws a PulkaError with this code, and returns it. */
export function fails(t, code, fn) {
  return t.throws(fn, { instanceOf: PulkaError, code })
}

/** The same for a promise, or a function that returns one. */
export function failsAsync(t, code, promise) {
  return t.throwsAsync(promise, { instanceOf: PulkaError, code })
}
