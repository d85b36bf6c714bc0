import { resolve } from 'node:path'
import type { Problem } from '../../../interfaces/reports.js'
import type { ReplyOf, RequestOf, Target } from '../../common/protocol.js'
import type { Session } from '../session.js'

export async function space({ reached }: Session): Promise<ReplyOf<'space'>> {
  return { parts: await reached.spaceUsed(), sizeOnDisk: (await reached.state()).sizeOnDisk }
}

/** A key that could not be decoded comes as its bytes, and leads to no entity. */
function targetOf(session: Session, { kind, store, key }: Problem): Target | undefined {
  if (store === undefined || key === undefined || kind === 'key' || key instanceof Uint8Array) return undefined
  const table = session.tables.find(({ name }) => name === store)
  return table && { store, id: table.idOf(key) }
}

export async function verify(session: Session): Promise<ReplyOf<'verify'>> {
  const { problems } = await session.reached.verify()
  return {
    findings: problems.map((problem) => ({
      kind: problem.kind,
      message: problem.message,
      target: targetOf(session, problem),
    })),
  }
}

export async function backup({ reached }: Session, { path }: RequestOf<'backup'>): Promise<ReplyOf<'backup'>> {
  await reached.backup(path)
  return { path: resolve(path) }
}
