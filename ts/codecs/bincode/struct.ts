// Structs are the only type with generated code, which is faster because it names each field and calls its encoder
// directly. The generated code uses the same checks as the ordinary loops beside it, so the two cannot disagree.

import { defineField, isRecord, quote, tagOf } from '../../base/values.js'
import { Fault, mismatch, tooDeep, within } from '../fault.js'
import { MAX_DEPTH } from '../limits.js'
import { generate, literal, numbered } from './generate.js'
import type { Part, Read, Write } from './part.js'

type Fields = Record<string, unknown>

/** Whether an object may have an own property that is not a field. */
export type Tolerates = (object: Fields, name: string) => boolean

export function undeclared(name: string): unknown {
  const facts = { expected: 'no such field', received: `the field ${quote(name)}` }
  return within(
    new Fault('invalid', `expected only declared fields, got the undeclared field ${quote(name)}`, facts),
    name,
  )
}

function enter(depth: number): number {
  if (depth >= MAX_DEPTH) throw tooDeep()
  return depth + 1
}

function requireRecord(value: unknown): asserts value is Fields {
  if (!isRecord(value)) throw mismatch('an object', value)
}

/** Reads a field that is named like something that every object inherits, such as `toString`. */
export function ownField(object: Fields, name: string): unknown {
  return Object.hasOwn(object, name) ? object[name] : undefined
}

export function structPart(names: readonly string[], parts: readonly Part[], tolerates?: Tolerates): Part {
  return { write: structWriter(names, parts, tolerates), read: structReader(names, parts) }
}

function structWriter(names: readonly string[], parts: readonly Part[], tolerates?: Tolerates): Write {
  const declared = new Set(names)
  const inherited = names.map((name) => name in Object.prototype)
  /** Refuses an undeclared property. Those that come in the declared order skip this, so the usual object needs no lookup. */
  const checkName = (object: Fields, name: string): void => {
    if (!declared.has(name) && Object.hasOwn(object, name) && !tolerates?.(object, name)) throw undeclared(name)
  }
  /** A Map or a promise has no properties, and would pass for a struct whose fields are all left out. */
  const checkEmpty = (object: Fields): void => {
    if (tagOf(object) !== 'Object') throw mismatch('an object', object)
  }

  const writes = parts.map((part) => part.write)
  const access = (name: string, at: number): string =>
    inherited[at] ? `ownField(value, ${literal(name)})` : `value[${literal(name)}]`
  const compiled = generate<Write>(
    { names, requireRecord, enter, checkName, checkEmpty, ownField, within, ...numbered('write', writes) },
    `function writeStruct(w, value, depth) {
      requireRecord(value)
      const inner = enter(depth)
      let at = 0
      for (const name in value) if (at >= ${names.length} || name !== names[at++]) checkName(value, name)
      if (at === 0) checkEmpty(value)
      try {
        ${names.map((name, at) => `at = ${at}; write${at}(w, ${access(name, at)}, inner)`).join('\n')}
      } catch (error) {
        throw within(error, names[at])
      }
    }`,
  )
  if (compiled) return compiled

  return (w, value, depth) => {
    requireRecord(value)
    const inner = enter(depth)
    let at = 0
    for (const name in value) if (at >= names.length || name !== names[at++]) checkName(value, name)
    if (at === 0) checkEmpty(value)
    try {
      for (at = 0; at < names.length; at++) {
        writes[at](w, inherited[at] ? ownField(value, names[at]) : value[names[at]], inner)
      }
    } catch (error) {
      throw within(error, names[at])
    }
  }
}

function structReader(names: readonly string[], parts: readonly Part[]): Read {
  const reads = parts.map((part) => part.read)
  const compiled = generate<Read>(
    { names, enter, within, ...numbered('read', reads) },
    `function readStruct(r, depth) {
      const inner = enter(depth)
      let at = 0
      try {
        ${names.map((_, at) => `at = ${at}; const field${at} = read${at}(r, inner)`).join('\n')}
        return { ${names.map((name, at) => `${literal(name)}: field${at}`).join(', ')} }
      } catch (error) {
        throw within(error, names[at])
      }
    }`,
  )
  if (compiled) return compiled

  // Each decode copies this template. That is quick, and unlike adding properties it works when `Object.prototype` is
  // frozen.
  const template: Fields = {}
  for (const name of names) defineField(template, name, null)
  return (r, depth) => {
    const inner = enter(depth)
    const object = { ...template }
    let at = 0
    try {
      for (; at < names.length; at++) object[names[at]] = reads[at](r, inner)
    } catch (error) {
      throw within(error, names[at])
    }
    return object
  }
}
