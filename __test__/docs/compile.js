import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { root, toolPath } from '../../scripts/run.js'
import { runCommandSync } from '../support/child.js'

const compilerOptions = {
  target: 'es2022',
  lib: ['es2023', 'esnext.disposable', 'dom'],
  module: 'nodenext',
  moduleDetection: 'force',
  types: ['node'],
  strict: true,
  skipLibCheck: true,
}

/**
 * Compiles sources, given by file name, in one strict run of tsc, which writes the JavaScript beside them.
 * The folder is inside the checkout, so that `pulka` and the development tools resolve from it.
 */
export function compile(sources) {
  mkdirSync(join(root, '.cache'), { recursive: true })
  const folder = mkdtempSync(join(root, '.cache', 'docs-'))
  const files = { ...sources, 'tsconfig.json': JSON.stringify({ compilerOptions, files: Object.keys(sources) }) }
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true })
    writeFileSync(join(folder, name), text)
  }
  const { code, stdout, stderr } = runCommandSync(
    process.execPath,
    [toolPath('typescript', 'tsc'), '--pretty', 'false'],
    {
      cwd: folder,
    },
  )
  return {
    folder,
    errors: code === 0 ? undefined : `tsc ended with ${code}:\n${stdout}${stderr}`,
    remove: () => rmSync(folder, { recursive: true, force: true }),
  }
}
