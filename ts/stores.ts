// `pulka/stores`: stores that use only what `pulka` exports, as a user's own would.
export { NamespaceStore } from './custom-stores/namespace-store.js'
export type { StoreOptions } from './custom-stores/options.js'
export { RangeStore } from './custom-stores/range-store.js'
