import { spawnSync } from 'node:child_process'
import { createRequire } from 'node:module'
import { fileURLToPath } from 'node:url'
import test from 'ava'

const jest = createRequire(import.meta.url).resolve('jest/bin/jest')
const rootDir = fileURLToPath(new URL('jest', import.meta.url))

for (const testEnvironment of ['node', 'jsdom']) {
  test(`a program's tests pass in Jest's ${testEnvironment} environment`, (t) => {
    const config = JSON.stringify({ rootDir, testEnvironment, testRegex: 'spec\\.cjs$', transform: {} })
    const args = [jest, '--config', config, '--runInBand', '--no-watchman', '--json']
    const { status, stdout, stderr } = spawnSync(process.execPath, args, { encoding: 'utf8', timeout: 120_000 })
    t.is(status, 0, stderr)
    t.is(JSON.parse(stdout).numPassedTests, 4)
  })
}
