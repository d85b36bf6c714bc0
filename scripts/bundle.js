// Turns ts/ into dist/. Node loads a few chunks much faster than it loads one file for each module.
//
//   dist/*.js       ES modules. Node and bundlers take these for `require` too, so there is one instance.
//   dist/*.cjs      The same code for loaders that cannot `require` an ES module, such as Jest's.
//   dist/studio/    The page of `pulka studio`.
//   dist/licenses/  The licences of the libraries that are bundled.
//   dist/types/     The one set of declarations, marked CommonJS so that both kinds of module can use it.
//   dist/*.d.ts     Re-exports of those for `import`.
import { chmodSync, cpSync, mkdirSync, rmSync, writeFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import { build } from 'rolldown'
import { interfaceId } from './binding-types.js'
import { bundlePage, pageFolder, pageLibraries } from './bundle-page.js'
import { manifest, root, tool } from './run.js'

const dist = join(root, 'dist')

const libraries = {
  index: 'ts/index.ts',
  schema: 'ts/schema.ts',
  stores: 'ts/stores.ts',
  electron: 'ts/electron.ts',
}
const programs = { cli: 'ts/cli/main.ts' }
/** The package has no dependency, so these are compiled in. Each is a chunk of its own, loaded at its first use. */
const bundled = ['csv-parse']

// Importing one of Node's modules runs all of its lazy getters, which loads streams and much else that
// pulka may never use. Fetching the same functions without `import` takes a quarter off the time to load.
const plainBuiltins = {
  name: 'plain-builtins',
  renderChunk: (code) =>
    code.replace(
      /^import (\{.*\}) from ("node:[^"]+");$/gm,
      (_, names, id) => `const ${names.replaceAll(' as ', ': ')} = process.getBuiltinModule(${id});`,
    ),
}

// One character past Latin-1 has V8 keep a whole file in two bytes for each, which is slower to decode and to parse.
const asciiOnly = {
  name: 'ascii-only',
  generateBundle(_, chunks) {
    const escaped = (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`
    for (const chunk of Object.values(chunks)) chunk.code = chunk.code.replace(/[\u0080-\uffff]/g, escaped)
  },
}

const define = { PULKA_VERSION: JSON.stringify(manifest.version), PULKA_INTERFACE: JSON.stringify(interfaceId()) }

function emit(input, format, extension) {
  return build({
    cwd: root,
    input,
    platform: 'node',
    plugins: [plainBuiltins, asciiOnly],
    transform: { target: 'es2022', define },
    output: {
      dir: dist,
      format,
      strict: true,
      entryFileNames: `[name].${extension}`,
      chunkFileNames: `shared-[hash].${extension}`,
      minifyInternalExports: false,
      // Editors read the doc comments from the declarations.
      comments: { jsdoc: false },
      banner: ({ name, isEntry }) => (isEntry && name in programs ? '#!/usr/bin/env node' : ''),
    },
  })
}

export async function bundle() {
  rmSync(dist, { recursive: true, force: true })
  mkdirSync(join(dist, 'types'), { recursive: true })
  await Promise.all([
    emit({ ...libraries, ...programs }, 'esm', 'js'),
    emit(libraries, 'cjs', 'cjs'),
    bundlePage(join(dist, 'studio')),
  ])
  for (const name of Object.keys(programs)) chmodSync(join(dist, `${name}.js`), 0o755)
  for (const name of [...bundled, ...pageLibraries]) {
    cpSync(join(root, 'node_modules', name, 'LICENSE'), join(dist, 'licenses', `${basename(name)}.txt`))
  }

  writeFileSync(join(dist, 'types/package.json'), '{ "type": "commonjs" }\n')
  for (const [name, file] of Object.entries(libraries)) {
    writeFileSync(join(dist, `${name}.d.ts`), `export * from '${file.replace(/^ts(.*)ts$/, './types$1js')}'\n`)
  }
  tool('typescript', 'tsc', [])
  // Nothing of the studio is exported, so its declarations would only add to the package.
  rmSync(join(dist, 'types/studio'), { recursive: true })
  tool('typescript', 'tsc', ['-p', pageFolder])
}
