// npm run release: writes to release/ the main tarball, and one for each binary in the checkout's root.
// npm run release -- --publish vX.Y.Z: demands every binary, and publishes. The workflow does this on a tag.
import { mkdirSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { parseArgs } from 'node:util'
import { crateNotices } from './notices.js'
import { binaryName, builtPlatforms, packMain, packPlatform, platforms } from './pack.js'
import { publish } from './publish.js'
import { fail, manifest, root } from './run.js'
import { buildMissing, buildTs } from './setup.js'

const { publish: tag } = parseArgs({ options: { publish: { type: 'string' } } }).values
const { version } = manifest

if (tag !== undefined) {
  if (tag !== `v${version}`) fail(`The tag is ${tag}, but package.json has version ${version}`)
  const absent = platforms.filter((platform) => !builtPlatforms().includes(platform))
  if (absent.length > 0) fail(`A release needs every binary. Missing: ${absent.map(binaryName).join(', ')}`)
}

await buildMissing()
await buildTs()
const folder = join(root, 'release')
rmSync(folder, { recursive: true, force: true })

const notices = join(folder, 'THIRD-PARTY-NOTICES.txt')
mkdirSync(folder, { recursive: true })
writeFileSync(notices, crateNotices())
const packages = builtPlatforms().map((platform) => packPlatform(folder, platform, binaryName(platform), notices))
// The main package goes last, so that nobody can install it before its binaries exist.
packages.push(packMain(folder, { forRegistry: tag !== undefined }))
for (const { tarball } of packages) console.log(tarball)
if (tag !== undefined) publish(packages)
