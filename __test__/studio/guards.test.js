// Who the studio's server answers, and what it tells the browser.
import { chmodSync, existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs'
import { request } from 'node:http'
import { delimiter, dirname, join } from 'node:path'
import ava from 'ava'
import { open } from 'pulka'
import { closedDatabase, pulka } from '../cli/support.js'
import { folder } from '../support/database.js'
import { Book, fillLibrary, library } from './model.js'
import { becomes, reusedStudio, sharedStudio, startStudio } from './support.js'

const test = ava.serial
const reading = reusedStudio(ava)
const onLinux = process.platform === 'linux' ? test : test.skip
const withSignals = process.platform === 'win32' ? test.skip : test
const JSON_TYPE = { 'content-type': 'application/json' }

/** `fetch` would not send a Host of our choosing, nor a path as it is. */
function send(url, path, { body, ...options } = {}) {
  const { hostname, port } = new URL(url)
  return new Promise((resolve, reject) => {
    request({ hostname, port, path, ...options }, async (response) => {
      resolve({ status: response.statusCode, headers: response.headers, text: (await response.toArray()).join('') })
    })
      .on('error', reject)
      .end(body)
  })
}

test('every request needs the token, the right Host and no foreign Origin', async (t) => {
  const { url } = await reading()
  const { pathname, host, port, origin } = new URL(url)
  t.regex(url, /^http:\/\/127\.0\.0\.1:\d+\/[\da-f]{48}\/$/)
  const call = { method: 'POST', body: '{}' }
  const requests = [
    ['', {}],
    ['page.js', {}],
    ['download/export?store=book&format=csv', {}],
    ['api/model', call],
  ]
  const nearMiss = pathname.replace(/.\/$/, (last) => (last === '0/' ? '1/' : '0/'))
  for (const [rest, options] of requests) {
    const status = async (prefix, headers) =>
      (await send(url, prefix + rest, { ...options, headers: { ...JSON_TYPE, ...headers } })).status
    t.is(await status(pathname, { origin }), 200)
    t.is(await status(pathname, { host: `localhost:${port}` }), 200)
    for (const prefix of ['/', nearMiss, `${pathname.slice(0, -2)}/`, `/${pathname}`]) t.is(await status(prefix), 401)
    for (const wrong of [`example.test:${port}`, `${host}.example.test`, '127.0.0.1'])
      t.is(await status(pathname, { host: wrong }), 403)
    for (const wrong of ['http://example.test', 'null', 'http://127.0.0.1:1'])
      t.is(await status(pathname, { origin: wrong }), 403)
    t.is(await status(pathname, { 'sec-fetch-site': 'same-site', 'sec-fetch-dest': 'script' }), 403)
  }
  for (const path of ['/', pathname, `${pathname}missing`]) {
    const { headers, text } = await send(url, path)
    t.regex(headers['content-security-policy'], /^default-src 'none'; script-src 'self';.* frame-ancestors 'none'/)
    t.notRegex(headers['content-security-policy'], /unsafe|\*|https?:/)
    t.like(headers, {
      'referrer-policy': 'no-referrer',
      'x-content-type-options': 'nosniff',
      'cache-control': 'no-store',
    })
    t.false(text.includes(pathname.slice(1, -1)))
  }
  t.is((await send(url, pathname.slice(0, -1))).headers.location, pathname)
  for (const rest of ['../cli.js', '..%2fcli.js', 'constructor']) t.is((await send(url, pathname + rest)).status, 404)
})

test('a malformed or oversized request is refused, and the studio goes on', async (t) => {
  const { url, call, rows, entity } = await reading()
  const post = async (body, headers = JSON_TYPE) =>
    (await send(url, `${new URL(url).pathname}api/model`, { method: 'POST', body, headers })).status
  t.is(await post('{}', { 'content-type': 'text/plain' }), 415)
  for (const body of ['{', '', 'null', '[]', '{"more":1}']) t.is(await post(body), 400)
  const large = `{}${' '.repeat(16 << 20)}`
  t.is(await post(large), 413)
  t.is(await post(large, { ...JSON_TYPE, 'transfer-encoding': 'chunked' }), 413)
  t.is((await fetch(`${url}api/undo`)).status, 405)
  await t.throwsAsync(call('toString'), { code: 'NOT_FOUND' })
  await t.throwsAsync(rows('missing'), { code: 'NOT_FOUND' })
  await t.throwsAsync(rows('book', {}, 0, 501), { code: 'INVALID_VALUE' })
  await t.throwsAsync(rows('book', { sort: [['missing', 'asc']] }), { code: 'INVALID_VALUE' })
  await t.throwsAsync(rows('book', { where: [[['pages'], 'gt', 'many']] }), {
    message: /pages: expected a whole number/,
  })
  await t.throwsAsync(entity('chapter', '[1'), { code: 'INVALID_KEY' })
  t.is((await rows('book')).total, 3)
})

test('without --write, every write is refused', async (t) => {
  const { db, call } = await reading()
  const [book, author] = [
    { store: 'book', id: '2' },
    { store: 'author', id: '1' },
  ]
  const { digest } = await call('planRemoval', { store: 'book', ids: ['2'] })
  const writes = {
    add: { store: 'genre', fields: [['id', 'poetry']] },
    edit: { ...book, changes: [['pages', '232', '1']] },
    remove: { store: 'book', ids: ['2'], digest },
    link: { from: book, to: author, onDelete: 'breakLink', onReverseDelete: 'breakLink' },
    unlink: { from: { store: 'author', id: '2' }, to: author, name: 'admires' },
    undo: {},
    redo: {},
  }
  for (const [name, body] of Object.entries(writes))
    await t.throwsAsync(call(name, body), { code: 'FORBIDDEN', message: /--write/ })
  t.is(db.store(Book).get(2).pages, 232)
  t.false((await call('model')).stores.some(({ isWritable }) => isWritable))
})

test('it shows and changes only what the app grants', async (t) => {
  const [Author] = library.entities
  const { call, rows, entity } = await sharedStudio(t, ['--write'], {
    ...library,
    share: { read: [Author], write: [Book] },
  })
  const { stores } = await call('model')
  t.deepEqual(
    stores.map(({ name, isWritable }) => [name, isWritable]),
    [
      ['author', false],
      ['book', true],
    ],
  )
  t.deepEqual((await call('status')).trees, [])
  t.like(await entity('book', '1'), { label: 'White Fang', groups: { length: 0 } })
  await t.throwsAsync(rows('loan'), { code: 'NOT_FOUND' })
  await t.throwsAsync(call('edit', { store: 'author', id: '1', changes: [['name', 'Jack London', 'J']] }), {
    code: 'FORBIDDEN',
  })
  await t.throwsAsync(call('verify'), { code: 'FORBIDDEN' })
})

onLinux("the browser is started on a private file, with neither the token nor the database's key", async (t) => {
  const [bin, path] = [folder(t), await closedDatabase(t, { ...library, encryptionKey: new Uint8Array(32) })]
  const record = join(bin, 'record')
  writeFileSync(
    join(bin, 'xdg-open'),
    `#!/bin/sh\n{ echo "$@"; env; } > "${record}.new"; mv "${record}.new" "${record}"\n`,
  )
  chmodSync(join(bin, 'xdg-open'), 0o755)
  const env = { PATH: bin + delimiter + process.env.PATH, PULKA_KEY: '0'.repeat(64) }
  const { url, stop } = await startStudio(t, path, [], { env, opens: true })
  await becomes(t, () => existsSync(record), true)
  const given = readFileSync(record, 'utf8')
  const [file] = given.split('\n')
  t.false(given.includes(new URL(url).pathname.slice(1, -1)) || given.includes('PULKA_KEY'))
  t.true(readFileSync(file, 'utf8').includes(`url=${url}`))
  t.deepEqual(
    [file, dirname(file)].map((one) => statSync(one).mode & 0o077),
    [0, 0],
  )
  await stop()
  t.false(existsSync(dirname(file)))
})

withSignals('Ctrl-C closes the database cleanly, with a page still connected', async (t) => {
  const path = await closedDatabase(t, library, fillLibrary)
  const { call, stop } = await startStudio(t, path, ['--write'])
  await call('edit', { store: 'book', id: '1', changes: [['pages', '298', '299']] })
  const hasJournal = () => readdirSync(path).some((name) => name.startsWith('pulka.journal'))
  t.deepEqual([hasJournal(), await stop('SIGINT'), hasJournal()], [true, 0, false])
  const db = await open(path, library)
  t.teardown(() => db.close())
  t.is(db.store(Book).get(1).pages, 299)
})

test('a port that is taken or is none, and a missing database, are clear errors', async (t) => {
  const [{ url }, path] = [await reading(), await closedDatabase(t, library)]
  const failure = async (...args) => {
    const { code, err } = await pulka('studio', ...args, '--no-open')
    return `${code} ${err}`
  }
  t.regex(await failure(path, '--port', new URL(url).port), /^1 pulka: Cannot listen on port \d+: it is in use/)
  t.regex(await failure(path, '--port', '70000'), /^2 pulka: --port takes a number/)
  t.regex(await failure(join(path, 'missing')), /^3 /)
})
