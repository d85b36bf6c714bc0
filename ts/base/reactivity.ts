/**
 * Keeps Vue from wrapping a class's instances in a proxy, through which no private field can be reached. It is the
 * flag that `markRaw` sets, but on the prototype, so that neither making an instance nor calling it costs anything.
 */
export function keepRaw({ prototype }: { readonly prototype: object }): void {
  Object.defineProperty(prototype, '__v_skip', { value: true })
}
