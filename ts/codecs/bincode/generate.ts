let allowed = true

/**
 * Compiles a function expression that can use the names in `scope`, or gives `undefined` where the host forbids
 * making code from strings. The user's names enter `source` only through {@link literal}.
 */
export function generate<F>(scope: Readonly<Record<string, unknown>>, source: string): F | undefined {
  if (!allowed) return undefined
  // Constants, because the optimiser can then inline what they hold.
  const body = `'use strict'; const { ${Object.keys(scope).join(', ')} } = scope; return ${source}`
  try {
    return new Function('scope', body)(scope)
  } catch (error) {
    if (error instanceof SyntaxError) throw error
    // A page reports each refusal to its console, so ask only once.
    allowed = false
    return undefined
  }
}

export function literal(name: string): string {
  return JSON.stringify(name)
}

/** Binds `prefix0`, `prefix1` and so on, for the scope of {@link generate}. */
export function numbered(prefix: string, values: readonly unknown[]): Record<string, unknown> {
  return Object.fromEntries(values.map((value, at) => [prefix + at, value]))
}
