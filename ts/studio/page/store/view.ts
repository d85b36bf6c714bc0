// A store's view, and its form in the address.
import type { Condition, Scope, Sort, View } from '../../common/protocol.js'
import { address, go, here, jsonParam, type Params } from '../state/route.js'

const isPairs = (value: unknown, isFirst: (first: unknown) => boolean): boolean =>
  Array.isArray(value) && value.every((item) => Array.isArray(item) && isFirst(item[0]) && typeof item[1] === 'string')

export function viewIn(store: string, params: Params): View {
  return {
    store,
    where: jsonParam<Condition[]>(params.where, (value) => isPairs(value, Array.isArray)) ?? [],
    sort: jsonParam<Sort[]>(params.sort, (value) => isPairs(value, (field) => typeof field === 'string')) ?? [],
    search: params.search ?? '',
    scope: jsonParam<Scope>(params.scope, (value) => typeof Object(value).id === 'string'),
  }
}

function paramsOf({ where = [], sort = [], search, scope }: Partial<View>): Params {
  const list = (items: readonly unknown[]): string | undefined => (items.length > 0 ? JSON.stringify(items) : undefined)
  return { where: list(where), sort: list(sort), search: search || undefined, scope: scope && JSON.stringify(scope) }
}

export function viewAddress(store: string, view: Partial<View>): string {
  return address('store', store, paramsOf(view))
}

/** Shows another view of the same store, from its first row. */
export function showView(view: View, how?: 'replace'): void {
  go(here({ ...paramsOf(view), row: undefined }), how)
}

export function isNarrowed({ where, search, scope }: View): boolean {
  return where.length > 0 || search !== '' || scope !== undefined
}

/** A field goes from ascending to descending to unsorted. */
export function sortedBy(view: View, field: string, adds: boolean): View {
  const direction = view.sort.find(([name]) => name === field)?.[1]
  const kept = view.sort.filter(([name]) => adds && name !== field)
  return { ...view, sort: direction === 'desc' ? kept : [...kept, [field, direction ? 'desc' : 'asc']] }
}
