import { existsSync } from 'node:fs'

/** The platforms that have a prebuilt package, `@pulka/<platform>`. */
export const PREBUILT: readonly string[] = [
  'darwin-arm64',
  'darwin-x64',
  'linux-arm64-gnu',
  'linux-arm64-musl',
  'linux-x64-gnu',
  'linux-x64-musl',
  'win32-arm64-msvc',
  'win32-x64-msvc',
]

/** This process's platform as napi-rs names it, such as `linux-x64-gnu`. */
export function currentPlatform(): string {
  const { platform, arch } = process
  if (platform === 'win32') return `win32-${arch}-msvc`
  if (platform === 'linux') return `linux-${arch}-${isMusl() ? 'musl' : 'gnu'}${arch === 'arm' ? 'eabihf' : ''}`
  return `${platform}-${arch}`
}

// Without musl's loader the answer is no. With it, only the slow diagnostic report can tell, since
// a glibc system may have musl installed beside it. Alpine, the common case, is spared the report.
function isMusl(): boolean {
  const cpu = { x64: 'x86_64', arm64: 'aarch64' }[process.arch as string] ?? process.arch
  if (!existsSync(`/lib/ld-musl-${cpu}.so.1`)) return false
  if (existsSync('/etc/alpine-release')) return true
  const report = process.report.getReport() as { header: { glibcVersionRuntime?: string } }
  return report.header.glibcVersionRuntime === undefined
}
