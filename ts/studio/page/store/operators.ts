// Which conditions a field can have.

import { typeOf, withoutOption } from '../../../codecs/node.js'
import type { Schema } from '../../../codecs/types.js'
import { isOrdered } from '../../../entity/indexes.js'
import type { Operator } from '../../common/protocol.js'
import type { StoreModel } from '../../common/store-model.js'

export const OPERATOR_WORDS: Readonly<Record<Operator, string>> = {
  equals: 'is',
  not: 'is not',
  contains: 'contains',
  prefix: 'starts with',
  suffix: 'ends with',
  gt: '>',
  gte: '≥',
  lt: '<',
  lte: '≤',
  has: 'has',
  isEmpty: 'is empty',
  notEmpty: 'is not empty',
  isNull: 'is null',
  notNull: 'is not null',
}

export interface Subject {
  readonly path: readonly string[]
  readonly schema: Schema
  readonly operators: readonly Operator[]
}

const DEEPEST = 3

export const takesValue = (operator: Operator): boolean => !/Empty|Null/.test(operator)

function operatorsOf(schema: Schema): Operator[] {
  const inner = withoutOption(schema)
  const type = typeOf(inner)
  const operators: Operator[] = []
  if (type.kind === 'vec' || type.kind === 'array' || type.kind === 'set') operators.push('has', 'isEmpty', 'notEmpty')
  else if (type.kind !== 'struct' && type.kind !== 'unit') operators.push('equals', 'not')
  if (type.kind === 'string' || type.kind === 'bytes') operators.push('contains', 'prefix', 'suffix')
  if (isOrdered(inner) && type.kind !== 'bool') operators.push('gt', 'gte', 'lt', 'lte')
  return inner === schema ? operators : [...operators, 'isNull', 'notNull']
}

/** The fields, and the fields of structs within them. */
export function subjectsOf(store: StoreModel): Subject[] {
  const within = (path: readonly string[], schema: Schema): Subject[] => {
    const type = typeOf(withoutOption(schema))
    const members = type.kind === 'struct' && path.length < DEEPEST ? type.members : []
    const below = members.flatMap(([name, member]) => within([...path, name], member))
    return [{ path, schema, operators: operatorsOf(schema) }, ...below]
  }
  return store.fields
    .flatMap(({ name, schema }) => within([name], schema))
    .filter(({ operators }) => operators.length > 0)
}

/** The type of the value that a condition compares with. */
export function operandOf({ schema }: Subject, operator: Operator): Schema {
  const inner = withoutOption(schema)
  return operator === 'has' ? withoutOption((typeOf(inner) as { item: Schema }).item) : inner
}
