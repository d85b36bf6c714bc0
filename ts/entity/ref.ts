import { holdsPendingKey } from '../base/pending-key.js'
import { Reader } from '../codecs/bytes/reader.js'
import { withWriter } from '../codecs/bytes/writer.js'
import type { EntityDefinition } from './definition.js'
import type { EntityRef } from './types.js'

/** What `User.ref(key)` returns. */
export class KeyRef implements EntityRef {
  declare readonly '~entity': EntityRef['~entity']
  readonly store: string
  /** A checked copy of the key, as it would be read. */
  readonly key: unknown
  readonly #definition: EntityDefinition

  constructor(definition: EntityDefinition, key: unknown) {
    this.store = definition.name
    try {
      this.key = withWriter((w) => {
        definition.keyCodec.write(w, key)
        return definition.keyCodec.read(new Reader().reset(w.bytes, w.view, 0, w.pos))
      })
    } catch (error) {
      // The server checks such a key, once it has filled it in.
      if (!holdsPendingKey(key)) throw error
      this.key = key
    }
    this.#definition = definition
    Object.freeze(this)
  }

  static definitionOf(value: object): EntityDefinition | undefined {
    return #definition in value ? value.#definition : undefined
  }
}
