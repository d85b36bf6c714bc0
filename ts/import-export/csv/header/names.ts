import { unguard } from '../formula-guard.js'

/** The field that a heading stands for, if any. */
export type FieldOf = (heading: string) => string | undefined

/** Matches a field's exact name first, and then ignores letter case, spaces, hyphens and underscores. */
export function fieldMatcher(fields: readonly string[]): FieldOf {
  const simplify = (name: string): string =>
    name
      .normalize('NFKC')
      .toLowerCase()
      .replace(/[\s_-]/g, '')
  const simple = new Map<string, string | undefined>()
  for (const name of fields) simple.set(simplify(name), simple.has(simplify(name)) ? undefined : name)
  simple.delete('')
  return (heading) => {
    const name = unguard(heading)
    return heading !== '' && fields.includes(name) ? name : simple.get(simplify(name))
  }
}
