import { createRequire } from 'node:module'
import { dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import test from 'ava'
import { runCommandSync } from '../support/child.js'

const tsc = join(dirname(createRequire(import.meta.url).resolve('typescript/package.json')), 'bin/tsc')

test('inference holds, and each line marked @ts-expect-error fails to compile', (check) => {
  const project = fileURLToPath(new URL('.', import.meta.url))
  const { code, stdout, stderr } = runCommandSync(process.execPath, [tsc, '-p', project])
  check.is(code, 0, stdout + stderr)
})
