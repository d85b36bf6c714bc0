import type { RemoteQuery } from 'pulka/electron'
import type { EntityClass } from 'pulka/schema'
import { type DependencyList, useMemo, useRef, useSyncExternalStore } from 'react'

/** A query's result, kept up to date. It is `undefined` until the first has come, and a new query keeps the last meanwhile. */
export function useLive<C extends EntityClass>(
  query: () => RemoteQuery<C>,
  dependencies: DependencyList,
): readonly InstanceType<C>[] | undefined {
  const live = useMemo(() => query().live(), dependencies)
  const last = useRef<readonly InstanceType<C>[]>(undefined)
  last.current = useSyncExternalStore(live.subscribe, live.getSnapshot) ?? last.current
  return last.current
}
