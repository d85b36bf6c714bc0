import { join } from 'node:path'
import { pathToFileURL } from 'node:url'

const other = process.env.PULKA_BENCH_CHECKOUT

/** The URL of the package to measure. `against.js` has it be another checkout's. */
export const entry = other
  ? pathToFileURL(join(other, 'dist/index.js')).href
  : new URL('../../dist/index.js', import.meta.url).href
