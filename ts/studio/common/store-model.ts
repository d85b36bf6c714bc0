// What both sides work out from a store's description.

import { typeOf, withoutOption } from '../../codecs/node.js'
import { schemaFromShape } from '../../codecs/shape/describe.js'
import { isCountedKind, isCountedPartKind, isNumberKind } from '../../codecs/shape/number-kinds.js'
import { t } from '../../codecs/t.js'
import type { Members, Schema } from '../../codecs/types.js'
import { namesOf } from '../../entity/key-fields.js'
import type { RelationInfo, StoreInfo } from './protocol.js'

export interface Field {
  readonly name: string
  readonly schema: Schema
  readonly isKey: boolean
  /** The store that it refers to, if it is a reference. */
  readonly target?: string
}

export interface StoreModel extends StoreInfo {
  readonly fields: readonly Field[]
  readonly keySchema: Schema
  /** The store of its parents, if it has one. */
  readonly parent?: string
}

export function storeModel(info: StoreInfo, relations: readonly RelationInfo[]): StoreModel {
  const { members } = typeOf(schemaFromShape(info.shape)) as { members: Members }
  const keyNames = namesOf(info.key)
  const fields = members.map(([name, schema]) => ({
    name,
    schema,
    isKey: keyNames.includes(name),
    target: relations.find(({ kind, from, field }) => kind === 'reference' && from === info.name && field === name)?.to,
  }))
  const parts = keyNames.map((name) => fields.find((field) => field.name === name)!.schema)
  const parent = relations.find(({ kind, to }) => kind === 'children' && to === info.name)?.from
  return { ...info, fields, parent, keySchema: typeof info.key === 'string' ? parts[0] : t.tuple(...parts) }
}

/** The kind of a type, or of what its option holds. */
export function kindOf(schema: Schema): string {
  return typeOf(withoutOption(schema)).kind
}

export function isNumeric(schema: Schema): boolean {
  return isNumberKind(kindOf(schema))
}

/** Whether a field holds amounts. The number in a key or a reference only names an entity. */
export function isAmount({ schema, isKey, target }: Field): boolean {
  return isNumeric(schema) && !isKey && target === undefined
}

/** Whether `saveNext` can make the store's keys. */
export function hasCountedKey({ keySchema }: StoreModel): boolean {
  return isCountedKind(typeOf(keySchema).kind)
}

/** Whether `saveChild` can make the second part of the store's keys. */
export function hasCountedChildren({ keySchema, parent }: StoreModel): boolean {
  const type = typeOf(keySchema)
  return parent !== undefined && type.kind === 'tuple' && isCountedPartKind(typeOf(type.parts[1]).kind)
}

/** The fields that best say to a person which entity this is. */
export function labelFields({ fields }: StoreModel): Field[] {
  const texts = fields.filter(({ schema, isKey, target }) => kindOf(schema) === 'string' && !isKey && !target)
  const named = (pattern: RegExp): Field[] => texts.filter(({ name }) => pattern.test(name)).slice(0, 1)
  const choices = [
    [...named(/^(first|given)_?name$/i), ...named(/^(last|family|sur)_?name$/i)],
    named(/^(name|title|label|subject|heading)$/i),
    named(/(name|title)$/i),
    texts.slice(0, 1),
  ]
  return choices.find((choice) => choice.length > 0) ?? []
}
