import type { ReplyOf, RequestOf, Writes } from '../../common/protocol.js'
import { notice } from '../parts/notice.js'
import { call } from './api.js'
import { refresh } from './database.js'

/** Makes a write, and says so with an offer to take it back. */
export async function write<Name extends keyof Writes>(name: Name, request: RequestOf<Name>): Promise<ReplyOf<Name>> {
  const reply = await call(name, request)
  const way = name === 'undo' ? 'redo' : 'undo'
  notice.set({ text: reply.summary, action: { label: way === 'undo' ? 'Undo' : 'Redo', run: () => replay(way) } })
  await refresh()
  return reply
}

export function showFailure(error: unknown): void {
  notice.set({ text: (error as Error).message, isError: true })
}

export function replay(way: 'undo' | 'redo'): void {
  write(way, {}).catch(showFailure)
}
