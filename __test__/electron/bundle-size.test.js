import { fileURLToPath } from 'node:url'
import { gzipSync } from 'node:zlib'
import test from 'ava'
import { build } from 'esbuild'

test('all that a window can import takes under 50 KB gzipped', async (t) => {
  const contents = "export * from 'pulka/schema'; export * from 'pulka/electron'"
  const stdin = { contents, resolveDir: fileURLToPath(new URL('.', import.meta.url)) }
  const { outputFiles } = await build({ stdin, bundle: true, minify: true, format: 'esm', write: false })
  const { length } = gzipSync(outputFiles[0].contents)
  t.true(length > 10_000 && length < 50_000, `${length} bytes`)
})
