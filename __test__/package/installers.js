// npm run test:install [-- tarballs registry git]: installs pulka in each documented way, with each installer.
// It downloads the installers. Each install from git builds the checkout's last commit, which takes minutes.
import assert from 'node:assert/strict'
import { cpSync, readdirSync, rmSync } from 'node:fs'
import { basename, join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { binaryName, packMain, packPlatform, platforms } from '../../scripts/pack.js'
import { fail, manifest, output, readJson, root } from '../../scripts/run.js'
import { buildMissing } from '../../scripts/setup.js'
import { Project, platform } from './project.js'
import { startRegistry } from './registry.js'

const npm = (version) => ({ spec: `npm@${version}`, command: 'npm', add: 'install', again: ['ci'] })
const pnpm = (version) => ({
  spec: `pnpm@${version}`,
  command: 'pnpm',
  add: 'add',
  again: ['install', '--frozen-lockfile'],
})
const INSTALLERS = {
  npm10: npm(10),
  npm11: npm(11),
  npm12: { ...npm(12), npmrcForGit: 'allow-git=root' },
  pnpm10: pnpm(10),
  pnpm11: pnpm(11),
  yarn1: { spec: 'yarn@1', command: 'yarn', add: 'add', again: ['install', '--frozen-lockfile'] },
  yarn4: { spec: '@yarnpkg/cli-dist@4', command: 'yarn', add: 'add', again: ['install', '--immutable'], isPnp: true },
}

const tools = new Project()
process.on('exit', () => tools.remove())

/** Adds packages to a new project, installs again from its lock file alone, and runs the README's example each time. */
function install(name, specs, { prepare, check, ...options }) {
  const { command, add, again, isPnp } = INSTALLERS[name]
  const folder = tools.path('node_modules', name)
  const project = new Project(options)
  const installer = (...args) => project.node(join(folder, readJson(folder, 'package.json').bin[command]), ...args)
  const node = isPnp ? (file) => installer('node', file) : undefined
  try {
    const registry = options.env.npm_config_registry
    if (registry) {
      project.write('.npmrc', `registry=${registry}\n`)
      project.write('.yarnrc', `registry "${registry}"\ndisable-self-update-check true\n`)
    }
    prepare?.(project)
    installer(add, ...specs)
    project.checkReadme(node)
    for (const made of ['node_modules', '.pnp.cjs', '.yarn'])
      rmSync(project.path(made), { recursive: true, force: true })
    installer(...again)
    project.checkReadme(node)
    check?.(project)
    console.log(`  ${command} ${installer('--version')}: passed`)
  } finally {
    project.remove()
  }
}

/** Points every installer at a registry of the test's own, and at caches that are empty. */
async function emptyRegistry() {
  const url = await startRegistry()
  const cache = (name) => tools.path('caches', new URL(url).port, name)
  tools.write('npmrc', `${url.replace('http:', '')}:_authToken=none\naudit=false\nupdate-notifier=false\n`)
  return {
    npm_config_userconfig: tools.path('npmrc'),
    npm_config_registry: url,
    npm_config_cache: cache('npm'),
    XDG_CACHE_HOME: cache('xdg'),
    XDG_DATA_HOME: cache('xdg'),
    YARN_CACHE_FOLDER: cache('yarn'),
    YARN_GLOBAL_FOLDER: cache('yarn-global'),
    YARN_NPM_REGISTRY_SERVER: url,
    YARN_UNSAFE_HTTP_WHITELIST: '127.0.0.1',
    YARN_ENABLE_TELEMETRY: '0',
    YARN_ENABLE_HARDENED_MODE: '0',
  }
}

const ways = {
  async tarballs() {
    await buildMissing()
    const [tarballs, env] = [tools.pack(), await emptyRegistry()]
    const specs = tarballs.map((tarball) => `./${basename(tarball)}`)
    const prepare = (project) => {
      for (const tarball of tarballs) cpSync(tarball, project.path(basename(tarball)))
    }
    for (const name of Object.keys(INSTALLERS)) install(name, specs, { env, prepare })
  },

  /** A whole release, by the code that publishes it. The other platforms' binaries are placeholders. */
  async registry() {
    await buildMissing()
    const [folder, env] = [tools.path('release'), await emptyRegistry()]
    const binary = (name) => (name === platform ? undefined : 'LICENSE')
    const packages = platforms.map((name) => packPlatform(folder, name, binary(name)))
    packages.push(packMain(folder, { forRegistry: true }))
    const script = `import { publish } from ${JSON.stringify(import.meta.resolve('../../scripts/publish.js'))}
      publish(JSON.parse(process.argv[1]))`
    // The first stops half way.
    for (const part of [packages.slice(0, 3), packages]) {
      tools.run(process.execPath, ['--input-type=module', '--eval', script, JSON.stringify(part)], env)
    }
    // An installer may take both of Linux's binaries for this processor, but no others.
    const check = (project) => {
      for (const name of readdirSync(project.path('node_modules/@pulka'))) {
        assert.ok(name.startsWith(`${process.platform}-${process.arch}`), `${name} was installed`)
      }
    }
    for (const [name, { command }] of Object.entries(INSTALLERS)) {
      install(name, [`pulka@${manifest.version}`], { env, check: command === 'npm' ? check : undefined })
    }
  },

  git() {
    const url = `git+${pathToFileURL(root).href.replace(/\/$/, '')}#${output('git', ['rev-parse', 'HEAD'])}`
    // The builds share what they can, and leave out the optimizer, which takes most of their time.
    const env = {
      CARGO_TARGET_DIR: process.env.CARGO_TARGET_DIR ?? tools.path('target'),
      CARGO_PROFILE_RELEASE_OPT_LEVEL: '0',
      CARGO_PROFILE_RELEASE_LTO: 'off',
    }
    const check = (project) => {
      assert.ok(readdirSync(project.path('node_modules/pulka')).includes(binaryName(platform)))
      assert.equal(project.node('--print', "typeof require('pulka').open"), 'function')
    }
    for (const [name, { command, npmrcForGit = '' }] of Object.entries(INSTALLERS)) {
      const prepare = (project) => project.write('.npmrc', npmrcForGit)
      if (command === 'npm') install(name, [url], { rust: true, env, prepare, check })
    }
  },
}

const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(ways)
if (!chosen.every((way) => Object.hasOwn(ways, way)))
  fail(`Usage: npm run test:install -- [${Object.keys(ways).join('] [')}]`)
const [major, minor] = process.versions.node.split('.').map(Number)
if (major < 24 || (major === 24 && minor < 15)) fail('This test needs Node 24.15 or later, for npm 12.')

const aliases = Object.entries(INSTALLERS).map(([name, { spec }]) => `${name}@npm:${spec}`)
tools.npm('install', '--prefer-offline', '--no-audit', '--no-fund', '--ignore-scripts', '--no-bin-links', ...aliases)
for (const way of chosen) {
  console.log(`Installing from ${way}`)
  await ways[way]()
}
