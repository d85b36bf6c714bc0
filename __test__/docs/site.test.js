// What can be checked of the site without its tools.
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import test from 'ava'
import { gatherPages } from '../../site/pages.js'
import { SIDEBAR } from '../../site/sidebar.js'
import { filesIn, manualPages, relativeLinks } from './markdown.js'

test('the sidebar has every page once, and nothing else', (t) => {
  const listed = SIDEBAR.flatMap(({ pages }) => pages.map(({ file }) => file))
  t.deepEqual(listed.sort(), [...manualPages(), ...filesIn('examples', '.md')].sort())
})

test('every link leads to a file of the site, also one that leaves docs/', (t) => {
  const folder = mkdtempSync(join(tmpdir(), 'pulka-site-'))
  t.teardown(() => rmSync(folder, { recursive: true, force: true }))
  gatherPages(folder)
  const textOf = (page) => readFileSync(join(folder, page), 'utf8')

  const pages = readdirSync(folder, { recursive: true }).filter((file) => file.endsWith('.md'))
  const dead = pages.flatMap((page) =>
    relativeLinks(textOf(page))
      .filter((link) => !existsSync(join(folder, dirname(page), link.split('#')[0])))
      .map((link) => `${page}: ${link}`),
  )
  t.deepEqual(dead, [])
  t.true(relativeLinks(textOf('about.md')).includes('./source/examples/tour/main-ts.md'))
  t.regex(textOf('source/examples/tour/main-ts.md'), /````ts\nimport /)
})
