// Turns ts/studio/page into dist/studio, which `pulka studio` serves.
import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { build } from 'rolldown'
import { root } from './run.js'

export const pageFolder = join(root, 'ts/studio/page')

/** The libraries that are compiled into the page. dagre's own bundle holds graphlib. */
export const pageLibraries = ['preact', '@dagrejs/dagre', '@dagrejs/graphlib']

export async function bundlePage(dir) {
  await build({
    cwd: root,
    input: { page: join(pageFolder, 'main.tsx') },
    platform: 'browser',
    tsconfig: join(pageFolder, 'tsconfig.json'),
    transform: { target: 'es2022' },
    output: { dir, format: 'esm', minify: true },
  })
  const styles = readdirSync(join(pageFolder, 'styles')).sort()
  writeFileSync(join(dir, 'page.css'), styles.map((name) => readFileSync(join(pageFolder, 'styles', name))).join('\n'))
  for (const name of ['index.html', 'icon.svg']) cpSync(join(pageFolder, name), join(dir, name))
}
