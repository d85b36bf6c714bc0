import { parseArgs } from 'node:util'
import { serve } from '@hono/node-server'
import { type OpenOptions, open } from 'pulka'
import { createApp } from './app.js'
import { User } from './user.js'

// There is no authentication, so it listens on this machine only.
const HOST = '127.0.0.1'

function exitWith(error: unknown): never {
  console.error(error instanceof Error ? error.message : error)
  process.exit(1)
}

async function main(): Promise<void> {
  const { values } = parseArgs({ options: { data: { type: 'string' }, port: { type: 'string' } } })
  const { data, port = '8000' } = values
  if (!/^\d+$/.test(port) || Number(port) > 65_535) throw new Error('--port takes a number from 0 to 65535')

  const options: OpenOptions = { entities: [User], layout: 'packed' }
  const db = await (data === undefined ? open({ ...options, temporary: true }) : open(data, options))
  const server = serve({ fetch: createApp(db).fetch, hostname: HOST, port: Number(port) }, (address) => {
    console.log(`Listening on http://${HOST}:${address.port}/api/users`)
    if (data === undefined) console.log('Users are kept until it stops. Give --data FOLDER to keep them for good.')
  })
  server.on('error', exitWith)
  for (const signal of ['SIGINT', 'SIGTERM']) {
    process.once(signal, () => server.close(() => db.close().catch(exitWith)))
  }
}

main().catch(exitWith)
