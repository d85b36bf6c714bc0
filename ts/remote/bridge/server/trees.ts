// Calls on trees. Only the client has the codecs, so keys and values are bytes here.

import { withWriter } from '../../../codecs/bytes/writer.js'
import type { BatchOperation } from '../../../interfaces/trees.js'
import type { Tree } from '../../../operations/tree/tree.js'
import type { TreeRead, TreeWrite } from '../protocol.js'
import { argumentsFrom } from './arguments.js'
import type { Grants } from './grants.js'

/** The tree checks the arguments, as it does a program's. */
function call(grants: Grants, tree: Tree, { method, args }: TreeRead | TreeWrite): unknown {
  const given = argumentsFrom(grants, args)
  if (method === 'applyBatch') return tree.applyBatch(given.map(operationFrom))
  return (tree[method] as (...args: unknown[]) => unknown)(...given.slice(0, 3))
}

/** It crosses as a key and, to insert, a value. */
function operationFrom(pair: unknown): BatchOperation<Uint8Array, Uint8Array> {
  const [key, value] = Array.isArray(pair) ? pair : []
  return { type: value === undefined ? 'remove' : 'insert', key, value }
}

/** The key and the value, each behind its length. */
function framed(entry: readonly Uint8Array[]): Uint8Array {
  return withWriter((w) => {
    for (const bytes of entry) {
      w.u32(bytes.length)
      w.raw(bytes)
    }
    return w.bytes.slice(0, w.pos)
  })
}

/** For the reads of one entry. */
export function readTree(grants: Grants, read: TreeRead): unknown {
  const { name, expire } = read.tree
  // A read may extend an entry's life, which is a write. So the expiry applies only where the client may write.
  const expiry = (grants.treeAccess(name) === 'write' && expire) || undefined
  grants.useTree(name, 'read', expiry)
  return call(grants, grants.internals.peekTree(name, expiry), read)
}

/** A swap gives `true`, or else the value that was in its way. */
export function writeTree(grants: Grants, write: TreeWrite): Uint8Array | number | boolean | undefined {
  const { name, expire } = write.tree
  grants.useTree(name, 'write', expire ?? undefined)
  const result = call(grants, grants.db.tree(name, { expire: expire ?? undefined }), write)
  if (write.method === 'compareAndSwap') {
    const { ok, current } = result as { ok: boolean; current?: Uint8Array }
    return ok || current
  }
  return Array.isArray(result) ? framed(result) : (result as Uint8Array | number | undefined)
}
