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
  /** The table, view or trigger that it is about. */
  readonly name: string
  readonly message: string
}

export type AddNote = (kind: Note['kind'], name: string, message: string) => void
