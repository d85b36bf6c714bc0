import { checkIterable, checkName, checkOptionalFunction, checkOptions } from '../base/arguments.js'
import type { EntityClass } from '../entity/types.js'

/** What a client may do. A class grants its store, and a string grants the tree of that name. The rest does not exist for it. */
export interface ServeOptions {
  /** The stores and trees that it may read. */
  readonly read?: readonly (EntityClass | string)[]
  /** The stores and trees that it may read and change. */
  readonly write?: readonly (EntityClass | string)[]
  /** Gets each failure whose details the client is not told. */
  readonly onError?: (error: unknown) => void
}

/** Checked options, with lists of their own. */
export type Granted = ServeOptions & Required<Pick<ServeOptions, 'read' | 'write'>>

/** The database checks the classes. */
export function readGranted(what: string, given: ServeOptions): Granted {
  const { read = [], write = [], onError } = checkOptions(what, given, ['read', 'write', 'onError'])
  const listOf = (name: string, list: Granted['read']): Granted['read'] =>
    Array.from(checkIterable(name, list), (one) => (typeof one === 'string' ? checkName("A tree's name", one) : one))
  return {
    read: listOf('read', read),
    write: listOf('write', write),
    onError: checkOptionalFunction('onError', onError),
  }
}
