import { useEffect, useState } from 'preact/hooks'
import type { FieldChanges } from '../../common/protocol.js'
import type { StoreModel } from '../../common/store-model.js'
import { isSame, type Wire } from '../../common/wire.js'
import { type ApiError, call } from '../state/api.js'
import { write } from '../state/writing.js'

export interface Draft {
  /** `undefined` while the entity loads. */
  readonly cells?: readonly Wire[]
  readonly error?: Error
  /** Only these are sent, so a save leaves every other field as the database then has it. */
  readonly changes: FieldChanges
  isChanged(at: number): boolean
  set(at: number, wire: Wire): void
  /** Gives the entity's id, which is a new one if its key was changed. */
  save(): Promise<string>
}

/** Changes to some fields of an entity, as it was when the editing began. */
export function useDraft(store: StoreModel, id: string, fields: readonly string[]): Draft {
  const [base, setBase] = useState<readonly Wire[]>()
  const [error, setError] = useState<Error>()
  const [edits, setEdits] = useState<ReadonlyMap<number, Wire>>(new Map())
  async function read(): Promise<readonly Wire[]> {
    const entity = await call('entity', { store: store.name, id, whole: fields })
    if (entity === null) throw new Error('This entity has been removed.')
    return entity.cells
  }
  useEffect(() => void read().then(setBase, setError), [])
  const changes = [...edits].map(([at, wire]) => [store.fields[at].name, base![at], wire] as const)
  return {
    cells: base?.map((wire, at) => (edits.has(at) ? edits.get(at)! : wire)),
    error,
    changes,
    isChanged: (at) => edits.has(at),
    set(at, wire) {
      setEdits((old) => {
        const next = new Map(old)
        if (isSame(wire, base![at])) next.delete(at)
        else next.set(at, wire)
        return next
      })
    },
    async save() {
      try {
        return changes.length === 0 ? id : (await write('edit', { store: store.name, id, changes })).id
      } catch (thrown) {
        // The user now sees the other change, so a second save may replace it.
        if ((thrown as ApiError).code === 'CONFLICT') setBase(await read())
        throw thrown
      }
    },
  }
}
