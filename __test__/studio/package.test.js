// How the studio ships.
import { readdirSync, readFileSync } from 'node:fs'
import { gzipSync } from 'node:zlib'
import test from 'ava'

const dist = new URL('../../dist/', import.meta.url)
const read = (name) => readFileSync(new URL(name, dist), 'utf8')

/** Only the studio's server has this header. */
const isServer = (name) => read(name).includes('content-security-policy')

/** A file of dist, and all that it can load: at once, or with `lazily` at any time. */
function loadedBy(entry, lazily) {
  const pattern = lazily ? /["']\.\/([^"']+\.c?js)["']/g : /(?:from|import) "\.\/([^"]+)"/g
  const files = new Set([entry])
  for (const file of files) for (const [, name] of read(file).matchAll(pattern)) files.add(name)
  return [...files]
}

test('the page and its server take under 300 KB gzipped', (t) => {
  const page = readdirSync(new URL('studio', dist)).map((name) => `studio/${name}`)
  const files = [...page, ...loadedBy('cli.js', true).filter(isServer)]
  const size = files.reduce((sum, name) => sum + gzipSync(read(name)).length, 0)
  t.is(files.length, 5)
  t.true(size > 30_000 && size < 300_000, `${size} bytes`)
})

test('no entry of the library can load the studio, and the other commands do not', (t) => {
  t.true(loadedBy('cli.js', true).some(isServer))
  t.false(loadedBy('cli.js', false).some(isServer))
  for (const entry of ['index', 'schema', 'stores', 'electron'].flatMap((name) => [`${name}.js`, `${name}.cjs`])) {
    const files = loadedBy(entry, true)
    t.true(files.length > 1)
    t.deepEqual(
      files.filter((name) => isServer(name) || /node:http|preact/.test(read(name))),
      [],
    )
  }
})

test("the licences of the page's libraries ship with it", (t) => {
  for (const name of ['preact', 'dagre', 'graphlib'])
    t.regex(read(`licenses/${name}.txt`), /Permission is hereby granted/)
})
