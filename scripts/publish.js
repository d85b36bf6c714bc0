import { spawnSync } from 'node:child_process'
import { manifest, npmCommand, run } from './run.js'

const { version } = manifest

function isPublished(name) {
  const { stdout } = spawnSync(...npmCommand(['view', `${name}@${version}`, 'version']), { encoding: 'utf8' })
  return stdout.trim() === version
}

/**
 * Publishes tarballs in order. It skips those that the registry has, so a release that failed half way can be run
 * again. In a trusted workflow npm adds provenance by itself; asking for it would make a publish by hand fail.
 */
export function publish(packages) {
  const channel = version.includes('-') ? 'next' : 'latest'
  for (const { name, tarball } of packages) {
    if (!isPublished(name)) run(...npmCommand(['publish', tarball, '--access', 'public', '--tag', channel]))
  }
}
