import { readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import test from 'ava'
import { root, toolPath } from '../../scripts/run.js'
import { APP_OUTPUT, Project } from './project.js'

const project = new Project()
test.after.always(() => project.remove())
project.installPacked()
project.addApp()
project.write(
  'src/bridge.ts',
  `import type { Client } from 'pulka/electron'
import { Note, User } from './entities.js'
export * from 'pulka/electron'
export const authors = (client: Client) =>
  client.store(User).query().orderBy({ name: 'asc' }).select('name').include((user) => ({
    notes: user.children(Note),
    first: user.children(Note).first(),
    count: user.children(Note).count(),
  }))
`,
)

const compilers = {
  5: join(root, '__test__/package/typescript5/node_modules/typescript/bin/tsc'),
  newest: toolPath('typescript', 'tsc'),
}

const setups = [
  ['newest', 'module', { module: 'nodenext' }],
  ['newest', 'commonjs', { module: 'node16' }],
  ['newest', 'module', { module: 'esnext', moduleResolution: 'bundler', exactOptionalPropertyTypes: true }],
  [5, 'module', { module: 'nodenext' }],
  [5, 'commonjs', { module: 'commonjs', moduleResolution: 'node10', useDefineForClassFields: false }],
]

for (const [compiler, type, options] of setups) {
  test.serial(`TypeScript ${compiler} compiles declarations with ${JSON.stringify(options)}`, (t) => {
    const compilerOptions = {
      target: 'es2022',
      lib: ['es2022'],
      strict: true,
      declaration: true,
      // pulka's own declarations are checked too.
      skipLibCheck: false,
      types: ['node'],
      typeRoots: [join(root, 'node_modules/@types')],
      rootDir: 'src',
      outDir: 'out',
      ...options,
    }
    project.write('tsconfig.json', JSON.stringify({ compilerOptions, include: ['src'] }))
    project.write('package.json', JSON.stringify({ type }))
    for (const folder of ['out', 'data']) rmSync(project.path(folder), { recursive: true, force: true })

    project.node(compilers[compiler])
    for (const file of ['entities', 'storage']) {
      t.notRegex(readFileSync(project.path(`out/${file}.d.ts`), 'utf8'), /node_modules|pulka\/dist/)
    }
    t.is(project.node('out/main.js'), APP_OUTPUT)
  })
}

test.serial("a renderer's entries type-check without Node's types, and can name the type of a query", (t) => {
  const output = { declaration: true, noEmit: true }
  const compilerOptions = { ...output, strict: true, module: 'preserve', lib: ['es2022', 'dom'], types: [] }
  project.write('tsconfig.json', JSON.stringify({ compilerOptions, files: ['src/entities.ts', 'src/bridge.ts'] }))
  t.notThrows(() => project.node(compilers.newest))
})
