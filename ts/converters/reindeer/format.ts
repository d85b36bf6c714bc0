// The trees that reindeer 0.3 keeps beside its stores.
import { t } from '../../codecs/t.js'

/** One row for each registered store, under its name. */
export const FAMILIES = '__$family_rel'
/** With a store's name after it: one row for each entity that has links, under its key. */
export const LINKS = '__$rel_'
/** What the names of pulka's own trees start with. */
export const RESERVED = '__pulka/'

export const behaviour = t.enum(['error', 'breakLink', 'cascade'])

const relatives = t.vec(t.tuple(t.string, behaviour))
export const family = t.struct({ store: t.string, siblings: relatives, children: relatives })

/** By the other end's store. Each end lists a link with its own behaviour alone, and no direction. */
export const linkLists = t.map(
  t.string,
  t.vec(t.struct({ key: t.bytes, onDelete: behaviour, name: t.option(t.string) })),
)
