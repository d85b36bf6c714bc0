import { resolve } from 'node:path'
import { fileURLToPath } from 'node:url'
import { badArgument, checkName } from '../base/arguments.js'
import { PulkaError } from '../base/errors.js'

/** An absolute path for a string or a `file:` URL. */
export function toPath(path: string | URL): string {
  const isUrl = typeof path === 'string' ? path.startsWith('file:') : typeof path?.href === 'string'
  let text: unknown = path
  try {
    if (isUrl) text = fileURLToPath(String(path))
  } catch {
    throw badArgument('A path', 'a string or a file: URL of this machine', String(path))
  }
  const checked = checkName('A path', text)
  if (checked.includes('\0')) throw badArgument('A path', 'free of NUL characters', checked)
  return resolve(checked)
}

/**
 * The same, for a folder that the core will write. It refuses a path inside an asar archive, which Electron makes look
 * like a folder.
 */
export function toFolder(path: string | URL): string {
  const folder = toPath(path)
  if (!/\.asar(?:[\\/]|$)/i.test(folder)) return folder
  const message = `${JSON.stringify(folder)} is inside an asar archive, which is read-only. Keep the database under app.getPath('userData')`
  throw new PulkaError('IO', message, { path: folder })
}
