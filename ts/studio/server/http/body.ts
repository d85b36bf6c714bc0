import type { IncomingMessage } from 'node:http'
import { Refusal } from './guard.js'

const MOST_BYTES = 16 << 20

/** A page of another site cannot send this content type without a CORS preflight, which the studio refuses. */
export async function jsonBody(request: IncomingMessage): Promise<unknown> {
  if (!/^application\/json\s*(;|$)/i.test(request.headers['content-type'] ?? '')) {
    throw new Refusal(415, 'INVALID_VALUE', 'A request must be application/json.')
  }
  const tooLarge = new Refusal(413, 'LIMIT_EXCEEDED', `A request may take ${MOST_BYTES >> 20} MiB.`)
  if (Number(request.headers['content-length']) > MOST_BYTES) throw tooLarge
  const chunks: Buffer[] = []
  let size = 0
  for await (const chunk of request.iterator({ destroyOnReturn: false })) {
    size += chunk.length
    if (size > MOST_BYTES) throw tooLarge
    chunks.push(chunk)
  }
  try {
    return JSON.parse(Buffer.concat(chunks).toString())
  } catch {
    throw new Refusal(400, 'INVALID_VALUE', 'The request is not JSON.')
  }
}
