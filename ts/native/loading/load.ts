import { existsSync } from 'node:fs'
import { createRequire } from 'node:module'
import { dirname, join, resolve } from 'node:path'
import { fileURLToPath } from 'node:url'
import { PulkaError } from '../../base/errors.js'
import { currentPlatform, PREBUILT } from './platform.js'

/** The package's version, filled in by the build. */
declare const PULKA_VERSION: string
/** The checksum of `binding.ts` and `tags.ts`, likewise. */
declare const PULKA_INTERFACE: string

let addon: unknown

/** The native addon, loaded on first use. A missing, unloadable or mismatched binary is an `IO` error. */
export function loadAddon(): unknown {
  addon ??= load()
  return addon
}

function load(): unknown {
  const platform = currentPlatform()
  // A bundler that writes CommonJS leaves `import.meta` empty.
  const here = import.meta.url ? fileURLToPath(import.meta.url) : __filename
  const chosen = process.env.PULKA_BINARY
  const path = chosen ? resolve(chosen) : find(here, platform)
  const failure = (fault: string, cause?: unknown): PulkaError => {
    const advice = chosen
      ? `Set PULKA_BINARY to the path of pulka.${platform}.node from pulka ${PULKA_VERSION}, or unset it.`
      : cure(platform)
    return new PulkaError('IO', `pulka's native binary for ${platform} ${fault}. ${advice}`, { platform, path, cause })
  }

  if (path === undefined) throw failure('is not installed')
  if (!existsSync(path)) throw failure(`is not at ${path}`)
  // `require` would run any other file as JavaScript.
  if (!path.endsWith('.node')) throw failure(`must be a .node file, which ${path} is not`)
  let loaded: { version?: unknown; interfaceId?: unknown }
  try {
    loaded = createRequire(here)(path)
  } catch (cause) {
    throw failure(`could not be loaded from ${path} (${(cause as Error).message})`, cause)
  }
  const version = typeof loaded.version === 'function' ? loaded.version() : 'unknown'
  if (version !== PULKA_VERSION) {
    throw failure(`at ${path} is version ${version}, but the JavaScript is version ${PULKA_VERSION}`)
  }
  if (typeof loaded.interfaceId !== 'function' || loaded.interfaceId() !== PULKA_INTERFACE) {
    throw failure(
      `at ${path} is from another build of version ${version}, whose interface differs from the JavaScript's`,
    )
  }
  return loaded
}

// `here` is in pulka's own `dist` folder, or is an app's bundle. Every name is computed, so that no
// bundler tries to follow one. A platform package may be installed under its name without a scope.
function find(here: string, platform: string): string | undefined {
  const file = `pulka.${platform}.node`
  const inFolderOf = (path: string): string | undefined => {
    const candidate = join(dirname(path), file)
    return existsSync(candidate) ? candidate : undefined
  }
  const besideBundle = inFolderOf(here)
  if (besideBundle) return besideBundle
  // Strict installers such as pnpm show the platform package to pulka alone, so look from there first.
  const home = locate('pulka/package.json', here)
  const packageFrom = (from: string): string | undefined =>
    locate(`@pulka/${platform}`, from) ?? locate(`pulka-${platform}`, from)
  return (home && (inFolderOf(home) ?? packageFrom(home))) ?? packageFrom(here)
}

function locate(name: string, from: string): string | undefined {
  try {
    return createRequire(from).resolve(name)
  } catch {
    return undefined
  }
}

function cure(platform: string): string {
  const build = 'run "npm run build" in a checkout of pulka, which needs Rust'
  if (!PREBUILT.includes(platform)) {
    return `There is no prebuilt binary for this platform: ${build}, and set PULKA_BINARY to the .node file that it makes.`
  }
  return (
    `Reinstall on this machine with optional dependencies, or run "npm install @pulka/${platform}@${PULKA_VERSION}". ` +
    `In a bundled app, copy pulka.${platform}.node beside the bundle or set PULKA_BINARY to its path. ` +
    `To build it from source, ${build}.`
  )
}
