// ts/native/binding.ts declares the addon's functions. napi-rs generates it, and it is committed so that the
// TypeScript builds without Rust.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { crc32 } from 'node:zlib'
import { fail, manifest, root, run } from './run.js'

const COMMITTED = join(root, 'ts/native/binding.ts')

/** The checksum of that file and of the tags. `crate/binding/build.rs` puts the same in the addon, and the loader compares the two. */
export const interfaceId = () =>
  crc32(Buffer.concat([COMMITTED, join(root, 'ts/native/tags.ts')].map((path) => readFileSync(path)))).toString(16)

/** Writes the file anew. A `cargo check` is enough for that, and is much quicker than a build of the addon. */
export async function updateBindingTypes() {
  const { generateTypeDef } = await import('@napi-rs/cli')
  const typeDefDir = mkdtempSync(join(tmpdir(), 'pulka-types-'))
  process.on('exit', () => rmSync(typeDefDir, { recursive: true, force: true }))
  const env = { ...process.env, NAPI_TYPE_DEF_TMP_FOLDER: typeDefDir }
  run('cargo', ['check', '--locked', '-p', 'pulka-binding'], { env })
  const { dts } = await generateTypeDef({ typeDefDir, configDtsHeader: manifest.napi.dtsHeader, cwd: root })
  writeFileSync(COMMITTED, dts)
}

/** Fails unless the file is what the last build of the addon generated. */
export function checkBindingTypes() {
  const [committed, built] = [COMMITTED, join(root, 'target/binding.d.ts')].map((path) => readFileSync(path, 'utf8'))
  if (committed === built) return
  fail('ts/native/binding.ts does not match crate/binding. Run `npm run build:types`, and commit the result')
}
