// The modules that only the runtime calls, which the package does not export.
import { fileURLToPath } from 'node:url'
import { buildSync } from 'esbuild'

const contents = ['../schema', 'shape/describe', 'shape/evolve', 'keys/codec', 'codec', 'bytes/reader', 'bytes/writer']
  .map((name) => `export * from './${name}.ts'`)
  .join('\n')
const resolveDir = fileURLToPath(new URL('../../ts/codecs', import.meta.url))
const [bundle] = buildSync({ stdin: { contents, resolveDir }, bundle: true, format: 'esm', write: false }).outputFiles

export default await import(`data:text/javascript;base64,${Buffer.from(bundle.contents).toString('base64')}`)
