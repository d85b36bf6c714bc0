// An npm registry on this machine, with just enough to publish to and install from. It has a thread of its own, since
// the tests wait for npm without an event loop.
import { once } from 'node:events'
import { createServer } from 'node:http'
import { json } from 'node:stream/consumers'
import { isMainThread, parentPort, Worker } from 'node:worker_threads'

/** Starts an empty registry, which ends with the process. Returns its address. */
export async function startRegistry() {
  const worker = new Worker(new URL(import.meta.url))
  const [port] = await once(worker, 'message')
  worker.unref()
  return `http://127.0.0.1:${port}/`
}

if (!isMainThread) {
  const files = new Map()
  const pathOf = (url) => decodeURIComponent(new URL(url, 'http://127.0.0.1').pathname)
  const server = createServer(async (request, response) => {
    const path = pathOf(request.url)
    response.setHeader('content-type', 'application/json')
    if (request.method !== 'PUT') return response.writeHead(files.has(path) ? 200 : 404).end(files.get(path) ?? '{}')
    const { _attachments, access, ...document } = await json(request)
    // npm's own registry refuses a version twice, and charges for a scoped package that is not public.
    if (files.has(path) || access !== 'public') return response.writeHead(403).end('{}')
    const [[version, { dist }]] = Object.entries(document.versions)
    // Some installers wait until a version is a few days old.
    files.set(path, JSON.stringify({ ...document, time: { [version]: new Date(0) } }))
    files.set(pathOf(dist.tarball), Buffer.from(Object.values(_attachments)[0].data, 'base64'))
    response.end('{}')
  })
  server.listen(0, '127.0.0.1', () => parentPort.postMessage(server.address().port))
}
