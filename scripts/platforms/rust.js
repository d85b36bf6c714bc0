// Runs cargo for another platform.
import { spawnSync } from 'node:child_process'
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { output, root, run } from '../run.js'
import { preferPinnedRust } from '../setup.js'
import { cache, cached } from './cache.js'
import { unpack } from './debian.js'

preferPinnedRust()
const version = output('rustc', ['--version']).split(' ')[1]
const SOURCE = `rust-src-${version}`

/** The target's standard library comes from rustup. Where that fails, it is built from Debian's copy of the source. */
function standardLibrary(triple) {
  const isInstalled = () => existsSync(output('rustc', ['--print', 'target-libdir', '--target', triple]))
  if (!existsSync(join(cache, SOURCE))) {
    if (!isInstalled()) spawnSync('rustup', ['target', 'add', triple], { cwd: root, stdio: 'inherit' })
    if (isInstalled()) return { args: [], env: {}, flags: [] }
  }
  const source = cached(SOURCE, (folder) => {
    unpack('rust-src', version, folder)
    return `usr/src/rustc-${version}/library`
  })
  const env = { RUSTC_BOOTSTRAP: '1', __CARGO_TESTS_ONLY_SRC_ROOT: source }
  const startUp = () =>
    cached(`mingw-startup-${version}`, (folder) => {
      for (const name of ['rsbegin', 'rsend']) {
        const args = ['--target', triple, '--emit=obj', '--out-dir', folder, join(source, `rtstartup/${name}.rs`)]
        run('rustc', args, { env: { ...process.env, ...env } })
      }
    })
  return { args: ['-Zbuild-std=std,panic_unwind'], env, flags: triple.endsWith('windows-gnu') ? ['-L', startUp()] : [] }
}

/** Cargo tells sources apart by their times alone, so it would take another checkout's build for this one's. */
function forgetOtherCheckout(folder) {
  const note = join(folder, 'checkout')
  if (existsSync(note) && readFileSync(note, 'utf8') === root) return
  mkdirSync(folder, { recursive: true })
  for (const profile of ['quick', 'debug']) {
    const fingerprints = join(folder, profile, '.fingerprint')
    for (const name of existsSync(fingerprints) ? readdirSync(fingerprints) : []) {
      if (name.startsWith('pulka-')) rmSync(join(fingerprints, name), { recursive: true })
    }
  }
  writeFileSync(note, root)
}

/** Runs a cargo command, and returns its messages about what it made. `flags` go to rustc. */
export function cargo(triple, [command, ...args], { env = {}, flags = [] } = {}) {
  const std = standardLibrary(triple)
  const target = join(cache, 'target')
  forgetOtherCheckout(join(target, triple))
  const common = ['--locked', '--target', triple, '--target-dir', target, '--message-format=json-render-diagnostics']
  const CARGO_ENCODED_RUSTFLAGS = [...std.flags, ...flags].join('\x1f')
  const options = { env: { ...process.env, ...std.env, ...env, CARGO_ENCODED_RUSTFLAGS } }
  return output('cargo', [command, ...common, ...std.args, ...args], options)
    .split('\n')
    .map((line) => JSON.parse(line))
    .filter(({ reason }) => reason === 'compiler-artifact')
}
