import { Fault } from './fault.js'

/** The outcome of a Standard Schema validation. */
export type StandardResult<T> =
  | {
      /** The valid value, as it would be read back after a save. */
      readonly value: T
      /** A valid value has no issues. */
      readonly issues?: undefined
    }
  | {
      /** The first thing that is wrong with the value, and the path to it. */
      readonly issues: readonly { readonly message: string; readonly path: readonly (string | number)[] }[]
    }

/** Version 1 of the Standard Schema interface, through which form and RPC libraries take any validator. */
export interface StandardProps<In, Out> {
  /** The version of the Standard Schema interface. */
  readonly version: 1
  /** The library that made the schema. */
  readonly vendor: 'pulka'
  /** Gives the value as it would be read back after a save, or the first thing that is wrong with it. */
  readonly validate: (value: unknown) => StandardResult<Out>
  /** For inference only. */
  readonly types?: { readonly input: In; readonly output: Out } | undefined
}

/** @internal */
export function standardProps<In, Out>(normalise: (value: unknown) => Out): StandardProps<In, Out> {
  return {
    version: 1,
    vendor: 'pulka',
    validate(value) {
      try {
        return { value: normalise(value) }
      } catch (error) {
        if (!(error instanceof Fault)) throw error
        return { issues: [{ message: error.problem[0].toUpperCase() + error.problem.slice(1), path: error.path }] }
      }
    },
  }
}
