import { existsSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { fileURLToPath } from 'node:url'

const root = fileURLToPath(new URL('../..', import.meta.url))

/** Set when the tests run on a system that has no Rust of its own, as under Wine: the folder of its programs. */
export const crossBuilt = process.env.PULKA_TEST_PROGRAMS

/** The path of one of the programs in crate/interop, which `npm test` builds before it runs the tests. */
export function rustProgram(name) {
  const folder = crossBuilt ?? resolve(root, process.env.CARGO_TARGET_DIR ?? 'target', 'debug')
  const path = join(folder, process.platform === 'win32' ? `${name}.exe` : name)
  if (!existsSync(path)) throw new Error(`${path} is missing. Build it with: cargo build -p pulka-interop`)
  return path
}
