// Both processes import this file, so it uses `pulka/schema`, which loads no native code.
import { children, Entity, reference, t } from 'pulka/schema'

export class Notebook extends Entity('notebook', { id: t.int, name: t.string }) {}

export class Note extends Entity(
  'note',
  {
    id: t.tuple(t.int, t.int),
    title: t.string.default(''),
    body: t.string.default(''),
    edited: t.date.default(() => new Date()),
  },
  { indexes: { byEdited: 'edited', text: { search: ['title', 'body'], weights: { title: 3 }, language: 'english' } } },
) {
  get heading(): string {
    return this.title.trim() || 'Untitled'
  }
}

export class Tag extends Entity('tag', { label: t.string }, { key: 'label' }) {}

/** There is one. Its reference keeps the notebook for new notes from being deleted. */
export class Preferences extends Entity('preferences', { id: t.u8, inbox: t.int }) {}

export const entities = [Notebook, Note, Tag, Preferences]

export const relations = [children(Notebook, Note, { onDelete: 'cascade' }), reference(Preferences, 'inbox', Notebook)]
