import { createRequire } from 'node:module'
import { dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import test from 'ava'
import { runCommandSync } from '../support/child.js'

const tsc = join(dirname(createRequire(import.meta.url).resolve('typescript/package.json')), 'bin/tsc')

test("the compiler's message names the mistake", (t) => {
  const project = fileURLToPath(new URL('mistakes', import.meta.url))
  const { stdout } = runCommandSync(process.execPath, [tsc, '-p', project])
  t.regex(stdout, /'"descending"' is not assignable to type '"asc" \| "desc"/)
  t.regex(stdout, /'"byDat"' is not assignable to parameter of type .*"byDate"/)
  t.regex(stdout, /Property 'date' is missing/)
  t.regex(stdout, /Type '"titel"' is not assignable/)
})
