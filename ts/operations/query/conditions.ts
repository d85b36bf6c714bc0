// Checks the object that `where` takes, and writes it as `Predicate::read` in the core takes it.

import type { PulkaError } from '../../base/errors.js'
import { showWithNearest } from '../../base/nearest.js'
import { isPlainObject, show, tagOf } from '../../base/values.js'
import { withoutChecks } from '../../codecs/bincode/checks.js'
import { partOf } from '../../codecs/bincode/compile.js'
import { writeValue } from '../../codecs/bincode/value.js'
import { type PathStep, toPulkaError, within } from '../../codecs/fault.js'
import { nameOf, typeOf, withoutOption } from '../../codecs/node.js'
import type { Schema } from '../../codecs/types.js'
import type { EntityDefinition } from '../../entity/definition.js'
import { isOrdered } from '../../entity/indexes.js'
import type { Scratch } from '../../native/scratch.js'
import { namesIn, OperatorTag, PredicateTag, TextTag } from '../../native/tags.js'
import { mistake, structOf } from './fields.js'
import { checkLimit } from './limits.js'

const LOGIC = ['AND', 'OR', 'NOT']
const EQUALITY = ['equals', 'not', 'in', 'notIn']
const BOUNDS = ['gt', 'gte', 'lt', 'lte']
const TEXT: readonly string[] = namesIn(TextTag)
const LIST = ['has', 'hasAny', 'hasAll', 'isEmpty']
const OPERATORS = [...EQUALITY, ...BOUNDS, ...TEXT, ...LIST]

/** The types whose values can be plain objects. */
const OBJECTS = ['struct', 'union', 'json']

function operatorsOf(schema: Schema): string[] {
  const { kind } = typeOf(withoutOption(schema))
  if (kind === 'string' || kind === 'bytes') return [...EQUALITY, ...BOUNDS, ...TEXT]
  if (kind === 'vec' || kind === 'array' || kind === 'set') return [...EQUALITY, ...LIST]
  if (kind === 'struct') return [...EQUALITY, ...LOGIC]
  return isOrdered(schema) ? [...EQUALITY, ...BOUNDS] : EQUALITY
}

/**
 * Whether the operand of `not` is further operators, and no value. Where a value can be an object too, every name in it
 * must be an operator's, and not a declared field's. An operator that does not apply to the type is then refused.
 */
function holdsOperators(schema: Schema, operand: unknown): boolean {
  if (!isPlainObject(operand)) return false
  if (!OBJECTS.includes(typeOf(withoutOption(schema)).kind)) return true
  const [names, members] = [Object.keys(operand), structOf(schema) ?? []]
  const isOperator = (name: string): boolean =>
    (OPERATORS.includes(name) || LOGIC.includes(name)) && members.every((member) => member[0] !== name)
  return names.length > 0 && names.every(isOperator)
}

/** For a value that has been encoded, and so is known to end. */
function holdsUndefined(value: unknown): boolean {
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return value === undefined
  const items = Symbol.iterator in value ? [...(value as Iterable<unknown>)] : Object.values(value)
  return items.some(holdsUndefined)
}

/** It returns the names of the fields that the condition tests. */
export function writeCondition(
  scratch: Scratch,
  definition: EntityDefinition,
  condition: unknown,
  step = 'where',
): string[] {
  const writer = new ConditionWriter(scratch, definition, step)
  writer.object(definition.schema, condition, true)
  return writer.tested
}

class ConditionWriter {
  readonly tested: string[] = []
  readonly #step: string
  readonly #scratch: Scratch
  readonly #definition: EntityDefinition
  readonly #path: PathStep[] = []
  #depth = 0
  #parts = 0

  constructor(scratch: Scratch, definition: EntityDefinition, step: string) {
    this.#step = step
    this.#scratch = scratch
    this.#definition = definition
  }

  #refuse(problem: string): PulkaError {
    return mistake(this.#definition, this.#step, this.#path, problem)
  }

