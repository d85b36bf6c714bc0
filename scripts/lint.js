// npm run lint: every check that is not a test.
import { run, tool } from './run.js'
import { buildTs, install, preferPinnedRust } from './setup.js'

install()
tool('@biomejs/biome', 'biome', ['ci', '--error-on-warnings'])
// The build checks ts/ alone with strict tsc, and makes the declarations that the examples are checked against.
await buildTs()
for (const project of ['tsconfig.examples.json', 'examples/electron-notes']) tool('typescript', 'tsc', ['-p', project])
preferPinnedRust()
run('cargo', ['fmt', '--all', '--check'])
run('cargo', ['clippy', '--locked', '--workspace', '--all-targets', '--', '-D', 'warnings'])
