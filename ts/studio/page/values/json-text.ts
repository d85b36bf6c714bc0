const TOKENS = /"(?:[^"\\]|\\.)*"?|\{\s*\}|\[\s*\]|[{}[\],:]|[^\s"{}[\],:]+/g
const DEEPEST = 40

/** Indents JSON without parsing it. So no number is rounded, and it works on JSON that was cut short. */
export function indentJson(text: string): string {
  let [indented, depth] = ['', 0]
  const newLine = (): string => `\n${'  '.repeat(Math.max(0, Math.min(depth, DEEPEST)))}`
  for (const [token] of text.matchAll(TOKENS)) {
    if (token === '{' || token === '[') depth++
    if (token === '}' || token === ']') {
      depth--
      indented += newLine()
    }
    indented += token
    if (token === ':') indented += ' '
    if (token === '{' || token === '[' || token === ',') indented += newLine()
  }
  return indented
}