  #refuseUndefined(): PulkaError {
    return this.#refuse('it is undefined. Leave the condition out, or give null to find what has no value')
  }

  #list(tag: number, count: number): void {
    this.#parts = checkLimit('parts', this.#parts + count)
    this.#scratch.u8(tag)
    this.#scratch.u32(count)
  }

  /** Fields and operators, which must all hold. The entity itself has no operators but those of logic. */
  object(schema: Schema, condition: unknown, isEntity: boolean): void {
    if (!isPlainObject(condition)) throw this.#refuse(`expected an object of conditions, got ${show(condition)}`)
    checkLimit('nesting', ++this.#depth)
    const [entries, members] = [Object.entries(condition), structOf(schema) ?? []]
    this.#list(PredicateTag.all, entries.length)
    for (const [name, operand] of entries) {
      const position = members.findIndex((member) => member[0] === name)
      if (position < 0) this.#checkOperator(schema, name, isEntity)
      else if (isEntity) this.tested.push(name)
      this.#path.push(name)
      if (operand === undefined) throw this.#refuseUndefined()
      if (position >= 0) this.#member(schema, position, members[position][1], operand)
      else if (LOGIC.includes(name)) this.#logic(schema, name, operand, isEntity)
      else this.#operator(schema, name, operand)
      this.#path.pop()
    }
    this.#depth--
  }

  #checkOperator(schema: Schema, name: string, isEntity: boolean): void {
    const operators = isEntity ? LOGIC : operatorsOf(schema)
    if (operators.includes(name)) return
    const fields = structOf(schema)?.map((member) => member[0])
    if (fields) throw this.#refuse(`there is no field ${showWithNearest(name, [...fields, ...operators])}`)
    if (OPERATORS.includes(name)) {
      throw this.#refuse(`${name} does not apply to ${nameOf(schema)}, which takes ${operators.join(', ')}`)
    }
    if (OBJECTS.includes(typeOf(withoutOption(schema)).kind)) {
      throw this.#refuse(
        `there is no operator ${showWithNearest(name, operators)} To compare with an object, use equals`,
      )
    }
    throw this.#refuse(`there is no operator ${showWithNearest(name, operators)}`)
  }

  /** Makes what follows fail for a null, and returns the type that it tests. */
  #present(schema: Schema): Schema {
    const inner = withoutOption(schema)
    if (inner !== schema) this.#scratch.u8(PredicateTag.present)
    return inner
  }

  #member(struct: Schema, position: number, schema: Schema, condition: unknown): void {
    this.#present(struct)
    this.#scratch.u8(PredicateTag.member)
    this.#scratch.u32(position)
    if (isPlainObject(condition)) this.object(schema, condition, false)
    else this.#oneOf(schema, [condition], false)
  }

  #logic(schema: Schema, name: string, operand: unknown, isEntity: boolean): void {
    const isList = Array.isArray(operand)
    if (name === 'OR' && !isList) throw this.#refuse(`expected an array of conditions, got ${show(operand)}`)
    const conditions: readonly unknown[] = isList ? operand : [operand]
    if (name === 'NOT') this.#scratch.u8(PredicateTag.not)
    this.#list(name === 'AND' ? PredicateTag.all : PredicateTag.any, conditions.length)
    for (let at = 0, { length } = conditions; at < length; at++) {
      if (isList) this.#path.push(at)
      this.object(schema, conditions[at], isEntity)
      if (isList) this.#path.pop()
    }
  }

  #operator(schema: Schema, name: string, operand: unknown): void {
    const scratch = this.#scratch
    if (name === 'not' || name === 'notIn') scratch.u8(PredicateTag.not)
    if (name === 'in' || name === 'notIn') {
      this.#oneOf(schema, this.#values(operand), true)
    } else if (name === 'not' && holdsOperators(schema, operand)) {
      this.object(schema, operand, false)
    } else if (name === 'not' || name === 'equals') {
      this.#oneOf(schema, [operand], false)
    } else if (LIST.includes(name)) {
      this.#items((typeOf(this.#present(schema)) as { item: Schema }).item, name, operand)
    } else if (operand === null && withoutOption(schema) !== schema) {
      // Nothing is above, below or inside a null.
      this.#list(PredicateTag.any, 0)
    } else {
      const inner = this.#present(schema)
      const isBound = BOUNDS.includes(name)
      scratch.u8(isBound ? PredicateTag.bound : PredicateTag.text)
      scratch.u8(isBound ? OperatorTag[name as keyof typeof OperatorTag] : TextTag[name as keyof typeof TextTag])
      this.#value(inner, operand)
    }
  }

  #items(item: Schema, name: string, operand: unknown): void {
    const scratch = this.#scratch
    if (name === 'isEmpty') {
      if (typeof operand !== 'boolean') throw this.#refuse(`expected true or false, got ${show(operand)}`)
      if (operand) scratch.u8(PredicateTag.not)
      scratch.u8(PredicateTag.item)
      this.#list(PredicateTag.all, 0)
      return
    }
    const values = name === 'has' ? [operand] : this.#values(operand)
    if (name === 'hasAll') this.#list(PredicateTag.all, values.length)
    for (const some of name === 'hasAll' ? values.map((value) => [value]) : [values]) {
      scratch.u8(PredicateTag.item)
      this.#oneOf(item, some, name === 'hasAny')
    }
  }

  #values(operand: unknown): readonly unknown[] {
    if (!Array.isArray(operand) && tagOf(operand) !== 'Set')
      throw this.#refuse(`expected an array, got ${show(operand)}`)
    checkLimit('values', Array.isArray(operand) ? operand.length : (operand as Set<unknown>).size)
    return [...(operand as Iterable<unknown>)]
  }

  #oneOf(schema: Schema, values: readonly unknown[], isList: boolean): void {
    this.#scratch.u8(PredicateTag.oneOf)
    this.#scratch.u32(values.length)
    for (let at = 0; at < values.length; at++) {
      if (isList) this.#path.push(at)
      this.#value(schema, values[at])
      if (isList) this.#path.pop()
    }
  }

  #value(schema: Schema, value: unknown): void {
    if (value === undefined) throw this.#refuseUndefined()
    try {
      this.#scratch.frame({ write: (writer) => writeValue(writer, withoutChecks(partOf(schema)).write, value) }, value)
    } catch (error) {
      throw toPulkaError(within(error, ...this.#path), 'value', this.#definition.name)
    }
    if (holdsUndefined(value)) throw this.#refuseUndefined()
  }
}
