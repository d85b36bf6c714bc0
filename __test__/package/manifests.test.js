import test from 'ava'
import { platforms } from '../../scripts/pack.js'
import { manifest, readJson, root } from '../../scripts/run.js'
import { read } from '../docs/markdown.js'

const all = (text, pattern) => [...new Set([...text.matchAll(pattern)].map((match) => match[1]))].sort()

test('Cargo and every platform package have the version of package.json', (t) => {
  t.is(/^version = "(.*)"/m.exec(read('Cargo.toml'))[1], manifest.version)
  for (const platform of platforms) t.is(readJson(root, 'npm', platform, 'package.json').version, manifest.version)
})

test('the workflow, the loader and the docs list the platforms under npm/', (t) => {
  const workflow = read('.github/workflows/ci.yml')
  const expected = platforms.toSorted()
  t.deepEqual(all(workflow, /platform: ([\w-]+), target:/g), expected)
  t.deepEqual(all(workflow, /platform: ([\w-]+), host:/g), expected)
  t.deepEqual(all(workflow, /, target: ([\w-]+)/g), manifest.napi.targets.toSorted())
  t.deepEqual(all(read('ts/native/loading/platform.ts'), /^ {2}'([\w-]+)',$/gm), expected)
  t.deepEqual(all(read('docs/packaging.md'), /`@pulka\/((?:linux|darwin|win32)-[\w-]+)`/g), expected)
})

test('each platform package has the name that the loader asks for', (t) => {
  for (const platform of platforms) t.is(readJson(root, 'npm', platform, 'package.json').name, `@pulka/${platform}`)
})

test('a checkout depends on nothing at run time, published or not', (t) => {
  t.deepEqual([manifest.dependencies, manifest.optionalDependencies], [undefined, undefined])
})
