// What the page knows of the database as a whole. It polls: a stream for each tab would use up the browser's six
// connections to one host.
import type { ModelInfo, Status } from '../../common/protocol.js'
import { type StoreModel, storeModel } from '../../common/store-model.js'
import { isSame } from '../../common/wire.js'
import { type ApiError, call } from './api.js'
import { Cell } from './cell.js'

const POLL_MS = 250
const RETRY_MS = 1500

export interface Model extends ModelInfo {
  readonly stores: readonly StoreModel[]
}

export const model = new Cell<Model | undefined>(undefined)
export const status = new Cell<Status | undefined>(undefined)
/** Why the last poll failed, if it did. */
export const outage = new Cell<ApiError | undefined>(undefined)
/** Changes whenever what is on the screen should be read again. */
export const revision = new Cell('')

/** Part of `revision`. When a poll fails, other reads may have failed too, so the page then repeats them all. */
let failedPolls = 0

export function storeNamed(name: string): StoreModel | undefined {
  return model.value?.stores.find((store) => store.name === name)
}

export function isConnected(): boolean {
  return outage.value === undefined && status.value?.hasEnded === false
}

export async function refresh(): Promise<void> {
  try {
    const next = await call('status', {})
    if (next.epoch !== model.value?.epoch) {
      const info = await call('model', {})
      model.set({ ...info, stores: info.stores.map((store) => storeModel(store, info.relations)) })
    }
    if (!isSame(next, status.value)) status.set(next)
    outage.set(undefined)
    if (!next.hasEnded) revision.set(`${next.epoch} ${next.revision} ${failedPolls}`)
  } catch (error) {
    failedPolls++
    if (outage.value?.message !== (error as ApiError).message) outage.set(error as ApiError)
  }
}

export async function startPolling(): Promise<never> {
  await refresh()
  for (;;) {
    await new Promise((resolve) => setTimeout(resolve, isConnected() ? POLL_MS : RETRY_MS))
    if (!document.hidden) await refresh()
  }
}
