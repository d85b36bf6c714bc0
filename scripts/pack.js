// Makes the tarballs that are published: one for each platform's binary, and the main package without any.
import { cpSync, existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs'
import { basename, join, resolve } from 'node:path'
import { manifest, npmCommand, readJson, root, run } from './run.js'

export const platforms = readdirSync(join(root, 'npm')).filter((name) => !name.startsWith('.'))

export const binaryName = (platform) => `pulka.${platform}.node`

export const packageName = (platform) => `@pulka/${platform}`

export const builtPlatforms = () => platforms.filter((platform) => existsSync(join(root, binaryName(platform))))

/** npm accepts a publish by a workflow only from the repository that the manifest names. */
function origin() {
  const { GITHUB_SERVER_URL: server, GITHUB_REPOSITORY: name } = process.env
  return server && name ? { repository: { type: 'git', url: `git+${server}/${name}.git` } } : {}
}

function pack(destination, contents, files) {
  const stem = contents.name.replace('@', '').replace('/', '-')
  const folder = join(destination, stem)
  mkdirSync(folder, { recursive: true })
  for (const [from, to = from] of files) cpSync(resolve(root, from), join(folder, to), { recursive: true })
  writeFileSync(join(folder, 'package.json'), `${JSON.stringify({ ...contents, ...origin() }, null, 2)}\n`)
  run(...npmCommand(['pack', '--loglevel=error', '--pack-destination', destination]), {
    cwd: folder,
    stdio: ['ignore', 'ignore', 'inherit'],
  })
  rmSync(folder, { recursive: true })
  return { name: contents.name, tarball: join(destination, `${stem}-${contents.version}.tgz`) }
}

/** `notices` is a file with the licences of what is in the binary. */
export function packPlatform(destination, platform, binary = binaryName(platform), notices = undefined) {
  const contents = { ...readJson(root, 'npm', platform, 'package.json'), version: manifest.version }
  const readme = [`npm/${platform}/README.md`, 'README.md']
  const files = [[binary, binaryName(platform)], ['LICENSE'], readme]
  if (notices) {
    files.push([notices, basename(notices)])
    contents.files.push(basename(notices))
  }
  return pack(destination, contents, files)
}

/**
 * Only the tarball for the registry depends on the platform packages, since `npm ci` and Yarn fail on an optional
 * dependency that is not published. The one that is installed as a file has them as optional peers, which nothing
 * fetches, and which let a strict installer show pulka the one that the app has.
 */
export function packMain(destination, { forRegistry = false } = {}) {
  const { scripts, devDependencies, ava, napi, allowScripts, ...contents } = manifest
  const each = (value) => Object.fromEntries(platforms.map((platform) => [packageName(platform), value]))
  contents.files = ['dist', 'docs']
  if (forRegistry) {
    contents.optionalDependencies = each(manifest.version)
  } else {
    contents.peerDependencies = { ...contents.peerDependencies, ...each('*') }
    contents.peerDependenciesMeta = { ...contents.peerDependenciesMeta, ...each({ optional: true }) }
  }
  return pack(destination, contents, [['dist'], ['docs'], ['LICENSE'], ['README.md']])
}
