// `pulka/electron`: both ends of the bridge, which serves a database over a message port.
// It loads no native code and nothing of Node's.
export type { Live } from '../api/live.js'
export type { Batch, BatchResult, RemoteChange } from './client/batch.js'
export type { Client } from './client/client.js'
export type { ConnectOptions } from './client/connect.js'
export { connect } from './client/connect.js'
export type { LiveResult } from './client/live.js'
export type { Pending } from './client/outcome.js'
export type { RemoteQuery } from './client/query.js'
export type { RemoteStore } from './client/store.js'
export type { Port } from './port.js'
export type { ServeOptions } from './server/serve.js'
export { serve } from './server/serve.js'
