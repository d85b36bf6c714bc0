import { spawn } from 'node:child_process'
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'

/** How long a browser has to start and read the file. */
const KEPT_MS = 60_000

function openerOf(file: string): [program: string, args: string[]] {
  if (process.platform === 'darwin') return ['open', [file]]
  if (process.platform !== 'win32') return ['xdg-open', [file]]
  return [
    join(process.env.SystemRoot ?? 'C:\\Windows', 'System32', 'rundll32.exe'),
    ['url.dll,FileProtocolHandler', file],
  ]
}

/**
 * Shows an address in the default browser. Other users can read a command line, so the browser gets a file that only
 * this user can read, and the file redirects to the address.
 */
export function openBrowser(url: string): { hasStarted: Promise<boolean>; removeFile(): void } {
  let folder: string | undefined
  const removeFile = (): void => {
    try {
      if (folder) rmSync(folder, { recursive: true, force: true })
    } catch {
      // Windows cannot delete a file that a browser has open. The token in it is useless once the studio ends.
    }
  }
  const hasStarted = new Promise<boolean>((resolve) => {
    folder = mkdtempSync(join(tmpdir(), 'pulka-studio-'))
    const file = join(folder, 'open.html')
    const head = `<meta name="referrer" content="no-referrer"><meta http-equiv="refresh" content="0;url=${url}">`
    writeFileSync(file, `<!doctype html>${head}<a href="${url}">Open pulka studio</a>\n`, { mode: 0o600 })
    setTimeout(removeFile, KEPT_MS).unref()
    // The browser outlives the studio, and has no use for the database's key.
    const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^PULKA_/i.test(name)))
    spawn(...openerOf(file), { env, stdio: 'ignore', detached: true })
      .on('error', () => resolve(false))
      .on('exit', (code) => resolve(code === 0))
      .unref()
  }).catch(() => false)
  return { hasStarted, removeFile }
}
