import { PulkaError } from '../../base/errors.js'
import type { RemoteChange } from '../../remote/bridge/client/batch.js'
import type { Done, Status } from '../common/protocol.js'

interface Entry extends Done {
  readonly change: RemoteChange<unknown>
}

const KEPT = 200

/** The studio's own changes, which all its tabs share. */
export class History {
  readonly #stacks: Record<'undo' | 'redo', Entry[]> = { undo: [], redo: [] }

  get next(): Pick<Status, 'undo' | 'redo'> {
    return { undo: this.#stacks.undo.at(-1)?.summary, redo: this.#stacks.redo.at(-1)?.summary }
  }

  add(summary: string, change: RemoteChange<unknown>): Done {
    this.#stacks.undo = [...this.#stacks.undo, { summary, change }].slice(-KEPT)
    this.#stacks.redo = []
    return { summary }
  }

  async replay(way: 'undo' | 'redo'): Promise<Done> {
    const entry = this.#stacks[way].pop()
    if (entry === undefined) throw new PulkaError('NOT_FOUND', `There is nothing to ${way}.`)
    try {
      await entry.change[way]()
    } catch (error) {
      // A change that conflicts is dropped from the history. Otherwise no earlier one could be undone.
      if ((error as PulkaError).code !== 'CONFLICT') this.#stacks[way].push(entry)
      throw error
    }
    this.#stacks[way === 'undo' ? 'redo' : 'undo'].push(entry)
    return { summary: `${way === 'undo' ? 'Undone' : 'Redone'}: ${entry.summary}` }
  }
}
