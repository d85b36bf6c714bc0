// Stored names are any text. An identifier takes only their ASCII letters and digits.

function wordsOf(text: string): string[] {
  const plain = text.normalize('NFKD').replace(/\p{M}/gu, '')
  return plain.match(/[A-Z]+\d*(?![a-z])|[A-Z]?[a-z]+\d*|\d+/g)?.map((word) => word.toLowerCase()) ?? []
}

/** `fallback` stands in for a name without letters, and goes before one that starts with a digit. */
function wordsOfIdentifier(text: string, fallback: string): string[] {
  const words = wordsOf(text)
  return /^[a-z]/.test(words[0] ?? '') ? words : [fallback, ...words]
}

export function pascalCase(text: string, fallback: string): string {
  return wordsOfIdentifier(text, fallback)
    .map((word) => word[0].toUpperCase() + word.slice(1))
    .join('')
}

export function snakeCase(text: string, fallback: string): string {
  return wordsOfIdentifier(text, fallback).join('_')
}

/** The identifiers of one scope. */
export class Names {
  readonly #taken: Set<string>

  constructor(reserved: readonly string[] = []) {
    this.#taken = new Set(reserved)
  }

  /** `wanted`, with a number after it if that is taken. */
  claim(wanted: string): string {
    let name = wanted
    for (let number = 2; this.#taken.has(name); number++) name = `${wanted}${number}`
    this.#taken.add(name)
    return name
  }
}
