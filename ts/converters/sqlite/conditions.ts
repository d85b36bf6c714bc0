// The two kinds of SQL condition that a model can express: "these are not null", and "this is 0 or 1".

import { isWord, split, sqlOf, type Term, unquoted, upperCase } from './syntax.js'

function withoutBrackets(terms: readonly Term[]): readonly Term[] {
  return terms.length === 1 && Array.isArray(terms[0]) ? withoutBrackets(terms[0]) : terms
}

/** A condition that starts with a column, as that column's name and the rest in upper case. */
function testOf(condition: readonly Term[]): { column: string; test: string } | undefined {
  const terms = withoutBrackets(condition)
  // The column is the first term, or the third in `table.column`.
  const at = terms.lastIndexOf('.') + 1
  const [column, ...more] = withoutBrackets(terms.slice(at, at + 1))
  if (typeof column !== 'string' || more.length > 0 || (at !== 0 && at !== 2)) return undefined
  return { column: unquoted(column), test: upperCase(sqlOf(terms.slice(at + 1))) }
}

/** Whether a condition is sure to hold in each row where the columns that `isSet` names are not null. */
export function holdsUnlessNull(condition: readonly Term[], isSet: (column: string) => boolean): boolean {
  const terms = withoutBrackets(condition)
  // An AND or an OR inside one of these would be taken for one between conditions.
  if (terms.some((term) => isWord(term, 'BETWEEN') || isWord(term, 'CASE'))) return false
  const holds = (part: readonly Term[]): boolean => holdsUnlessNull(part, isSet)
  const [alternatives, parts] = [split(terms, 'OR'), split(terms, 'AND')]
  if (alternatives.length > 1) return alternatives.some(holds)
  if (parts.length > 1) return parts.every(holds)
  const isNegated = isWord(terms[0], 'NOT')
  const found = testOf(isNegated ? terms.slice(1) : terms)
  const wanted = isNegated ? /^IS ?NULL$/ : /^(IS NOT NULL|NOT ?NULL)$/
  return found !== undefined && wanted.test(found.test) && isSet(found.column)
}

/** The column that a CHECK limits to 0 and 1, if that is all that it does. */
export function flagOf(check: readonly Term[]): string | undefined {
  const found = testOf(check)
  return found && /^IN \((0 , 1|1 , 0|FALSE , TRUE|TRUE , FALSE)\)$/.test(found.test) ? found.column : undefined
}
