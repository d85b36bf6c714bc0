import type * as binding from './binding.js'
import { closeOnExit } from './loading/exit.js'
import { loadAddon } from './loading/load.js'

/** The functions of `crate/binding`. `crate/core/src/session` documents each request and reply. */
export type Addon = typeof binding

let ready: Addon | undefined

/** The addon as it is: its errors have yet to be made into `PulkaError`s. */
export function addon(): Addon {
  if (ready === undefined) {
    const loaded = loadAddon() as Addon
    loaded.initialize()
    if (process.platform === 'win32') closeOnExit(loaded.closeAll)
    ready = loaded
  }
  return ready
}
