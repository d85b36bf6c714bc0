// Errors that belong beside a field of a form.
import { isDeepStrictEqual } from 'node:util'
import { PulkaError } from '../../../base/errors.js'
import { encode } from '../../../codecs/encode.js'
import { formatPath, toPulkaError, within } from '../../../codecs/fault.js'
import { t } from '../../../codecs/t.js'
import { definitionOf } from '../../../entity/lookup.js'
import type { FieldValues, Issue } from '../../common/protocol.js'
import { fromWire } from '../from-wire.js'
import type { Table, Values } from '../table.js'

/** An error's message without the path that it starts with, since the form shows it beside the field. */
function problemOf({ message, path }: PulkaError): string {
  const place = ` at ${path}: `
  const problem = message.includes(place) ? message.slice(message.indexOf(place) + place.length) : message
  return problem[0].toUpperCase() + problem.slice(1)
}

/** The values of a form. It checks every field before it throws, so that the form can show all its errors at once. */
export function valuesFrom(table: Table, given: FieldValues): Values {
  const { fields } = definitionOf(table.entity)
  const issues: Issue[] = []
  const entries = given.map(([field, wire]) => {
    const { schema } = table.field(field)
    try {
      const value = fromWire(schema, wire)
      encode(t.struct({ [field]: fields[field] }), { [field]: value })
      return [field, value]
    } catch (thrown) {
      const error = toPulkaError(within(thrown, field), 'value', undefined)
      if (!(error instanceof PulkaError)) throw error
      issues.push({ field, path: error.path ?? '', message: problemOf(error) })
      return []
    }
  })
  if (issues.length === 0) return Object.fromEntries(entries)
  throw new PulkaError('INVALID_VALUE', issues.map(({ path, message }) => `${path}: ${message}`).join('. '), { issues })
}

export function issuesAt(fields: readonly string[], message: string): Issue[] {
  return fields.map((field) => ({ field, path: formatPath([field]), message }))
}

function issuesOf({ model, keyNames, name: own }: Table, written: Values, error: PulkaError): Issue[] {
  const { code, store, path = '' } = error
  if (code === 'DUPLICATE_KEY') return issuesAt(keyNames, 'Another entity has this key')
  if (code === 'UNIQUE_VIOLATION' && store === own) {
    const index = model.indexes.find(({ name }) => name === error.index)
    return issuesAt(index?.fields ?? [], `Another entity has this value, and the index ${error.index} is unique`)
  }
  if (code === 'NOT_FOUND') {
    const references = model.fields.filter(
      ({ name, target }) => target === store && isDeepStrictEqual(written[name], error.key),
    )
    const parentKey = store === model.parent ? keyNames.slice(0, 1) : []
    const fields = references.length > 0 ? references.map(({ name }) => name) : parentKey
    return issuesAt(fields, `There is no such entity in ${store}`)
  }
  const field = model.fields.find(({ name }) => {
    const start = formatPath([name])
    return path.startsWith(start) && /^($|[.[])/.test(path.slice(start.length))
  })
  return field && store === own ? [{ field: field.name, path, message: problemOf(error) }] : []
}

/** Adds to the error of a write the fields that it concerns. */
export function withIssues(table: Table, written: Values, error: unknown): unknown {
  if (!(error instanceof PulkaError)) return error
  return Object.assign(error, { issues: issuesOf(table, written, error) })
}
