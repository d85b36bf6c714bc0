import { once } from 'node:events'
import { createInterface } from 'node:readline'
import test from 'ava'
import { runCommandSync, startCommand } from '../support/child.js'
import { folder } from '../support/database.js'

const MAIN = ['--import', 'tsx', 'examples/rest-api/main.ts']
const ada = { username: 'ada', favorite_food: 'figs', email: 'ada@example.com' }

/** Starts the example on a free port of the loopback interface. */
async function start(t, ...args) {
  const child = startCommand(process.execPath, [...MAIN, '--port', '0', ...args], {
    stdio: ['ignore', 'pipe', 'inherit'],
  })
  const exited = once(child, 'exit')
  const stop = (signal) => {
    child.kill(signal)
    return exited
  }
  t.teardown(() => stop('SIGTERM'))
  const { value: line } = await createInterface(child.stdout)[Symbol.asyncIterator]().next()
  const [url] = line.match(/http:\/\/127\.0\.0\.1:\d+\/api\/users/)
  const send = async (method, path, body, headers) => {
    const response = await fetch(url + path, { method, headers, body })
    return { status: response.status, body: await response.json() }
  }
  return { send, stop, put: (user, headers) => send('PUT', '', JSON.stringify(user), headers) }
}

const outcome = ({ status, body }) => `${status} ${body.code}`

test('a user is put, read, replaced and deleted', async (t) => {
  const { send, put } = await start(t)
  t.deepEqual(await put(ada), { status: 200, body: ada })
  t.deepEqual(await send('GET', '/ada'), { status: 200, body: ada })
  const changed = { ...ada, favorite_food: 'plums', email: null }
  t.deepEqual(await put({ username: 'ada', favorite_food: 'plums' }), { status: 200, body: changed })
  t.deepEqual(await send('GET', ''), { status: 200, body: [changed] })
  t.deepEqual(await send('DELETE', '/ada'), { status: 200, body: changed })
  t.deepEqual(await send('GET', ''), { status: 200, body: [] })

  const odd = { ...ada, username: 'é/ 50%?<b>' }
  await put(odd)
  t.deepEqual(await send('GET', `/${encodeURIComponent(odd.username)}`), { status: 200, body: odd })
})

test('error codes become 400, 404 and 409, and change nothing', async (t) => {
  const { send, put } = await start(t)
  await put(ada)
  for (const body of [null, [], 'ada', { username: 'ada' }, { ...ada, favorite_food: 7 }, { ...ada, admin: true }]) {
    t.is(outcome(await put(body)), '400 INVALID_VALUE')
  }
  for (const text of ['{', undefined]) t.is(outcome(await send('PUT', '', text)), '400 INVALID_VALUE')
  for (const username of ['', '.', '..']) t.is(outcome(await put({ username, favorite_food: 'x' })), '400 INVALID_KEY')
  t.is(outcome(await send('GET', `/${'a'.repeat(5000)}`)), '400 LIMIT_EXCEEDED')
  t.is(outcome(await send('GET', '/bo')), '404 NOT_FOUND')
  t.is(outcome(await send('DELETE', '/bo')), '404 NOT_FOUND')
  t.is(outcome(await send('GET', '/ada/notes')), '404 NOT_FOUND')
  t.is(outcome(await put({ ...ada, username: 'bo' })), '409 UNIQUE_VIOLATION')
  t.is(outcome(await put({ ...ada, favorite_food: 'x' }, { 'If-None-Match': '*' })), '409 DUPLICATE_KEY')
  t.deepEqual((await send('GET', '')).body, [ada])
  t.is(outcome(await put({ ...ada, favorite_food: 'x'.repeat(70_000) })), '400 LIMIT_EXCEEDED')
})

test('concurrent clients have one winner for each conflict, and every answered write survives restarts', async (t) => {
  const data = folder(t)
  const first = await start(t, '--data', data)
  const userOf = (_, n) => ({ ...ada, username: `u${n + 10}`, email: `${n % 20}@example.com` })
  const users = Array.from({ length: 60 }, userOf)
  const answers = await Promise.all(users.map((user) => first.put(user)))
  const saved = users.filter((_, at) => answers[at].status === 200)
  t.deepEqual([saved.length, answers.filter(({ status }) => status === 409).length], [20, 40])
  const deletions = await Promise.all([0, 1, 2].map(() => first.send('DELETE', `/${saved[0].username}`)))
  t.deepEqual(deletions.map(({ status }) => status).sort(), [200, 404, 404])
  await first.stop('SIGKILL')

  const second = await start(t, '--data', data)
  t.deepEqual((await second.send('GET', '')).body, saved.slice(1))
  t.is((await second.put({ ...saved[1], username: 'other' })).status, 409)
  await second.put(ada)
  const [code] = await second.stop('SIGTERM')
  // On Windows a program cannot handle this signal.
  if (process.platform !== 'win32') t.is(code, 0)

  t.deepEqual((await (await start(t, '--data', data)).send('GET', '')).body, [ada, ...saved.slice(1)])
})

test('a bad option ends it with one line', (t) => {
  const { code, stderr } = runCommandSync(process.execPath, [...MAIN, '--port', 'http'])
  t.deepEqual([code, stderr], [1, '--port takes a number from 0 to 65535\n'])
})
