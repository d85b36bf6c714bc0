// Checks a value of `include`, and writes it as `Value::read` in the core takes it. A calculation's operands come
// before the type of its result.

import { PulkaError } from '../../../base/errors.js'
import { isWellFormed, show } from '../../../base/values.js'
import { withoutChecks } from '../../../codecs/bincode/checks.js'
import { codecOf } from '../../../codecs/codec.js'
import { nameOf, typeOf, withoutOption } from '../../../codecs/node.js'
import { sameType } from '../../../codecs/shape/describe.js'
import { t } from '../../../codecs/t.js'
import type { Schema } from '../../../codecs/types.js'
import { asText } from '../../../interfaces/query/builder.js'
import {
  isAggregate,
  isNumber,
  isValue,
  schemaOfAggregate,
  schemaOfCalculation,
  schemaOfLiteral,
} from '../../../interfaces/query/members.js'
import type { Calculation, Join, Member } from '../../../interfaces/query/steps.js'
import type { Scratch } from '../../../native/scratch.js'
import { namesIn, PeriodTag, ValueTag, ValueTypeTag } from '../../../native/tags.js'
import type { StoreHandle } from '../../registry.js'
import { mistake, positionOf, widened } from '../fields.js'
import { afterJoin, checkMember, type Joined, writeJoin } from '../joins.js'
import { checkLimit } from '../limits.js'
import { type Plan, writeQuery, writeRequest } from '../request.js'

const MOST_DIGITS = 100
const PERIODS: readonly string[] = namesIn(PeriodTag)
const TYPE_TAGS: Partial<Record<string, number>> = {
  ...ValueTypeTag,
  f64: ValueTypeTag.number,
  i128: ValueTypeTag.bigint,
}

/** The query whose rows a part of the value is about. Following a relation changes its plan. */
interface Scope {
  readonly handle: StoreHandle
  plan: Plan
}

/** Checks the steps of a join. */
type Follow = (handle: StoreHandle, plan: Plan, join: Join) => Joined

/** It returns the plan with the value, and with the relations that it follows. It adds no clause. */
export function writeValue(scratch: Scratch, outer: Joined, name: string, value: Member, follow: Follow): Plan {
  checkLimit('members', outer.plan.values.length + 1)
  const [scope, writer] = [{ ...outer }, new ValueWriter(scratch, outer.handle, name, follow)]
  codecOf(t.string).write(scratch, asText(name))
  const schema = writer.write(scope, value, 1)
  const { followsRelations, parts, depth } = writer
  return { ...scope.plan, values: [...scope.plan.values, { name, schema, followsRelations, parts, depth }] }
}

class ValueWriter {
  followsRelations = false
  parts = 0
  depth = 0
  readonly #scratch: Scratch
  readonly #owner: StoreHandle
  readonly #name: string
  readonly #follow: Follow

  constructor(scratch: Scratch, owner: StoreHandle, name: string, follow: Follow) {
    this.#scratch = scratch
    this.#owner = owner
    this.#name = name
    this.#follow = follow
  }

  #refuse(problem: string): PulkaError {
    return mistake(this.#owner.definition, 'include', [this.#name], problem)
  }

