import { checkFlag, checkOptions } from '../base/arguments.js'
import { isPlainObject } from '../base/values.js'

/** The options of a change's `undo` and `redo`. */
export interface UndoOptions {
  /**
   * Puts back only the fields that the change altered, and keeps what has since been written to the others. It is then
   * `CONFLICT` only if one of those fields has changed since, or for a reason other than a changed entity.
   */
  readonly merge?: boolean
}

/** `undo` may be an event's listener, so what is not a plain object counts as no options. */
export function wantsMerge(method: string, options: unknown): boolean {
  return isPlainObject(options) && checkFlag('merge', checkOptions(method, options, ['merge']).merge)
}
