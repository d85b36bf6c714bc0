import { readFile } from 'node:fs/promises'
import type { IncomingMessage, ServerResponse } from 'node:http'
import { Readable } from 'node:stream'
import { pipeline } from 'node:stream/promises'
import { PulkaError } from '../../../base/errors.js'
import type { Failure } from '../../common/protocol.js'
import { answer } from '../calls/calls.js'
import type { Owner } from '../owner.js'
import { jsonBody } from './body.js'
import { type Download, exported, value } from './downloads.js'
import { type Guard, HEADERS, Refusal } from './guard.js'

/** All that is served from the disk. The build puts these in `dist/studio`, beside this module's chunk. */
const FILES = new Map([
  ['/', ['index.html', 'text/html; charset=utf-8']],
  ['/page.js', ['page.js', 'text/javascript; charset=utf-8']],
  ['/page.css', ['page.css', 'text/css; charset=utf-8']],
  ['/icon.svg', ['icon.svg', 'image/svg+xml']],
])

const DOWNLOADS = new Map([
  ['/download/export', exported],
  ['/download/value', value],
])

const STATUSES: Readonly<Record<string, number>> = {
  NOT_FOUND: 404,
  FORBIDDEN: 403,
  CONFLICT: 409,
  CLOSED: 503,
  IO: 500,
  CORRUPT: 500,
}

function statusOf(error: unknown): number {
  if (error instanceof Refusal) return error.status
  return error instanceof PulkaError ? (STATUSES[error.code] ?? 400) : 500
}

function send(response: ServerResponse, status: number, type: string, body: string | Buffer): void {
  response.writeHead(status, { ...HEADERS, 'content-type': type }).end(body)
}

/** A failure half way breaks the connection, so the browser does not keep a part of the file as the whole. */
function sendFile(response: ServerResponse, { name, type, content }: Download): Promise<void> {
  const safeName = encodeURIComponent(name.replace(/[^\p{L}\p{N}._ -]/gu, '_'))
  response.writeHead(200, {
    ...HEADERS,
    'content-type': type,
    'content-disposition': `attachment; filename*=UTF-8''${safeName}`,
  })
  return pipeline(Readable.from(content, { objectMode: false }), response)
}

async function route(owner: Owner, guard: Guard, request: IncomingMessage, response: ServerResponse): Promise<void> {
  const [, path, query] = /^([^?]*)\??(.*)$/s.exec(guard.admit(request))!
  const isCall = path.startsWith('/api/')
  if (request.method !== (isCall ? 'POST' : 'GET')) throw new Refusal(405, 'INVALID_VALUE', 'The method is wrong.')
  if (isCall) {
    const abort = new AbortController()
    response.on('close', () => abort.abort())
    const reply = await answer(owner, path.slice('/api/'.length), await jsonBody(request), abort.signal)
    return send(response, 200, 'application/json', JSON.stringify({ value: reply }))
  }
  if (path === '') return void response.writeHead(308, { ...HEADERS, location: `/${guard.token}/` }).end()
  const file = FILES.get(path)
  if (file) {
    const [name, type] = file
    return send(response, 200, type, await readFile(new URL(`studio/${name}`, import.meta.url)))
  }
  const download = DOWNLOADS.get(path)
  if (download) return sendFile(response, await download(owner.session, new URLSearchParams(query)))
  throw new Refusal(404, 'NOT_FOUND', 'There is no such page.')
}

export async function respond(
  owner: Owner,
  guard: Guard,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  try {
    await route(owner, guard, request, response)
  } catch (thrown) {
    if (response.headersSent) return void response.destroy()
    const { code, message, issues } = thrown as Failure
    const status = statusOf(thrown)
    // What is left of the body is thrown away as it comes, so that the sender gets to read the answer.
    request.resume()
    if (request.method !== 'POST') return send(response, status, 'text/plain; charset=utf-8', `${message}\n`)
    send(
      response,
      status,
      'application/json',
      JSON.stringify({ error: { code: String(code ?? 'FAILED'), message, issues } }),
    )
  }
}
