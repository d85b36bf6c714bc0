// `pulka/stores`: stores that use only what `pulka` exports, as a user's own would.
export { NamespaceStore } from './namespace-store.js'
export type { StoreOptions } from './options.js'
export { RangeStore } from './range-store.js'
