// The address after the `#` holds all that a reload or Back should bring back: `#/store/Track?sort=…&entity=Album&key=1`.
import type { Target } from '../../common/protocol.js'
import { conceal, reveal } from './aliases.js'
import { Cell } from './cell.js'

export type Params = Readonly<Record<string, string | undefined>>

export interface Route {
  readonly page: string
  /** The store or the tree. */
  readonly name: string
  readonly params: Params
  /** Changes when the browser, and not a control of the page, has changed the address. */
  readonly visit: number
  /** Whether that change returned to an address that was shown before, as Back does. */
  readonly isReturn: boolean
}

let visits = 0
let isReturn = false

/** An entry of the history gets this state once it has been shown. */
const SEEN = 'seen'
history.replaceState(SEEN, '')

function parse(hash = location.hash): Route {
  const [, page = '', name = '', query = ''] = /^#\/([^/?]*)\/?([^?]*)\??(.*)$/s.exec(reveal(hash)) ?? []
  const params = Object.fromEntries(new URLSearchParams(query))
  // Unlike `decodeURIComponent`, this never throws on a stray `%`.
  const decodedName = new URLSearchParams(`name=${name}`).get('name') ?? ''
  return { page, name: decodedName, params, visit: visits, isReturn }
}

export const route = new Cell(parse())

/** Set while the panel holds a form with changes that are not saved. */
export const form = { isDirty: false }

/** Asks the user first, if going to `next` would close a form with unsaved changes. */
function mayLeaveFor(next: Route): boolean {
  const panelOf = ({ page, name, params }: Route): string =>
    JSON.stringify([page, name, params.entity, params.key, params.add, params.with])
  return (
    !form.isDirty || panelOf(next) === panelOf(route.value) || confirm('Discard the changes that you have not saved?')
  )
}

addEventListener('beforeunload', (event) => form.isDirty && event.preventDefault())

addEventListener('hashchange', ({ oldURL }) => {
  if (!mayLeaveFor(parse())) return history.pushState(SEEN, '', oldURL)
  visits++
  isReturn = history.state === SEEN
  history.replaceState(SEEN, '')
  route.set(parse())
})

export function address(page: string, name = '', params: Params = {}): string {
  const given = Object.entries(params).filter((entry): entry is [string, string] => entry[1] !== undefined)
  const query = String(new URLSearchParams(given))
  return conceal(`#/${page}${name && `/${encodeURIComponent(name)}`}${query && `?${query}`}`)
}

/** The present address with some parameters changed. `undefined` removes one. */
export function here(changes: Params): string {
  const { page, name, params } = parse()
  return address(page, name, { ...params, ...changes })
}

export function go(to: string, how: 'push' | 'replace' = 'push'): void {
  if (!mayLeaveFor(parse(to))) return
  if (to !== location.hash) history[how === 'push' ? 'pushState' : 'replaceState'](SEEN, '', to)
  route.set(parse())
}

/** The parameters that close the panel beside a grid. */
export const NO_PANEL: Params = { entity: undefined, key: undefined, add: undefined, with: undefined }

/** Where a panel shows: beside the grid if there is one, and otherwise as a page of its own. */
export function panelAddress(params: Params): string {
  return route.value.page === 'store' ? here({ ...NO_PANEL, ...params }) : address('entity', '', params)
}

export function entityAddress({ store, id }: Target): string {
  return panelAddress({ entity: store, key: id })
}

/** A parameter that holds JSON. The server checks what it says. */
export function jsonParam<T>(text: string | undefined, isRight: (value: unknown) => boolean): T | undefined {
  try {
    const value: unknown = JSON.parse(text ?? '')
    return isRight(value) ? (value as T) : undefined
  } catch {
    return undefined
  }
}
