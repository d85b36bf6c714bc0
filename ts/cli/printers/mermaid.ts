import { nameOf, typeOf } from '../../codecs/node.js'
import { schemaFromShape } from '../../codecs/shape/describe.js'
import type { Members } from '../../codecs/types.js'
import { namesOf } from '../../entity/key-fields.js'
import type { Catalog, StoredRelation, StoredStore } from '../../operations/catalog.js'
import { fieldShape } from '../../operations/catalog.js'
import { escapeControls } from '../text.js'
import { kindOf, membersOf } from './graph.js'
import { Names, snakeCase } from './names.js'

/**
 * Text in quotes. Mermaid reads directives, comments, HTML and Markdown even there, and takes any line with
 * "direction TB" for a statement, so all but plain words become its character codes.
 */
function label(text: string): string {
  const special = /[^\p{L}\p{N} ,.()-]|(?<=direction) /giu
  return `"${escapeControls(text).replace(special, (character) => `#${character.codePointAt(0)};`)}"`
}

function attributes({ name: store, shape, key, indexes }: StoredStore, relations: readonly StoredRelation[]): string[] {
  const names = new Names()
  const { members } = typeOf(schemaFromShape(shape)) as { members: Members }
  return members.map(([field, schema], at) => {
    const isSimple = /^[a-z][a-z\d]*(_[a-z\d]+)*$/i.test(field)
    // PK, FK and UK are keywords, in either case.
    const name = names.claim((isSimple ? field : snakeCase(field, 'field')).replace(/^[pfu]k$/i, '$&_'))
    const keys = [
      namesOf(key).includes(field) && 'PK',
      relations.some((relation) => relation.from === store && relation.field === field) && 'FK',
      indexes.some(({ unique, fields }) => unique && fields.length === 1 && fields[0] === field) && 'UK',
    ]
    const kind = kindOf(shape[membersOf(shape[0])[at][1]]).replace('union', 'enum')
    const notes = [name !== field && `named ${field}`, nameOf(schema) !== kind && nameOf(schema)].filter(Boolean)
    const parts = [kind, name, keys.filter(Boolean).join(', '), notes.length > 0 && label(notes.join(', '))]
    return `    ${parts.filter(Boolean).join(' ')}`
  })
}

function connector({ kind, field, onDelete, required }: StoredRelation, from: StoredStore): string {
  if (kind === 'sibling') return required ? '||--o|' : '|o--o|'
  if (kind === 'children') return onDelete === 'breakLink' ? '|o--o{' : '||--o{'
  return kindOf(fieldShape(from.shape, field!)[0]) === 'option' ? '}o..o|' : '}o..||'
}

/** An entity-relationship diagram. */
export function printMermaid({ stores, relations }: Catalog): string {
  const names = new Names()
  // With a prefix, since many plain words are keywords: `to`, `one`, `class`, `style`.
  const ids = new Map(stores.map(({ name }) => [name, names.claim(`s_${snakeCase(name, 'store')}`)]))
  const entities = stores.flatMap((store) => [
    `  ${ids.get(store.name)}[${label(store.name)}] {`,
    ...attributes(store, relations),
    '  }',
  ])
  const edges = relations.map((relation) => {
    const { kind, from, to, field, onDelete, onReverseDelete } = relation
    const reverse = kind === 'reference' || onReverseDelete === 'breakLink' ? '' : `, reverse ${onReverseDelete}`
    const line = connector(relation, stores.find(({ name }) => name === from)!)
    return `  ${ids.get(from)} ${line} ${ids.get(to)} : ${label(`${field ?? kind} (${onDelete}${reverse})`)}`
  })
  return `${['erDiagram', ...entities, ...edges].join('\n')}\n`
}
