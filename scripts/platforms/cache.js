// What the tests of other platforms download and build. All checkouts share it, and it is safe to delete.
import { createHash } from 'node:crypto'
import { existsSync, mkdirSync, renameSync, rmSync } from 'node:fs'
import { homedir } from 'node:os'
import { join, resolve } from 'node:path'
import { npmCommand, output, run } from '../run.js'

export const cache = resolve(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'pulka')

/** The path of a folder in the cache. If it is absent, `fill` makes its contents, or returns the subfolder to keep. */
export function cached(name, fill) {
  const path = join(cache, name)
  if (existsSync(path)) return path
  console.error(`Setting up ${path}`)
  const draft = `${path}.draft`
  rmSync(draft, { recursive: true, force: true })
  mkdirSync(draft, { recursive: true })
  renameSync(join(draft, fill(draft) ?? ''), path)
  rmSync(draft, { recursive: true, force: true })
  return path
}

export const digest = (text) => createHash('sha1').update(text).digest('hex').slice(0, 8)

/** The folder of a package from npm, without its dependencies. */
export function npmPackage(name, version) {
  return cached(`${name}-${version}`, (cwd) => {
    const tarball = output(...npmCommand(['pack', '--loglevel=error', `${name}@${version}`]), { cwd })
    run('tar', ['-xzf', tarball], { cwd })
    return 'package'
  })
}