  #count(parts: number, depth: number): void {
    this.parts = checkLimit('valueParts', this.parts + parts)
    this.depth = checkLimit('valueDepth', Math.max(this.depth, depth))
  }

  /** It returns the type of the value, without its option. */
  write(scope: Scope, given: unknown, depth: number): Schema {
    this.#count(1, depth)
    const value = checkMember(given)
    if (!isValue(value)) throw this.#refuse('expected a value, got relatives. Take a field of one, or an aggregate')
    if (!('op' in value)) return this.#join(scope, value, depth)
    switch (value.op) {
      case 'field':
        return this.#field(scope, value.name, depth)
      case 'literal':
        return this.#literal(value.value)
      case 'startOf':
        return this.#startOf(scope, value, depth)
      case 'orElse':
        return this.#orElse(scope, value, depth)
      case 'plus':
      case 'minus':
      case 'times':
      case 'dividedBy':
      case 'round':
      case 'abs':
        return this.#arithmetic(scope, value, depth)
      default:
        throw this.#refuse(`there is no calculation ${show((value as Calculation).op)}`)
    }
  }

  #field(scope: Scope, name: string, depth: number): Schema {
    const position = positionOf(widened(scope.handle.definition, scope.plan.values), 'field', name)
    const schema = this.#use(scope, name, depth)
    if (typeOf(schema).kind === 'unit') throw this.#refuse(`${show(name)} is a t.unit, which holds no value`)
    this.#scratch.u8(ValueTag.field)
    this.#scratch.u32(position)
    return schema
  }

  /** The type of a field or of an earlier value, which exists. */
  #use({ handle, plan }: Scope, name: string, depth: number): Schema {
    const earlier = plan.values.find((value) => value.name === name)
    if (earlier === undefined) return withoutOption(handle.definition.fields[name])
    this.#count(earlier.parts, depth + earlier.depth)
    this.followsRelations ||= earlier.followsRelations
    return earlier.schema
  }

  /** `schema` is given where the literal must be of that type. */
  #literal(value: unknown, schema = schemaOfLiteral(value)): Schema {
    if (schema === undefined || value === undefined) {
      throw this.#refuse(
        `expected a value, or a number, a bigint, a string, a boolean, a date or bytes, got ${show(value)}`,
      )
    }
    if (typeof value === 'bigint' && BigInt.asIntN(128, value) !== value && schema === t.i128) {
      throw new PulkaError('LIMIT_EXCEEDED', `A bigint in a calculation must fit a t.i128, but is ${show(value)}`)
    }
    const scratch = this.#scratch
    scratch.u8(ValueTag.literal)
    this.#type(schema)
    scratch.u8(Number(value !== null))
    try {
      if (value !== null) scratch.frame(withoutChecks(codecOf(schema)), value)
    } catch (error) {
      if (!(error instanceof PulkaError) || error.code !== 'INVALID_VALUE') throw error
      throw this.#refuse(`${show(value)} does not fit the type ${nameOf(schema)}`)
    }
    return schema
  }

  #type(schema: Schema): Schema {
    this.#scratch.u8(TYPE_TAGS[typeOf(schema).kind] ?? ValueTypeTag.other)
    return schema
  }

  #number(scope: Scope, op: string, operand: unknown, depth: number): Schema {
    const schema = this.write(scope, operand, depth + 1)
    if (!isNumber(schema)) throw this.#refuse(`${op} takes numbers, but got ${nameOf(schema)}`)
    return schema
  }

  #arithmetic(scope: Scope, value: Extract<Calculation, { of: Member }>, depth: number): Schema {
    const { op, of, other, digits } = value as typeof value & { other: unknown; digits: number }
    this.#scratch.u8(ValueTag[op])
    const first = this.#number(scope, op, of, depth)
    const second = op === 'round' || op === 'abs' ? first : this.#number(scope, op, other, depth)
    if (op === 'round') {
      if (!Number.isInteger(digits) || Math.abs(digits) > MOST_DIGITS) {
        throw this.#refuse(`round takes a whole number from -${MOST_DIGITS} to ${MOST_DIGITS}, but got ${show(digits)}`)
      }
      this.#scratch.u8(digits & 0xff)
    }
    return this.#type(schemaOfCalculation(op, first, second))
  }

  #orElse(scope: Scope, { of, other }: { of: Member; other: Member }, depth: number): Schema {
    this.#scratch.u8(ValueTag.orElse)
    const first = this.write(scope, of, depth + 1)
    if (isNumber(first)) {
      return this.#type(schemaOfCalculation('orElse', first, this.#number(scope, 'orElse', other, depth)))
    }
    const fallback = checkMember(other)
    if ('op' in fallback && fallback.op === 'literal') {
      this.#literal(fallback.value, first)
    } else {
      const second = this.write(scope, fallback, depth + 1)
      if (!sameType(first, second)) {
        throw this.#refuse(`orElse takes two values of one type, but got ${nameOf(first)} and ${nameOf(second)}`)
      }
    }
    this.#scratch.u8(ValueTypeTag.other)
    return first
  }

  #startOf(scope: Scope, { of, period, timeZone }: Extract<Calculation, { op: 'startOf' }>, depth: number): Schema {
    if (!PERIODS.includes(period)) {
      throw this.#refuse(`startOf takes ${PERIODS.map(show).join(', ')}, but got ${show(period)}`)
    }
    if (typeof timeZone !== 'string' || !isWellFormed(timeZone)) {
      throw this.#refuse(`expected a time zone, such as "Europe/Oslo", got ${show(timeZone)}`)
    }
    this.#scratch.u8(ValueTag.startOf)
    const schema = this.write(scope, of, depth + 1)
    if (typeOf(schema).kind !== 'date') throw this.#refuse(`startOf takes a date, but got ${nameOf(schema)}`)
    this.#scratch.u8(PeriodTag[period as keyof typeof PeriodTag])
    codecOf(t.string).write(this.#scratch, timeZone)
    return schema
  }

  #join(scope: Scope, join: Join, depth: number): Schema {
    const [scratch, { name, args }] = [this.#scratch, join.ask]
    const inner: Scope = { ...this.#follow(scope.handle, scope.plan, join) }
    const { definition } = inner.handle
    this.followsRelations = true
    scratch.u8(isAggregate(name) ? ValueTag.total : ValueTag.relative)
    writeJoin(scratch, scope.handle, inner.handle, join)
    let schema: Schema
    if (isAggregate(name)) {
      writeRequest(scratch, definition, inner.plan, join.ask)
      schema = schemaOfAggregate(name, name === 'count' ? undefined : this.#use(inner, args[0] as string, depth))
    } else {
      writeQuery(scratch, definition, { ...inner.plan, limit: Math.min(1, inner.plan.limit) })
      schema = this.write(inner, args[0], depth + 1)
    }
    scope.plan = afterJoin(scope.plan, inner)
    return schema
  }
}
