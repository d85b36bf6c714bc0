const TOKENS = /"(?:[^"\\]|\\.)*"?|\{\s*\}|\[\s*\]|[{}[\],:]|[^\s"{}[\],:]+/g
const DEEPEST = 40

/** Indents JSON without parsing it, so every digit stays, and so does a text that is cut short. */
export function indentJson(text: string): string {
  let [indented, depth] = ['', 0]
  const newLine = (): string => `\n${'  '.repeat(Math.max(0, Math.min(depth, DEEPEST)))}`
  for (const [token] of text.matchAll(TOKENS)) {
    if (token === '{' || token === '[') depth++
    if (token === '}' || token === ']') {
      depth--
      indented += newLine()
    }
    indented += token + (token === ':' ? ' ' : /^[{[,]$/.test(token) ? newLine() : '')
  }
  return indented
}
