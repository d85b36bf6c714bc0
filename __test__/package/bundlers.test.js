import { copyFileSync, cpSync, rmSync } from 'node:fs'
import { runInNewContext } from 'node:vm'
import test from 'ava'
import * as esbuild from 'esbuild'
import * as vite from 'vite'
import { APP_OUTPUT, Project, platform } from './project.js'

const project = new Project()
test.after.always(() => project.remove())
project.installPacked()
project.addApp()

const binary = `pulka.${platform}.node`

async function withEsbuild(entry, options) {
  const result = await esbuild.build({
    absWorkingDir: project.folder,
    entryPoints: [entry],
    bundle: true,
    minify: true,
    logLevel: 'silent',
    ...options,
  })
  if (result.warnings.length > 0) throw new Error(result.warnings[0].text)
  return result
}

// These are the settings in docs/packaging.md.
const bundlers = {
  esbuild: (format, file) => withEsbuild('src/main.ts', { platform: 'node', format, outfile: `out/${file}` }),
  Vite: (format, file) =>
    vite.build({
      root: project.folder,
      logLevel: 'silent',
      ssr: { noExternal: true },
      build: {
        ssr: 'src/main.ts',
        minify: true,
        outDir: 'out',
        rollupOptions: { output: { format, entryFileNames: file } },
      },
    }),
}

for (const [name, bundle] of Object.entries(bundlers)) {
  for (const [format, file] of Object.entries({ esm: 'main.mjs', cjs: 'main.cjs' })) {
    test.serial(
      `an app minified by ${name} as ${format} runs, with node_modules or with the binary alone`,
      async (t) => {
        for (const folder of ['out', 'data']) rmSync(project.path(folder), { recursive: true, force: true })
        await bundle(format, file)
        t.is(project.node(`out/${file}`), APP_OUTPUT)

        const shipped = new Project()
        t.teardown(() => shipped.remove())
        cpSync(project.path('out'), shipped.folder, { recursive: true })
        t.throws(() => shipped.node(file), { message: /native binary for .* is not installed/ })
        copyFileSync(project.path(`node_modules/@pulka/${platform}`, binary), shipped.path(binary))
        t.is(shipped.node(file), APP_OUTPUT)
      },
    )
  }
}

test.serial('a bundle that both imports and requires pulka holds one instance', async (t) => {
  project.write('required.cjs', "module.exports = require('pulka').PulkaError")
  project.write(
    'mixed.js',
    "import { PulkaError } from 'pulka/schema'; import required from './required.cjs'; console.log(PulkaError === required)",
  )
  await withEsbuild('mixed.js', { platform: 'node', outfile: 'out/mixed.cjs' })
  t.is(project.node('out/mixed.cjs'), 'true')
})

test.serial('pulka/schema and pulka/electron bundle for a browser and run with no Node and no eval', async (t) => {
  project.write(
    'page.js',
    `import * as bridge from 'pulka/electron'
     import { decode, encode } from 'pulka/schema'
     import { address } from './src/entities.js'
     report(Object.keys(bridge).length > 0, decode(address, encode(address, { city: 'Tromsø', lines: [] })).city)`,
  )
  const { outputFiles } = await withEsbuild('page.js', { platform: 'browser', write: false })
  const report = (...facts) => t.deepEqual(facts, [true, 'Tromsø'])
  runInNewContext(
    outputFiles[0].text,
    { TextEncoder, TextDecoder, report },
    { contextCodeGeneration: { strings: false } },
  )
})
