// The steps from a fresh clone to a working package. This file must load before any dependency is installed.
import { spawnSync } from 'node:child_process'
import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { fail, npmCommand, readJson, root, run, tool } from './run.js'

/** Runs `npm ci` unless every package that the lock file demands is there at its version. */
export function install() {
  const isCurrent = ([folder, { version, optional, link }]) =>
    folder === '' ||
    optional ||
    (existsSync(join(root, folder, 'package.json')) &&
      (link || readJson(root, folder, 'package.json').version === version))
  if (Object.entries(readJson(root, 'package-lock.json').packages).every(isCurrent)) return
  console.error('Installing the development tools')
  // The flags override what an outer `npm pack --dry-run`, `npm install -g` or NODE_ENV=production hands down.
  const flags = ['--include=dev', '--dry-run=false', '--global=false', '--no-audit', '--no-fund', '--loglevel=error']
  run(...npmCommand(['ci', '--ignore-scripts', ...flags]), { stdio: ['ignore', 2, 2] })
}

export async function buildTs() {
  const { bundle } = await import('./bundle.js')
  await bundle()
}

/**
 * Makes cargo use the Rust in `.rust-version` if rustup has it. A `rust-toolchain.toml` would instead download it,
 * or fail, for everyone who installs pulka from git.
 */
export function preferPinnedRust() {
  const pinned = readFileSync(join(root, '.rust-version'), 'utf8').trim()
  const { stdout } = spawnSync('rustup', ['toolchain', 'list'], { encoding: 'utf8' })
  if (stdout?.split('\n').some((name) => name.startsWith(`${pinned}-`))) process.env.RUSTUP_TOOLCHAIN ??= pinned
}

/** Builds `pulka.<platform>.node` in the checkout's root. `extra` goes to `napi build`. */
export function buildAddon(extra = []) {
  preferPinnedRust()
  if (spawnSync('cargo', ['--version']).error) {
    fail('Building pulka from source needs Rust, and cargo is not on PATH. Install it from https://rustup.rs')
  }
  const paths = ['--manifest-path', 'crate/binding/Cargo.toml', '--output-dir', '.', '--dts', 'target/binding.d.ts']
  const args = ['build', '--release', '--platform', '--no-js', ...paths, ...extra, '--', '--locked']
  // Progress goes to stderr, since `npm pack` prints its result on stdout.
  tool('@napi-rs/cli', 'napi', args, { stdio: ['ignore', 2, 2] })
}

export async function build() {
  install()
  buildAddon()
  await buildTs()
}

/** Builds only what is absent, for commands that are run again and again. */
export async function buildMissing() {
  install()
  if (!readdirSync(root).some((name) => /^pulka\..+\.node$/.test(name))) buildAddon()
  if (!existsSync(join(root, 'dist/index.js'))) await buildTs()
}
