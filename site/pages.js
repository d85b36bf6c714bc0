// Gathers the manual into the one folder that VitePress reads. Whatever a page links to in the checkout comes along,
// so the site needs no address of the repository: a source file becomes a page that shows it, and a folder a list.
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs'
import { dirname, join, posix } from 'node:path'
import { root } from '../scripts/run.js'
import { SIDEBAR } from './sidebar.js'

const HOME = 'site/home.md'
const IMAGE = /\.(png|svg|jpe?g|gif|webp)$/
/** A fenced block or a code span, which stays as it is, or else the target of a link or an image. */
const CODE_OR_LINK = /^ *(`{3,})[\s\S]*?^ *\1$|`[^`\n]*`|(?<=\]\()(?<target>[^)\s]+)/gm

const read = (file) => readFileSync(join(root, file), 'utf8')

export const titleOf = (file) => /^# (.*)/m.exec(read(file))[1].replaceAll('`', '')

/** Where a file of the checkout is among the site's. */
export function placeOf(file) {
  if (file === HOME) return 'index.md'
  if (file === 'README.md') return 'about.md'
  if (file.endsWith('.md') || IMAGE.test(file)) return file.replace(/^docs\//, '').replace(/README\.md$/, 'index.md')
  // VitePress skips hidden files, and takes a link that ends in `.js` for a download.
  return `source/${file.replace(/(^|\/)\./g, '$1').replaceAll('.', '-')}.md`
}

/** A file or a folder as Markdown, whose links are relative to the folder that holds it. */
function markdownOf(file) {
  if (file.endsWith('.md')) return read(file)
  const top = `---\nsearch: false\nprev: false\nnext: false\naside: false\n---\n\n# \`${file}\`\n\n`
  if (!statSync(join(root, file)).isDirectory()) {
    const language = posix
      .extname(file)
      .slice(1)
      .replace(/^[cm]js$/, 'js')
    return `${top}\`\`\`\`${language}\n${read(file).trimEnd()}\n\`\`\`\`\n`
  }
  const items = readdirSync(join(root, file)).map((name) => `- [\`${name}\`](${posix.basename(file)}/${name})\n`)
  return top + items.join('')
}

/** Writes the first page, the sidebar's pages and all that they link to into `folder`. */
export function gatherPages(folder) {
  // The loop below also visits the files that are added meanwhile.
  const files = new Set([HOME, ...SIDEBAR.flatMap(({ pages }) => pages.map(({ file }) => file))])

  function linkOnSite(from, target) {
    if (/^([a-z]+:|#)/.test(target)) return target
    const [, path, anchor] = /^([^#]*?)\/?(#.*|)$/.exec(target)
    const file = posix.join(posix.dirname(from), decodeURI(path))
    if (file.startsWith('../') || !existsSync(join(root, file))) throw new Error(`${from} has a dead link: ${target}`)
    files.add(file)
    return `./${posix.relative(posix.dirname(placeOf(from)), placeOf(file))}${anchor}`
  }

  for (const file of files) {
    const place = join(folder, placeOf(file))
    mkdirSync(dirname(place), { recursive: true })
    if (IMAGE.test(file)) {
      cpSync(join(root, file), place)
    } else {
      const relink = (found, _fence, target) => (target ? linkOnSite(file, target) : found)
      writeFileSync(place, markdownOf(file).replace(CODE_OR_LINK, relink))
    }
  }
}
