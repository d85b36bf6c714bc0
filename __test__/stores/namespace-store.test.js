import test from 'ava'
import { t as s } from 'pulka'
import { NamespaceStore } from 'pulka/stores'
import { inWorker } from '../support/child.js'
import { fails, openFor } from '../support/database.js'
import { reopenable } from '../trees/support.js'

async function namespaceOf(t, options) {
  const db = await openFor(t)
  const names = new NamespaceStore(db, options)
  names.define('users')
  return { db, names }
}

test('a key is reserved once, until it is removed', async (t) => {
  const { names } = await namespaceOf(t)
  const reserve = () => names.reserve('users', 'ada', '')
  reserve()
  t.like(fails(t, 'KEY_RESERVED', reserve), { namespace: 'users', key: 'ada' })
  t.deepEqual([names.get('users', 'ada'), names.get('users', 'bo')], ['', undefined])
  t.deepEqual([names.remove('users', 'ada'), names.remove('users', 'ada')], [true, false])
  names.reserve('users', 'ada', 'again')
  t.is(names.get('users', 'ada'), 'again')
})

test('namespaces keep apart, and survive a reopen and a second define', async (t) => {
  const held = await reopenable(t)
  const places = { a: 'bc', ab: 'c', 'a\0': 'bc', '': 'abc' }
  const before = new NamespaceStore(held.db)
  for (const [namespace, key] of Object.entries(places)) {
    before.define(namespace)
    before.reserve(namespace, key, namespace)
  }
  const names = new NamespaceStore(await held.reopen())
  for (const [namespace, key] of Object.entries(places)) {
    names.define(namespace)
    t.deepEqual(names.entries(namespace), [[key, namespace]])
  }
  fails(t, 'UNDEFINED_NAMESPACE', () => new NamespaceStore(held.db, { name: 'other' }).get('a', 'bc'))
})

test('values take any codec', async (t) => {
  const { names } = await namespaceOf(t, { value: s.option(s.u32) })
  names.reserve('users', 'ada', null)
  fails(t, 'KEY_RESERVED', () => names.reserve('users', 'ada', 1))
  t.deepEqual([names.get('users', 'ada'), names.remove('users', 'ada')], [null, true])
})

test('bad arguments are refused, and reserve nothing', async (t) => {
  const { names } = await namespaceOf(t)
  for (const method of ['reserve', 'get', 'remove', 'entries']) {
    t.is(fails(t, 'UNDEFINED_NAMESPACE', () => names[method]('none', 'k', 'v')).namespace, 'none')
  }
  for (const method of ['reserve', 'get', 'remove']) fails(t, 'INVALID_KEY', () => names[method]('users', 7, 'v'))
  fails(t, 'INVALID_KEY', () => names.define())
  fails(t, 'INVALID_VALUE', () => names.reserve('users', 'k'))
  t.deepEqual(names.entries('users'), [])
})

test('of several threads, one gets each key', async (t) => {
  const { db } = await namespaceOf(t)
  const work = ({ openSync, NamespaceStore, path }) => {
    const names = new NamespaceStore(openSync(path))
    let won = 0
    for (let key = 0; key < 300; key++) {
      try {
        names.reserve('users', `${key}`, 'mine')
        won++
      } catch (error) {
        if (error.code !== 'KEY_RESERVED') throw error
      }
    }
    return won
  }
  const [a, b, c] = await Promise.all([0, 1, 2].map(() => inWorker(work, { path: db.path })))
  t.is(a + b + c, 300)
})
