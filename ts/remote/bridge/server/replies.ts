// Builds replies, and keeps from them what a client may not learn.

import { type ErrorCode, PulkaError } from '../../../base/errors.js'
import { isPlainObject, show } from '../../../base/values.js'
import { withoutChecks } from '../../../codecs/bincode/checks.js'
import { withWriter } from '../../../codecs/bytes/writer.js'
import { entityCodecOf } from '../../../entity/lookup.js'
import type { WireError } from '../protocol.js'
import type { Grants } from './grants.js'

/** Where the replies of a request that lasts go. */
export interface Outlet {
  send(id: number, value: unknown): void
  fail(id: number, error: unknown): void
  explain(error: unknown): WireError
}

const MAX_REPLY_BYTES = 256 << 20

export function checkReplySize(bytes: number): void {
  if (bytes <= MAX_REPLY_BYTES) return
  const message = `A result for a client may take ${MAX_REPLY_BYTES} bytes. Read it in pages, with limit and after`
  throw new PulkaError('LIMIT_EXCEEDED', message, { limit: MAX_REPLY_BYTES })
}

/** The bytes of some entities, in a new array: posting a view would copy the whole buffer behind it. */
export function entityBytes(entities: Iterable<object | undefined>): Uint8Array {
  return withWriter((w) => {
    for (const entity of entities) {
      if (entity !== undefined) withoutChecks(entityCodecOf(Object.getPrototypeOf(entity).constructor)).write(w, entity)
      checkReplySize(w.pos)
    }
    return w.bytes.slice(0, w.pos)
  })
}

/** Every store that a report or the facts of an error name. */
export function* storesIn(data: unknown): Generator<string> {
  if (isPlainObject(data) && typeof data.store === 'string') yield data.store
  if (isPlainObject(data) || Array.isArray(data)) for (const item of Object.values(data)) yield* storesIn(item)
}

/** Failures of the machine or the files, whose messages hold paths. */
const PRIVATE: readonly ErrorCode[] = ['IO', 'CORRUPT', 'LOCKED', 'UNSUPPORTED_FORMAT']

export function classThrew(thrown: unknown): string {
  const { message } = Object(thrown)
  return `The app's class threw: ${typeof message === 'string' ? message : show(thrown)}`
}

/** In a microtask, so that the client gets its answer even if `onError` throws. */
export function report({ onError }: Grants, error: unknown): void {
  if (onError) queueMicrotask(() => onError(error))
}

/** The error as the client may see it. `onError` gets those that it may not see whole. */
export function errorFor(grants: Grants, thrown: unknown): WireError {
  const { isTrusted, isWhole } = grants.privileges
  const hide = (code: ErrorCode, message: string): WireError => {
    report(grants, thrown)
    return { code, message, facts: {} }
  }
  if (!(thrown instanceof PulkaError)) {
    return hide('INVALID_VALUE', isTrusted ? classThrew(thrown) : "An entity's class threw in the main process")
  }
  const { code, ...facts } = thrown as PulkaError & object
  if (PRIVATE.includes(code) && !isTrusted) {
    return hide(code, `The database failed with ${code}. The main process has the details`)
  }
  // A `FORBIDDEN` error names only stores that the request itself named, so it hides nothing.
  if (code !== 'FORBIDDEN' && !isWhole && [...storesIn(facts)].some((store) => !grants.canRead(store))) {
    return hide(code, `The database refused with ${code}, because of a store that is not served`)
  }
  return { code, message: thrown.message, facts }
}
