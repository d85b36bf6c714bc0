import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { root } from '../../scripts/run.js'

export const read = (file) => readFileSync(join(root, file), 'utf8')

/** The files under a folder of the checkout, named from its root with forward slashes. */
export const filesIn = (folder, extension) =>
  readdirSync(join(root, folder), { recursive: true })
    .map((file) => `${folder}/${file.replaceAll('\\', '/')}`)
    .filter((file) => file.endsWith(extension) && !file.includes('/node_modules/'))
    .sort()

export const manualPages = () => [
  ...readdirSync(root).filter((file) => file.endsWith('.md')),
  ...filesIn('docs', '.md'),
]

/** Splits a page into its fenced blocks and its other lines. A block's `line` is that of its first line of code. */
export function parse(text) {
  const blocks = []
  const prose = []
  let open
  for (const [index, line] of text.split('\n').entries()) {
    const [, indent, fence, info] = /^(\s*)(`{3,})([^`]*)$/.exec(line) ?? []
    if (open && fence?.length >= open.fence.length && info.trim() === '') {
      open = undefined
    } else if (open) {
      blocks.at(-1).lines.push(line.startsWith(open.indent) ? line.slice(open.indent.length) : line)
    } else if (fence) {
      const [language, ...flags] = info.trim().split(/\s+/)
      open = { indent, fence }
      blocks.push({ language, flags, line: index + 2, lines: [] })
    } else {
      prose.push(line)
    }
  }
  if (open) throw new Error(`The block at line ${blocks.at(-1).line} is never closed`)
  return { blocks, prose }
}

/** The name in a block's `file=NAME` flag. Such a block is one file of a project, and no program by itself. */
export const fileOf = ({ flags }) => flags.find((flag) => flag.startsWith('file='))?.slice('file='.length)

/** A page's TypeScript programs: each `ts` block with the `ts continued` blocks after it. */
export function programs(text) {
  const chains = []
  for (const block of parse(text).blocks) {
    if (!['ts', 'typescript'].includes(block.language) || fileOf(block)) continue
    const unknown = block.flags.find((flag) => flag !== 'continued' && flag !== 'no-run')
    if (unknown) throw new Error(`The block at line ${block.line} has the unknown flag ${unknown}`)
    if (block.flags.includes('continued')) chains.at(-1).push(block)
    else chains.push([block])
  }
  return chains
}

/** Blocks as one source text in which every line keeps the number that it has in its page. */
export function source(blocks) {
  const lines = []
  for (const block of blocks) {
    for (const [offset, line] of block.lines.entries()) lines[block.line - 1 + offset] = line
  }
  return `${lines.join('\n')}\n`
}

/** The targets of a page's links and images that are not web addresses. */
export function relativeLinks(text) {
  const prose = parse(text)
    .prose.join('\n')
    .replace(/`[^`\n]*`/g, '')
  return [...prose.matchAll(/\]\(([^)\s]+)[^)]*\)|^\[[^\]^]+\]: +(\S+)/gm)]
    .map((match) => match[1] ?? match[2])
    .filter((target) => !/^[a-z]+:/.test(target))
}

/** The anchors that GitHub gives a page's headings. */
export function anchors(text) {
  const found = new Set()
  for (const line of parse(text).prose) {
    const heading = /^#+ +(.*)/.exec(line)?.[1]
    if (heading === undefined) continue
    const slug = heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-')
    let anchor = slug
    for (let repeat = 1; found.has(anchor); repeat++) anchor = `${slug}-${repeat}`
    found.add(anchor)
  }
  return found
}
