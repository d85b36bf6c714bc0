// A Debian system in a folder, with Wine, QEMU and musl. The host's Wine may be too old for Node, and musl on the
// host would slow down the loader's check for it.
import { spawnSync } from 'node:child_process'
import { readdirSync } from 'node:fs'
import { join } from 'node:path'
import { fail, output, run } from '../run.js'
import { cache, cached } from './cache.js'

const SUITE = 'trixie'
const PACKAGES = ['wine', 'wine64', 'qemu-user', 'musl-dev', 'libstdc++6', 'strace', 'mount']

const asRoot = (...command) => (process.getuid() === 0 ? [command[0], command.slice(1)] : ['sudo', command])

const runAsRoot = (...command) => run(...asRoot(...command))

export function installOnHost(packages) {
  const { error, status, stdout } = spawnSync('dpkg-query', ['--status', ...packages], { encoding: 'utf8' })
  if (error) fail('This command sets itself up with apt, so it needs Debian or Ubuntu.')
  if (status === 0 && stdout.match(/^Status: .* installed$/gm)?.length === packages.length) return
  runAsRoot('apt-get', 'update', '-qq')
  const install = ['apt-get', 'install', '-y', '-qq', '--no-install-recommends', ...packages]
  runAsRoot('env', 'DEBIAN_FRONTEND=noninteractive', ...install)
}

/** The system's root folder. */
export function debian() {
  return cached('debian', (folder) => {
    installOnHost(['mmdebstrap', 'debian-archive-keyring'])
    runAsRoot('apt-get', 'update', '-qq')
    // Ubuntu has no mirror of Debian among its sources. Given none, mmdebstrap takes its own default.
    const mirrors = output('apt-get', ['indextargets', '--format', '$(REPO_URI)', 'Label: Debian']).split('\n')
    const options = ['--variant=apt', `--include=${PACKAGES}`]
    runAsRoot('mmdebstrap', ...options, SUITE, folder, ...mirrors.slice(0, 1).filter(Boolean))
  })
}

/** Unpacks into a folder the package of this upstream version, from the system's suite or its backports. */
export function unpack(name, version, folder) {
  const list = join(debian(), 'etc/apt/sources.list')
  const apt = ['-qq', '-o', `Dir=${debian()}`, '-o', 'APT::Sandbox::User=root']
  const addBackports = `grep -q backports "$0" || sed -i '1{p;s/ ${SUITE} / ${SUITE}-backports /}' "$0"`
  runAsRoot('sh', '-c', addBackports, list)
  runAsRoot('apt-get', ...apt, 'update')
  const offered = output('apt-cache', [...apt, 'madison', name]).match(/(?<=\| +)\d\S*/g) ?? []
  const found = offered.find((candidate) => candidate.startsWith(`${version}+`))
  if (!found) fail(`Debian has no ${name} ${version}. It has: ${offered.join(', ')}`)
  run('apt-get', [...apt, 'download', `${name}=${found}`], { cwd: folder })
  run('dpkg-deb', ['--extract', readdirSync(folder)[0], '.'], { cwd: folder })
}

/**
 * The program and arguments that run a command inside the system, as this user and with only the variables in `env`. It
 * sees the cache at its usual path. `mounts` maps more folders to arguments for `mount`. Whatever the command leaves
 * running ends with it.
 */
export function inside(command, { cwd = cache, env = {}, mounts = {} } = {}) {
  const line = (...words) => words.map((word) => `'${word.replaceAll("'", "'\\''")}'`).join(' ')
  const folders = {
    '/proc': ['-t', 'proc', 'proc'],
    '/dev': ['--rbind', '/dev'],
    [cache]: ['--bind', cache],
    ...mounts,
  }
  const variables = Object.entries({ PATH: '/usr/bin:/usr/sbin', HOME: '/tmp', LANG: 'C.UTF-8', ...env })
  const start = ['chroot', `--userspec=${process.getuid()}:${process.getgid()}`, debian(), 'env', '-i', '-C', cwd]
  const script = [
    ...Object.entries(folders).map(([path, how]) => line('mount', '-o', 'X-mount.mkdir', ...how, debian() + path)),
    // The shell stays, as the first process, to reap orphans.
    `${line(...start, ...variables.map((pair) => pair.join('=')), ...command)} || exit`,
  ]
  return asRoot('unshare', '--mount', '--pid', '--kill-child', 'sh', '-ec', script.join('\n'))
}
