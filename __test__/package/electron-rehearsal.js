import assert from 'node:assert/strict'
import { fork } from 'node:child_process'
import { once } from 'node:events'
import { cpSync, existsSync, mkdtempSync } from 'node:fs'
import { join } from 'node:path'
import { open } from 'pulka'

/**
 * Runs an app's main script in Node, with a stand-in for Electron. The app must hold its database while it runs, and
 * must have closed it when it exits, after each way of ending. Returns the files that its windows load.
 */
export async function rehearse(project, main) {
  cpSync(new URL('electron-stand-in.cjs', import.meta.url), project.path('node_modules/electron/index.js'))
  project.write('node_modules/electron/package.json', '{}')
  let files
  for (const ending of ['will-quit', 'session-end']) {
    const userData = mkdtempSync(project.path('user-data-'))
    const child = fork(project.path(main), [userData], { execArgv: [], timeout: 120_000 })
    const ended = once(child, 'exit')
    const next = async () => (await Promise.race([once(child, 'message'), ended]))[0]
    try {
      files = (await next())?.ready?.files
      assert.ok(files?.every(existsSync), `${main} did not start, or lacks one of its files: ${files}`)
      await assert.rejects(open(join(userData, 'pulka')), { code: 'LOCKED' })
      child.send(ending)
      assert.deepEqual(await next(), { exit: { code: 0 } })
      await (await open(join(userData, 'pulka'))).close()
    } finally {
      child.kill()
      await ended
    }
  }
  return files
}
