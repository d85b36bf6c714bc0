import { useEffect, useRef, useState } from 'preact/hooks'
import type { Reads, ReplyOf, RequestOf } from '../../common/protocol.js'
import { type ApiError, call, UNREACHABLE } from './api.js'
import { revision } from './database.js'

/** The page waits this many times a read's duration before it repeats the read. So a busy app keeps most of its time. */
const REST = 4
const LONGEST_REST_MS = 5000

/** The earliest time to repeat a read that began at `start` and has just ended. */
export function restUntil(start: number): number {
  const now = performance.now()
  return now + Math.min((now - start) * REST, LONGEST_REST_MS)
}

/** Whether the studio or the app is gone. The banner then says so, and what was last read stays on the screen. */
export function isOutage(error: ApiError): boolean {
  return error.code === UNREACHABLE || error.code === 'CLOSED'
}

export interface Loaded<T> {
  readonly value?: T
  readonly error?: ApiError
}

/** The reply to a read, kept up to date. While another request loads, the last reply stays. */
export function useLive<Name extends keyof Reads>(name: Name, request: RequestOf<Name>): Loaded<ReplyOf<Name>> {
  const [loaded, setLoaded] = useState<Loaded<ReplyOf<Name>>>({})
  const latest = useRef(request)
  latest.current = request
  const spelled = JSON.stringify(request)
  useEffect(() => {
    const abort = new AbortController()
    let seen = ''
    let isBusy = false
    async function load(): Promise<void> {
      if (isBusy || abort.signal.aborted || seen === revision.value) return
      const start = performance.now()
      seen = revision.value
      isBusy = true
      try {
        const value = await call(name, latest.current, abort.signal)
        if (!abort.signal.aborted) setLoaded({ value })
      } catch (thrown) {
        const error = thrown as ApiError
        if (!abort.signal.aborted) setLoaded((old) => (isOutage(error) && old.value ? old : { error }))
      }
      await new Promise((resolve) => setTimeout(resolve, restUntil(start) - performance.now()))
      isBusy = false
      return load()
    }
    const stop = revision.subscribe(load)
    void load()
    return () => {
      abort.abort()
      stop()
    }
  }, [name, spelled])
  return loaded
}
