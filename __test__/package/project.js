// A user's project in a temporary folder, far from the checkout and its node_modules.
import assert from 'node:assert/strict'
import { spawnSync } from 'node:child_process'
import { cpSync, existsSync, mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { delimiter, dirname, join } from 'node:path'
import { transformSync } from 'esbuild'
import { builtPlatforms, packMain, packPlatform } from '../../scripts/pack.js'
import { npmCommand, root } from '../../scripts/run.js'
import { programs, read, source } from '../docs/markdown.js'
import { claims, squeeze } from '../docs/printed.js'

const { header } = process.report.getReport()
const abi = { win32: '-msvc', linux: header.glibcVersionRuntime ? '-gnu' : '-musl' }[process.platform] ?? ''

/** Worked out here by another method than the loader's, so that the two check each other. */
export const platform = `${process.platform}-${process.arch}${abi}`

// Long enough for a build from source on a slow machine: it only turns a hang into a failure.
const TIMEOUT = 15 * 60_000

function environment(rust) {
  const hasRust = (folder) =>
    ['cargo', 'cargo.exe', 'rustc', 'rustc.exe'].some((name) => existsSync(join(folder, name)))
  const folders = process.env.PATH.split(delimiter).filter((folder) => rust || !hasRust(folder))
  // An outer `npm test` describes the checkout in variables that must not reach the user's project.
  const outer =
    /^(path|init_cwd|node_path|pulka_binary|npm_(package|lifecycle)_.*|npm_config_(local_prefix|user_agent))$/i
  const inherited = Object.entries(process.env).filter(([name]) => !outer.test(name))
  return { ...Object.fromEntries(inherited), PATH: folders.join(delimiter) }
}

export class Project {
  folder = realpathSync.native(mkdtempSync(join(tmpdir(), 'pulka-project-')))
  #env

  /** Programs that the project runs get the variables in `env`, and find Rust only if `rust` is set. */
  constructor({ rust = false, env = {} } = {}) {
    this.#env = { ...environment(rust), ...env }
    this.write('package.json', '{ "name": "app", "version": "1.0.0", "private": true, "type": "module" }')
  }

  path(...parts) {
    return join(this.folder, ...parts)
  }

  write(name, text) {
    mkdirSync(dirname(this.path(name)), { recursive: true })
    writeFileSync(this.path(name), text)
  }

  /** Copies in the TypeScript of a small app. */
  addApp() {
    cpSync(join(root, '__test__/package/app'), this.path('src'), { recursive: true })
  }

  /** Returns what a program prints, and throws with all of its output if it fails. */
  run(program, args, env = {}) {
    const options = { cwd: this.folder, env: { ...this.#env, ...env }, encoding: 'utf8', timeout: TIMEOUT }
    const { error, status, stdout, stderr } = spawnSync(program, args, options)
    if (error) throw error
    if (status !== 0) throw new Error(`${args.join(' ')} ended with ${status}:\n${stdout}${stderr}`)
    return stdout.trim()
  }

  node(...args) {
    return this.run(process.execPath, args)
  }

  npm(...args) {
    return this.run(...npmCommand(args))
  }

  /** Makes the two tarballs of `npm run release`. Returns their paths, the main one first. */
  pack() {
    if (!builtPlatforms().includes(platform)) throw new Error('Run `npm run build` first')
    return [packMain(this.path('tarballs')), packPlatform(this.path('tarballs'), platform)].map(
      ({ tarball }) => tarball,
    )
  }

  /** Installs those tarballs, and returns the main one. */
  installPacked() {
    const tarballs = this.pack()
    this.npm('install', '--offline', '--no-audit', '--no-fund', ...tarballs)
    return tarballs[0]
  }

  /** Runs the README's first example in a new folder, and checks that it prints what its comments promise. */
  checkReadme(node = (...args) => this.node(...args)) {
    const text = source(programs(read('README.md'))[0].slice(0, 1))
    const { code } = transformSync(text, { loader: 'ts', target: 'node20' })
    this.write('readme.js', `process.chdir(${JSON.stringify(mkdtempSync(this.path('readme-')))})\n${code}`)
    const output = squeeze(node('readme.js'))
    for (const claim of claims(text)) assert.ok(output.includes(claim), `${output} lacks ${claim}`)
  }

  remove() {
    rmSync(this.folder, { recursive: true, force: true })
  }
}

/** What the app of `addApp` prints. */
export const APP_OUTPUT = 'true | Hello, Ada | 123 | 7 | Buy bells | PulkaError | INTEGRITY'
