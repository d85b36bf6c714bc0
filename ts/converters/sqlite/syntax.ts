// Just enough of SQL's syntax to read what SQLite's pragmas leave out. SQLite has already accepted the text.

/** A token as it is written, or the terms between a pair of brackets. */
export type Term = string | Term[]

const SPACE = /[ \t\n\f\r]+|--[^\n]*|\/\*[\s\S]*?(?:\*\/|$)/
const QUOTED = /x'[^']*'|(?:'[^']*')+|(?:"[^"]*")+|(?:`[^`]*`)+|\[[^\]]*\]/
const NUMBER = /0x[\da-f_]+|(?:\d[\d_]*\.?[\d_]*|\.\d[\d_]*)(?:e[+-]?\d+)?/
const WORD = /[\w$\x80-\uffff]+/
const OPERATOR = /->>?|[<>=!|]+|[\s\S]/
const TOKEN = new RegExp(
  `${SPACE.source}|(${[QUOTED, NUMBER, WORD, OPERATOR].map(({ source }) => source).join('|')})`,
  'gi',
)

export function parse(sql: string): Term[] {
  const open: Term[][] = [[]]
  for (const [, token] of sql.matchAll(TOKEN)) {
    if (token === '(') {
      const inner: Term[] = []
      open.at(-1)!.push(inner)
      open.push(inner)
    } else if (token === ')') open.pop()
    else if (token !== undefined) open.at(-1)!.push(token)
  }
  return open[0]
}

/** SQL with the same meaning, and no comments. */
export function sqlOf(terms: readonly Term[]): string {
  return terms.map((term) => (typeof term === 'string' ? term : `(${sqlOf(term)})`)).join(' ')
}

/** SQLite's keywords and names ignore the case of ASCII letters, and of no others. */
export function upperCase(text: string): string {
  return text.replace(/[a-z]+/g, (letters) => letters.toUpperCase())
}

export function sameName(a: string, b: string): boolean {
  return upperCase(a) === upperCase(b)
}

/** Whether a term is this keyword or operator, which is given in upper case. */
export function isWord(term: Term | undefined, word: string): boolean {
  return typeof term === 'string' && upperCase(term) === word
}

/** The name or the text that a token stands for. */
export function unquoted(token: string): string {
  const [first] = token
  if (first === '[') return token.slice(1, -1)
  return `'"\``.includes(first) ? token.slice(1, -1).replaceAll(first + first, first) : token
}

/** A name as SQL takes it. */
export function identifier(name: string): string {
  return `"${name.replaceAll('"', '""')}"`
}

export function stringLiteral(text: string): string {
  return `'${text.replaceAll("'", "''")}'`
}

/** The runs of terms between the separators that are outside brackets. */
export function split(terms: readonly Term[], separator: string): Term[][] {
  const runs: Term[][] = [[]]
  for (const term of terms) {
    if (isWord(term, separator)) runs.push([])
    else runs.at(-1)!.push(term)
  }
  return runs
}

/** The terms that directly follow a keyword, outside brackets. */
export function following(terms: readonly Term[], word: string): Term[] {
  return terms.filter((_, at) => isWord(terms[at - 1], word))
}
