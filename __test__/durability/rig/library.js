// The libraries that are preloaded into a child, between the addon and libc.
import { execFileSync, spawnSync } from 'node:child_process'
import { readlinkSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

/** Why no library can be preloaded here, if none can. */
export function obstacle() {
  if (process.platform !== 'linux') return 'it needs Linux'
  if (spawnSync('cc', ['--version']).status !== 0) return 'it needs a C compiler, cc'
}

/** Builds the C file at the URL `source` together with calls.c, and returns the library's path in `place`. */
export function compile(source, place) {
  const library = join(place, 'library.so')
  const sources = [source, new URL('calls.c', import.meta.url)].map((url) => fileURLToPath(url))
  execFileSync('cc', ['-O1', '-shared', '-fPIC', '-pthread', '-o', library, ...sources, '-ldl'])
  return library
}

/** In the child: sends the library a request, and returns its reply. */
export const tell = (...words) => readlinkSync(`/pulka-test-library/${words.join(' ')}`)
