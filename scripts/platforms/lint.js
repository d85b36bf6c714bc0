// npm run lint:platforms: Clippy for macOS, and for Windows with MSVC. It links nothing, so it needs neither's tools.
import { cargo } from './rust.js'

for (const triple of ['aarch64-apple-darwin', 'x86_64-pc-windows-msvc']) {
  // This stands in for mimalloc's build script, which would call the target's C compiler.
  const withoutC = ['--config', `target.${triple}.mimalloc.rustc-link-lib=[]`]
  cargo(triple, ['clippy', ...withoutC, '--workspace', '--all-targets', '--', '-D', 'warnings'])
}
