import { createRequire } from 'node:module'
import { fileURLToPath } from 'node:url'
import test from 'ava'
import { outputOf } from '../support/child.js'

const jest = createRequire(import.meta.url).resolve('jest/bin/jest')
const rootDir = fileURLToPath(new URL('jest', import.meta.url))

for (const testEnvironment of ['node', 'jsdom']) {
  test(`a program's tests pass in Jest's ${testEnvironment} environment`, (t) => {
    const config = JSON.stringify({ rootDir, testEnvironment, testRegex: 'spec\\.cjs$', transform: {} })
    const args = [jest, '--config', config, '--runInBand', '--no-watchman', '--json']
    t.is(JSON.parse(outputOf(process.execPath, args)).numPassedTests, 4)
  })
}
