// Builds the declarations, and rewrites docs/reference from them.
import { mkdirSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fail, manifest, root, run } from '../run.js'

run(process.execPath, ['scripts/build.js', 'ts'])

// The build installs the tools, so these can load only now.
const { entriesOf, readApi, uncommented } = await import('./read-api.js')
const { render } = await import('./render.js')

const items = readApi(entriesOf(root, manifest))
const pages = render(items)
const folder = join(root, 'docs/reference')
rmSync(folder, { recursive: true, force: true })
mkdirSync(folder)
for (const [file, text] of pages) writeFileSync(join(folder, file), text)

const missing = uncommented(items)
if (missing.length > 0) fail(`These have no doc comment:\n${missing.join('\n')}`)
