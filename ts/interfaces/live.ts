// The `subscribe` and `getSnapshot` of a live result, in the main process and in a renderer.
import { checkFunction } from '../base/arguments.js'
import { notify } from './listeners.js'
import { reuse } from './query/row-identity.js'

/** A result that is kept up to date. Both members keep their identity and need no `this`. */
export interface Live<T> {
  /** Calls `listener` after the result has changed or failed. It returns the function that removes the listener. */
  readonly subscribe: (listener: () => void) => () => void
  /** The latest result. It is the same value until the result changes. If that has failed, it throws the error. */
  readonly getSnapshot: () => T
}

/** What a function returned or threw. */
export type Ending<T> = { readonly value: T } | { readonly error: unknown }

export function endingOf<T>(body: () => T): Ending<T> {
  try {
    return { value: body() }
  } catch (error) {
    return { error }
  }
}

export function resultOf<T>(ending: Ending<T>): T {
  if ('error' in ending) throw ending.error
  return ending.value
}

/** Holds the latest value of a live result, and its listeners. */
export class Publisher<T> {
  readonly #listeners = new Set<() => void>()
  readonly #start: () => () => void
  #stop: (() => void) | undefined
  #latest: Ending<T | undefined> = { value: undefined }
  /** The result that the listeners were last called for. */
  #announced = this.#latest

  /** `start` is called for the first listener, and returns what is called once the last has gone. */
  constructor(start: () => () => void) {
    this.#start = start
  }

  readonly subscribe = (listener: () => void): (() => void) => {
    checkFunction('A listener', listener)
    if (this.#stop === undefined) {
      this.#stop = this.#start()
      this.#announced = this.#latest
    }
    // A function of its own, so that one listener can subscribe twice.
    const entry = (): void => listener()
    this.#listeners.add(entry)
    return () => {
      if (!this.#listeners.delete(entry) || this.#listeners.size > 0) return
      this.#stop?.()
      this.#stop = undefined
    }
  }

  readonly getSnapshot = (): T | undefined => resultOf(this.#latest)

  /** Stores a result, and returns whether it differs from the last. Equal parts keep their identity. */
  set(next: Ending<T>): boolean {
    const latest = this.#latest
    if ('error' in next || 'error' in latest) {
      this.#latest = next
    } else {
      const value = reuse(latest.value, next.value)
      if (!Object.is(value, latest.value)) this.#latest = { value }
    }
    return this.#latest !== latest
  }

  /** Calls the listeners, if there is something new. */
  tell(): void {
    if (this.#announced === this.#latest) return
    this.#announced = this.#latest
    for (const listener of [...this.#listeners]) if (this.#listeners.has(listener)) notify(listener, undefined)
  }
}
