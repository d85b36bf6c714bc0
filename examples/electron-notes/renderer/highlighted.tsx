import type { Client } from 'pulka/electron'
import { type ReactNode, useEffect, useState } from 'react'
import { Note } from '../model.js'
import { attempt } from './failure.js'
import { SEARCH } from './view.js'

const SHOWN_LENGTH = 200
/** A match that is further in than this would be cut off, so the text then starts shortly before it. */
const LEAD = 24

interface Props {
  client: Client
  search: string
  text: string
}

/** The start of a text, or the part around its first match, with the matches marked. */
export function Highlighted({ client, search, text }: Props): ReactNode {
  const [found, setFound] = useState<{ text: string; spans: [number, number][] }>()
  useEffect(() => {
    if (search === '') return
    // Answers come in the order of the requests, so the last one stays.
    attempt(
      client
        .store(Note)
        .highlight('text', search, text, SEARCH)
        .then((spans) => setFound({ text, spans })),
    )
  }, [client, search, text])

  const spans = search !== '' && found?.text === text ? found.spans : []
  const first = spans[0]?.[0] ?? 0
  const from = first > LEAD ? Math.max(text.lastIndexOf(' ', first - LEAD / 2) + 1, first - LEAD) : 0
  const parts: ReactNode[] = from > 0 ? ['…'] : []
  let at = from
  for (const [start, end] of spans.filter(([start]) => start < from + SHOWN_LENGTH)) {
    parts.push(text.slice(at, start), <mark key={start}>{text.slice(start, end)}</mark>)
    at = end
  }
  return [...parts, text.slice(at, from + SHOWN_LENGTH)]
}
