/**
 * Keeps Vue from wrapping a class's instances in a proxy, through which no private field can be reached. It is the
 * flag that `markRaw` sets, but on the prototype, so that neither making an instance nor calling it costs anything.
 */
export function keepRaw({ prototype }: { readonly prototype: object }): void {
  Object.defineProperty(prototype, '__v_skip', { value: true })
}

/** The object behind one of Vue's proxies. Anything else is returned as it is. */
export function rawOf<T>(value: T): T {
  return (value as { __v_raw?: T } | null | undefined)?.__v_raw ?? value
}
