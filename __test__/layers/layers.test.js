// The linter holds the layers of ts/. These tests give it wrong imports, in a copy of its settings.
import { cpSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs'
import { dirname, join, posix } from 'node:path'
import ava from 'ava'
import { root, toolPath } from '../../scripts/run.js'
import { runCommandSync } from '../support/child.js'
import { folder } from '../support/database.js'
import { crossBuilt } from '../support/rust.js'

// Biome is a native program, which is installed only for the host.
const test = crossBuilt ? ava.skip : ava

const LAYERS = `base codecs entity interfaces native operations import-export database converters custom-stores
  remote/bridge remote/socket remote/sharing remote/reach studio cli`.split(/\s+/)

/** Takes what each file under ts/ imports, and gives the files that break a rule. */
function refused(t, rule, imports) {
  const cwd = folder(t)
  for (const name of ['biome.json', 'ts/biome.jsonc', '.gitignore']) cpSync(join(root, name), join(cwd, name))
  for (const [name, source] of Object.entries(imports)) {
    const path = join(cwd, 'ts', name)
    mkdirSync(dirname(path), { recursive: true })
    writeFileSync(path, `import type { Thing } from '${source}'\n\nexport type Other = Thing[]\n`)
  }
  const { stdout } = runCommandSync(
    process.execPath,
    [toolPath('@biomejs/biome', 'biome'), 'lint', '--reporter=github'],
    { cwd },
  )
  const reports = stdout
    .replaceAll('\\', '/')
    .matchAll(new RegExp(`^::error title=\\S*/${rule},file=\\S*?ts/([^,]+),`, 'gm'))
  return Array.from(reports, ([, name]) => name).sort()
}

ava('every folder of ts/ is a layer', (t) => {
  const folders = readdirSync(join(root, 'ts'), { withFileTypes: true }).filter((entry) => entry.isDirectory())
  t.deepEqual(folders.map(({ name }) => name).sort(), [...new Set(LAYERS.map((layer) => layer.split('/')[0]))].sort())
})

ava('no folder of source has more than 16 files side by side', (t) => {
  const crowded = ['ts', 'crate/core/src', 'crate/binding/src', 'scripts'].flatMap((top) => {
    const files = readdirSync(join(root, top), { recursive: true, withFileTypes: true }).filter((one) => one.isFile())
    const folders = files.map(({ parentPath }) => parentPath)
    return [...new Set(folders)].filter((path) => folders.filter((other) => other === path).length > 16)
  })
  t.deepEqual(crowded, [])
})

test('a layer may import those below it, and not even a type from one above', (t) => {
  const [imports, wrong] = [{}, []]
  for (const [at, from] of LAYERS.entries()) {
    for (const to of LAYERS.filter((layer) => layer !== from)) {
      const name = `${from}/inner/to-${to.replace('/', '-')}.ts`
      imports[name] = posix.relative(`${from}/inner`, `${to}/thing.js`)
      if (LAYERS.indexOf(to) > at || from === 'custom-stores') wrong.push(name)
    }
    imports[`${from}/to-entry.ts`] = posix.relative(from, 'index.js')
    if (from !== 'custom-stores') wrong.push(`${from}/to-entry.ts`)
  }
  t.deepEqual(refused(t, 'noRestrictedImports', imports), wrong.sort())
})

test("what runs in a browser may import neither Node's modules nor the database", (t) => {
  const wrong = {
    'interfaces/a.ts': 'node:fs',
    'remote/bridge/a.ts': '../../native/addon.js',
    'remote/bridge/client/a.ts': '../../../database/database.js',
    'remote/bridge/server/a.ts': 'node:fs/promises',
    'studio/common/a.ts': 'node:http',
    'studio/page/a.ts': '../server/session.js',
  }
  const right = { 'native/a.ts': 'node:fs', 'remote/bridge/client/b.ts': '../../../interfaces/query/builder.js' }
  t.deepEqual(refused(t, 'noRestrictedImports', { ...wrong, ...right }), Object.keys(wrong))
})

test('a cycle inside a layer is refused, even of types alone', (t) => {
  const imports = { 'interfaces/a.ts': './b.js', 'interfaces/b.ts': './a.js', 'interfaces/c.ts': './a.js' }
  t.deepEqual(refused(t, 'noImportCycles', imports), ['interfaces/a.ts', 'interfaces/b.ts'])
})
