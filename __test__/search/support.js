import { t as s } from 'pulka'
import { ids, rowsOf } from '../queries/support.js'

/** A store of texts under a search index, whose keys are their positions. */
export async function textsOf(t, texts, options) {
  const indexes = { text: { search: 'text', ...options } }
  const opened = await rowsOf(
    t,
    { text: s.string },
    texts.map((text) => ({ text })),
    { indexes },
  )
  const found = (input, how) => ids(opened.query.search('text', input, how))
  const marked = (input, text, how) =>
    opened.store.highlight('text', input, text, how).map((span) => text.slice(...span))
  return { ...opened, found, marked }
}
