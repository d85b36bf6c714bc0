// The jobs that read a store. Each reads as of one commit, however long its caller takes.

import { checkChoice, checkIterable } from '../../../base/arguments.js'
import { PulkaError } from '../../../base/errors.js'
import { weightOf } from '../../../base/values.js'
import { readerOf } from '../../../codecs/bytes/reader.js'
import { csvFileWriter } from '../../../import-export/csv/export.js'
import { exportChunks } from '../../../import-export/export-file.js'
import { FORMATS, jsonFileWriter } from '../../../import-export/json/export.js'
import { answerReader } from '../../../interfaces/query/decode.js'
import { COUNT, type Step } from '../../../interfaces/query/steps.js'
import type { Progress } from '../../../native/connection.js'
import { MomentConnection } from '../../../native/moment.js'
import { Lane } from '../../../operations/lanes/lane.js'
import { EVERYTHING } from '../../../operations/query/plan.js'
import { count } from '../../../operations/query/run.js'
import type { StoreHandle } from '../../../operations/registry.js'
import type { Row } from '../../../operations/stored-classes.js'
import type { Scope } from '../scope.js'
import { foundRows } from './found-rows.js'
import type { Talk } from './talk.js'

export const EXPORT_FORMATS = [...FORMATS, 'csv'] as const
export type ExportFormat = (typeof EXPORT_FORMATS)[number]

/** Some of an export's text, and how many records it has had with that. `total` is known only for a whole store. */
export interface TextChunk extends Progress {
  readonly text: string
}

/** A query whose steps hold only plain data. */
export interface RowQuery {
  readonly store: string
  readonly steps: readonly Step[]
}

const PAGE_BYTES = 64 << 10

/** The moment has the limits of a snapshot, so a caller that stops reading cannot make the database grow. */
async function atOneMoment<T>(scope: Scope, store: string, use: (handle: StoreHandle) => Promise<T>): Promise<T> {
  const handle = scope.stored(store)
  const connection = new MomentConnection(handle.connection)
  try {
    return await use({ ...handle, connection })
  } finally {
    connection.closeSync()
  }
}

const listOf = (steps: readonly Step[]): Step[] => [...checkIterable('steps', steps)]

export async function countRows(scope: Scope, { store, steps }: RowQuery): Promise<number> {
  const [handle, lane] = [scope.stored(store), new Lane()]
  const reply = await lane.answer(lane.prepare(handle, listOf(steps), COUNT))
  return answerReader(handle, [], COUNT)(readerOf(reply)) as number
}

export function rows(scope: Scope, { store, steps }: RowQuery, talk: Talk<Row[], void>): Promise<void> {
  return atOneMoment(scope, store, async (handle) => {
    let [page, bytes] = [[] as Row[], 0]
    for (const row of await foundRows(handle, listOf(steps))) {
      page.push(row)
      bytes += weightOf(row)
      if (bytes < PAGE_BYTES) continue
      await talk.ask(page)
      page = []
      bytes = 0
    }
    if (page.length > 0) await talk.ask(page)
  })
}

export async function exportText(
  scope: Scope,
  { store, steps, format }: RowQuery & { readonly format: ExportFormat },
  talk: Talk<TextChunk, void>,
): Promise<void> {
  checkChoice('format', format, EXPORT_FORMATS)
  if (format === 'reindeer' && !scope.grants.privileges.isWhole) {
    throw new PulkaError(
      'FORBIDDEN',
      "reindeer's form has the links to every store, so it needs `share: true` in the app",
    )
  }
  return atOneMoment(scope, store, async (handle) => {
    const [query, total] = [await foundRows(handle, listOf(steps)), steps.length > 0 ? 0 : count(handle, EVERYTHING)]
    let done = 0
    function* counted(): Generator<Row> {
      for (const row of query) {
        done++
        yield row
      }
    }
    const writer = format === 'csv' ? csvFileWriter(handle) : jsonFileWriter(handle, format)
    for (const text of exportChunks(handle, counted(), writer, () => {})) {
      await talk.ask({ text, done, total })
    }
  })
}
