// What a search has matched in an entity.
import type { Row } from '../../common/protocol.js'
import type { Field } from '../../common/store-model.js'
import type { TextSpan } from '../../common/wire.js'
import { textsIn, wordFilter } from '../listing/word-filter.js'
import type { Table, Values } from '../table.js'
import { type Budget, CELL, type Matches, toWire } from '../to-wire.js'

/** Only this much of a field's text is looked at, since a search index finds its matches on the app's thread. */
const MOST_CHARACTERS = 200_000
/** About how many characters a column of the grid shows. */
const IN_VIEW = 32
/** How many characters an excerpt may have before its first match. */
const LEAD = 12

/** Finds the matches in one field's value: their spans, by the text or number that they are in. */
type Finder = (field: Field, value: unknown) => Promise<Matches['spans']>

/** The spans in each text of a value. The texts are searched as one, with a line break between them. */
async function spansByText(
  value: unknown,
  spansIn: (text: string) => TextSpan[] | Promise<TextSpan[]>,
): Promise<Map<unknown, TextSpan[]>> {
  const texts = [...new Set(textsIn(value))]
  const found = new Map<unknown, TextSpan[]>()
  if (texts.length === 0) return found
  let at = 0
  let offset = 0
  for (const [start, end] of await spansIn(texts.join('\n').slice(0, MOST_CHARACTERS))) {
    while (start > offset + texts[at].length) offset += texts[at++].length + 1
    if (!found.has(texts[at])) found.set(texts[at], [])
    found.get(texts[at])!.push([start - offset, end - offset])
  }
  return found
}

function finderOf(table: Table, search: string): Finder {
  const { searchIndex, store } = table
  if (searchIndex) {
    const highlight = (text: string): Promise<TextSpan[]> => store.highlight(searchIndex.name!, search, text)
    return async ({ name }, value) => (searchIndex.fields.includes(name) ? spansByText(value, highlight) : new Map())
  }
  const filter = wordFilter(table, search)
  return async ({ isKey }, value) => {
    const found = await spansByText(value, filter.spansIn)
    for (const number of isKey ? filter.numbersIn(value) : []) found.set(number, [[0, String(number).length]])
    return found
  }
}

/** Where a cell starts its text so that the first match is in view: at a word shortly before it, if need be. */
function startOfExcerpt(text: string, [start, end]: TextSpan): number {
  if (end <= IN_VIEW || start <= LEAD) return 0
  const from = start - LEAD
  const space = text.slice(from, start).search(/\s/)
  if (space >= 0) return from + space + 1
  const isInSurrogatePair = /[\udc00-\udfff]/.test(text[from])
  return isInSurrogatePair ? from + 1 : from
}

/** Gives the function that makes a row's `marked`. */
export function markerOf(
  table: Table,
  search: string,
  budgetOf: (field: Field) => Budget,
): (values: Values) => Promise<Row['marked']> {
  if (search.trim() === '') return async () => undefined
  const find = finderOf(table, search.trim())
  return (values) =>
    Promise.all(
      table.model.fields.map(async (field) => {
        const spans = await find(field, values[field.name])
        if (spans.size === 0) return null
        const budget = budgetOf(field)
        const startOf = budget === CELL ? startOfExcerpt : () => 0
        return toWire(field.schema, values[field.name], budget, { spans, startOf })
      }),
    )
}
