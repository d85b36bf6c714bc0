// Which pulka a worker measures. `main.js` and `against.js` choose it through the environment.
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'

export const LAYOUTS = ['packed', 'plain']

const other = process.env.PULKA_BENCH_CHECKOUT

/** The URL of the package. */
export const entry = other
  ? pathToFileURL(join(other, 'dist/index.js')).href
  : new URL('../../dist/index.js', import.meta.url).href

/** Sets the layout for the workers that start from now on. */
export function chooseLayout(layout) {
  process.env.PULKA_BENCH_LAYOUT = layout
}

/** Options of `open` for that layout. Plain needs none, so a release without layouts can be measured too. */
export const LAYOUT_OPTIONS = process.env.PULKA_BENCH_LAYOUT === 'packed' ? { layout: 'packed' } : {}
