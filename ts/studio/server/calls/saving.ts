import { PulkaError } from '../../../base/errors.js'
import { entriesOfKey } from '../../../entity/key-fields.js'
import type { Batch } from '../../../remote/bridge/client/batch.js'
import type { FieldValues, ReplyOf, RequestOf } from '../../common/protocol.js'
import { hasCountedChildren, hasCountedKey } from '../../common/store-model.js'
import { isSame, type Wire } from '../../common/wire.js'
import { showId } from '../../common/words.js'
import type { Owner } from '../owner.js'
import type { Table, Values } from '../table.js'
import { CELL, toWire, WHOLE } from '../to-wire.js'
import { issuesAt, valuesFrom, withIssues } from './issues.js'

/** Makes one change that can be undone. `build` returns the write that gives the entity. */
async function save(
  owner: Owner,
  table: Table,
  verb: string,
  values: Values,
  build: (batch: Batch) => unknown,
): Promise<ReplyOf<'add'>> {
  const { reached, history } = await owner.writing()
  const change = await reached.client.record(build).catch((error: unknown) => {
    throw withIssues(table, values, error)
  })
  if (change.result === undefined) throw removed()
  const id = table.idOf(table.keyIn(change.result as object))
  return { ...history.add(`${verb} ${table.name} ${showId(id)}`, change), id }
}

const removed = (): PulkaError => new PulkaError('NOT_FOUND', 'This entity has been removed.')

/** If the form left a child's number empty, gives the fields with a 0 there so that they parse. `saveChild` replaces it. */
function withChildNumber({ model }: Table, fields: FieldValues): FieldValues | undefined {
  if (!hasCountedChildren(model)) return undefined
  const given = new Map(fields)
  const key = typeof model.key === 'string' ? given.get(model.key) : model.key.map((name) => given.get(name))
  if (!Array.isArray(key) || key[1] !== '') return undefined
  return [...new Map([...given, ...(entriesOfKey(model.key, [key[0], '0']) as [string, Wire][])])]
}

export async function add(owner: Owner, { store, fields }: RequestOf<'add'>): Promise<ReplyOf<'add'>> {
  const table = owner.session.table(store)
  const { model, entity, keyNames } = table
  const numbered = withChildNumber(table, fields)
  const values = valuesFrom(table, numbered ?? fields)
  const hasKey = keyNames.every((name) => Object.hasOwn(values, name))
  // A form with missing fields is saved by `upsert`, to get the app's defaults. That would overwrite an entity with this key.
  if (hasKey && !numbered && (await table.all.keys([table.keyIn(values)]).count()) > 0) {
    throw withIssues(table, values, new PulkaError('DUPLICATE_KEY', 'Another entity has this key.'))
  }
  return save(owner, table, 'Added', values, (batch) => {
    const writes = batch.store(entity)
    if (numbered) {
      const parent = owner.session.table(model.parent!).ref((table.keyIn(values) as unknown[])[0])
      return batch.saveChild(parent, entity as never, values as never)
    }
    if (!hasKey && hasCountedKey(model)) return writes.saveNext(values as never)
    return model.fields.every(({ name }) => Object.hasOwn(values, name))
      ? writes.insert(values)
      : writes.upsert(values as never)
  })
}

/** Sends only the changed fields, so the app's changes to the other fields stay. */
export async function edit(owner: Owner, { store, id, changes }: RequestOf<'edit'>): Promise<ReplyOf<'edit'>> {
  const table = owner.session.table(store)
  const values = valuesFrom(
    table,
    changes.map(([field, , after]) => [field, after]),
  )
  const current = await table.get(id)
  if (current === undefined) throw removed()
  const issues = changes.flatMap(([field, before]) => {
    const { schema } = table.field(field)
    if (isSame(toWire(schema, current[field], WHOLE), before)) return []
    const now = toWire(schema, current[field], CELL)
    const what = typeof now === 'object' && now !== null ? '' : ` to ${JSON.stringify(now)}`
    return issuesAt([field], `This was changed${what} while you were editing. Save again to replace that`)
  })
  if (issues.length > 0) throw new PulkaError('CONFLICT', 'A field was changed while you were editing.', { issues })
  const [key, newKey] = [table.keyIn(current), table.keyIn({ ...current, ...values })]
  const patch = Object.entries(values).filter(([name]) => !table.keyNames.includes(name))
  return save(owner, table, 'Edited', values, (batch) => {
    const writes = batch.store(table.entity)
    const update = (): unknown => writes.update(key as never, Object.fromEntries(patch))
    if (table.idOf(newKey) === table.idOf(key)) return update()
    if (patch.length > 0) update()
    return writes.rekey(key as never, newKey as never)
  })
}
