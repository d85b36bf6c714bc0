// Writes the reference's pages as Markdown.
import { KNOWN_AS, PAGES, UNEXPORTED } from './pages.js'

const NOTICE = '<!-- Generated from the doc comments in ts/. Edit those, and run `npm run docs`. -->'

const slug = (heading) =>
  heading
    .toLowerCase()
    .replace(/[^\w -]/g, '')
    .replaceAll(' ', '-')
const fence = (code) => `\`\`\`ts\n${code}\n\`\`\``
const row = (cells) => `| ${cells.map((cell) => cell.replace(/\s*\n\s*/g, ' ').replaceAll('|', '\\|')).join(' | ')} |`
const table = (head, rows) => [head, head.map(() => '---'), ...rows].map(row).join('\n')
const blocks = (...parts) => parts.flat(Infinity).filter(Boolean).join('\n\n')

function headingOf(item, { name }) {
  const owner = KNOWN_AS[item.name] ?? item.name
  if (name === 'new') return `new ${owner}`
  return name.startsWith('[') ? `${owner}${name}` : `${owner}.${name}`
}

/** Gives each item its page. */
function layOut(items) {
  const exported = items.filter(({ from }) => from.length > 0)
  const placed = PAGES.flatMap(({ names }) => names)
  const names = exported.map(({ name }) => name)
  const odd = [...names.filter((name) => !placed.includes(name)), ...placed.filter((name) => !names.includes(name))]
  if (odd.length > 0) throw new Error(`scripts/reference/pages.js and the exports differ in: ${odd.join(', ')}`)

  const rest = items.filter(({ from }) => from.length === 0).sort((a, b) => (a.name < b.name ? -1 : 1))
  return [
    ...PAGES.map((page) => ({ ...page, items: page.names.map((name) => exported[names.indexOf(name)]) })),
    { ...UNEXPORTED, items: rest },
  ]
}

class Writer {
  #pages

  constructor(pages) {
    this.#pages = pages
  }

  /** A link to the first item that passes a test, if there is one. */
  #link(test) {
    const page = this.#pages.find(({ items }) => items.some(test))
    const name = page?.items.find(test).name
    return page && `[\`${name}\`](${page.file}#${slug(name)})`
  }

  /** A comment, whose `{@link}` tags lead to a method of the same item or else to an item. */
  #prose(item, text) {
    return text.replace(/\{@link ([^}\s]+)\s*}/g, (_, name) => {
      const method = item.methods.find((method) => method.name === name)
      if (method) return `[\`${name}\`](#${slug(headingOf(item, method))})`
      return this.#link((other) => other.name === name) ?? `\`${name}\``
    })
  }

  #types(item, parts) {
    const symbols = new Set(parts.flatMap(({ mentions }) => mentions).filter((symbol) => symbol !== item.symbol))
    const links = [...symbols].map((symbol) => this.#link((other) => other.symbol === symbol))
    return links.length > 0 && `Types: ${links.join(', ')}`
  }

  #forms(item, part) {
    const form = ({ code, text, examples }) => [
      code && fence(code),
      this.#prose(item, text),
      examples.map((example) => ['Example:', fence(example)]),
    ]
    return [part.forms.map(form), this.#types(item, [part])]
  }

  #properties(item, properties) {
    const owner = item.name in KNOWN_AS ? `${KNOWN_AS[item.name]}.` : ''
    const cells = ({ name, isOptional, type, text }) => [
      `\`${owner}${name}${isOptional ? '?' : ''}\``,
      `\`${type}\``,
      this.#prose(item, text),
    ]
    return (
      properties.length > 0 && [
        table(['Property', 'Type', 'Meaning'], properties.map(cells)),
        properties.flatMap(({ examples }) => examples).map(fence),
        this.#types(item, properties),
      ]
    )
  }

  #item(item) {
    const specifiers = item.from.map((specifier) => `\`${specifier}\``).join(' or ')
    const kind = item.kind[0].toUpperCase() + item.kind.slice(1)
    const origin = item.isValue ? `Import it from ${specifiers}.` : `Import it as a type from ${specifiers}.`
    const toMethod = (method) => `[\`${method.name}\`](#${slug(headingOf(item, method))})`
    return [
      `## \`${item.name}\``,
      specifiers && `*${kind}.* ${origin}`,
      this.#forms(item, item),
      this.#properties(item, item.properties),
      item.variants.map((variant, at) => [at === 0 ? 'As an object, it has:' : 'Or:', this.#properties(item, variant)]),
      item.methods.length > 3 && `Methods: ${item.methods.map(toMethod).join(', ')}`,
      item.methods.map((method) => [`### \`${headingOf(item, method)}\``, this.#forms(item, method)]),
    ]
  }

  page({ title, guide, items }) {
    const intro = guide
      ? `Part of [the reference](README.md). For an introduction, see ${guide}.`
      : 'Part of [the reference](README.md). These types appear in signatures, but you cannot import them, and their names may change.'
    const contents = items.map(({ name }) => `[\`${name}\`](#${slug(name)})`).join(', ')
    return blocks(`# Reference: ${title}`, intro, `On this page: ${contents}`, items.map(this.#item, this))
  }

  index() {
    const links = ({ items }) => items.map((item) => this.#link((other) => other === item)).join(', ')
    const cells = (page) => [
      `[${page.title}](${page.file})`,
      page.guide ? links(page) : 'Those that signatures mention',
    ]
    return blocks(
      '# Reference',
      'Every export of pulka, with its methods and options. If you are new, read [Getting started](../getting-started.md) first.',
      table(['Page', 'Exports'], this.#pages.map(cells)),
      'A class lists its inherited methods as its own. Signatures leave out some checks that only the compiler makes.',
      'The examples assume an open database `db`, the entity classes `User`, `Profile`, `Note` and `Tag`, the store `users`\n' +
        'and a tree `tree`. `ada`, `grace`, `note` and `tag` are saved entities.',
    )
  }
}

/** The text of each page, by its file's name. */
export function render(items) {
  const pages = layOut(items)
  const writer = new Writer(pages)
  const texts = [['README.md', writer.index()], ...pages.map((page) => [page.file, writer.page(page)])]
  return new Map(texts.map(([file, text]) => [file, `${NOTICE}\n\n${text}\n`]))
}
