// npm run site -- [--serve] [--base /PATH/]: builds the manual into site/dist. `--base` is the site's path on its host.
import { existsSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { parseArgs } from 'node:util'
import { npmCommand, root, run } from '../scripts/run.js'
import { gatherPages } from './pages.js'

const { values } = parseArgs({ options: { serve: { type: 'boolean' }, base: { type: 'string', default: '/' } } })
const site = join(root, 'site')
const program = join(site, 'node_modules/vitepress/bin/vitepress.js')
const vitepress = (command) => run(process.execPath, [program, command, '--base', values.base], { cwd: site })

if (!existsSync(program)) run(...npmCommand(['ci', '--ignore-scripts', '--include=dev']), { cwd: site })
rmSync(join(site, 'gathered'), { recursive: true, force: true })
gatherPages(join(site, 'gathered'))
vitepress('build')
if (values.serve) vitepress('preview')
