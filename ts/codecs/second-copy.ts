// A bundler or a package manager can load pulka twice. Neither copy can use what the other has declared.

/** The description of the symbol that marks an entity. The symbol itself is each copy's own. */
export const ENTITY_MARK = 'pulka.entity'

function isMarked(object: unknown): boolean {
  if (typeof object !== 'object' || object === null) return false
  const symbols = Object.getOwnPropertySymbols(object)
  return symbols.some(({ description }) => description === ENTITY_MARK) || isMarked(Object.getPrototypeOf(object))
}

type Kind = 'an entity class' | 'an entity' | 'a ref' | 'a schema'

const TESTS: Record<Kind, (value: Record<string, unknown>) => boolean> = {
  'an entity class': (value) => typeof value === 'function' && isMarked((value as Record<string, unknown>).prototype),
  'an entity': isMarked,
  'a ref': (value) => typeof value.store === 'string' && 'definitionOf' in Object(value.constructor),
  'a schema': (value) => typeof value === 'object' && Object(value['~standard']).vendor === 'pulka',
}

/** If an unrecognised value is one of `kinds` from another copy of pulka, a description that says so. */
export function showSecondCopy(value: unknown, ...kinds: Kind[]): string | undefined {
  const kind = kinds.find((one) => TESTS[one](Object(value)))
  return (
    kind &&
    `${kind} from a second copy of pulka. Load only one: \`npm ls pulka\` shows whether two are installed, ` +
      'and a bundler must not bundle it in one place and leave it external in another'
  )
}
