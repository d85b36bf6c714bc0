import { quote } from '../../base/values.js'

/** Something that did not carry over as it was, or a choice that the user should check. */
export interface Note {
  readonly kind:
    | 'view'
    | 'trigger'
    | 'virtualTable'
    | 'name'
    | 'key'
    | 'type'
    | 'default'
    | 'check'
    | 'generated'
    | 'collation'
    | 'index'
    | 'foreignKey'
    | 'orphans'
    | 'onConflict'
    | 'pragma'
  /** The table, view, trigger or pragma that it is about. */
  readonly name: string
  readonly message: string
}

export type AddNote = (kind: Note['kind'], name: string, message: string) => void

interface Named {
  readonly name: string
}

export function listed(columns: readonly Named[]): string {
  return columns.map(({ name }) => quote(name)).join(', ')
}

/** The start of a sentence. */
export function aboutColumn(table: Named, column: Named): string {
  return `The column ${quote(column.name)} of ${quote(table.name)}`
}
