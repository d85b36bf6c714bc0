import { join } from 'node:path'
import test from 'ava'
import { open } from 'pulka'
import { isUnix, testIf, works } from '../durability/support/system.js'
import { finish, runCommand, startCommand } from '../support/child.js'
import { folder } from '../support/database.js'
import { keyOf } from '../support/forms.js'
import { program, shop } from './support.js'

const [FIRST, SECOND] = ['first', 'second'].map((word) => keyOf(word).toString('hex'))

const pulka = (env, ...args) => runCommand(process.execPath, [program, ...args], { env: { ...process.env, ...env } })

async function formOf(env, path) {
  const { layout, encrypted, stores } = JSON.parse((await pulka(env, 'info', path, '--json')).stdout)
  return [layout, encrypted, stores.find(({ name }) => name === 'user').count]
}

test('compact packs, encrypts, changes the key, decrypts and unpacks', async (t) => {
  const path = await shop(t)
  const steps = [
    [{}, ['--layout', 'packed'], {}, ['packed', false, 2]],
    [{ PULKA_KEY: FIRST }, ['--encrypt'], { PULKA_KEY: FIRST }, ['packed', true, 2]],
    [{ PULKA_KEY: FIRST }, [], { PULKA_KEY: FIRST.toUpperCase() }, ['packed', true, 2]],
    [
      { PULKA_KEY: FIRST, PULKA_NEW_PASSPHRASE: 'snö' },
      ['--encrypt'],
      { PULKA_PASSPHRASE: 'snö' },
      ['packed', true, 2],
    ],
    [{ PULKA_PASSPHRASE: 'snö' }, ['--decrypt', '--layout', 'plain'], {}, ['plain', false, 2]],
  ]
  for (const [env, flags, envAfter, form] of steps) {
    t.like(await pulka(env, 'compact', path, ...flags), { code: 0, stderr: '' })
    t.deepEqual(await formOf(envAfter, path), form)
  }
})

test('backup converts the copy alone, and restore needs no key', async (t) => {
  const [path, backup, restored] = [await shop(t), folder(t), join(folder(t), 'data')]
  t.like(await pulka({ PULKA_NEW_KEY: FIRST }, 'backup', path, backup, '--encrypt'), { code: 0 })
  t.like(await pulka({}, 'restore', backup, restored), { code: 0 })
  t.deepEqual(await formOf({}, path), ['plain', false, 2])
  t.deepEqual(await formOf({ PULKA_KEY: FIRST }, restored), ['packed', true, 2])
})

test('each mistake with a key says what to do, and shows no key', async (t) => {
  const [plain, path] = [await shop(t), folder(t)]
  await (await open(path, { encryptionKey: keyOf('first') })).close()
  const mistakes = [
    [{}, ['info', path], 7, /Set PULKA_PASSPHRASE, or PULKA_KEY/],
    [{ PULKA_KEY: SECOND }, ['verify', path, '--salvage'], 7, /not the key/],
    [{ PULKA_KEY: FIRST }, ['info', plain], 7, /not encrypted.*compact --encrypt/],
    [{ PULKA_KEY: FIRST.slice(1) }, ['info', path], 2, /64 hexadecimal digits/],
    [{ PULKA_KEY: FIRST, PULKA_PASSPHRASE: 'both' }, ['info', path], 2, /not both/],
    [{}, ['info', path, `--key=${FIRST}`], 2, /no option "--key"/],
    [{ PULKA_KEY: FIRST }, ['compact', path, '--encrypt'], 2, /PULKA_NEW_PASSPHRASE/],
    [{ PULKA_KEY: FIRST }, ['compact', path, '--layout', 'plain'], 2, /--decrypt/],
    [{}, ['compact', plain, '--encrypt', '--decrypt'], 2, /not both/],
  ]
  for (const [env, args, code, advice] of mistakes) {
    const outcome = await pulka(env, ...args)
    t.is(outcome.code, code, args.join(' '))
    t.regex(outcome.stderr, advice)
    t.false([FIRST, SECOND].some((key) => outcome.stderr.includes(key.slice(8, 40))))
  }
})

/** Runs it on a real terminal, and types an answer after each prompt. */
function typed(answers, ...args) {
  const command = [process.execPath, program, ...args].map((word) => `'${word}'`).join(' ')
  const child = startCommand('script', ['--quiet', '--return', '--command', command, '/dev/null'])
  const [left, ending] = [[...answers], finish(child)]
  child.stdout.on('data', (text) => /(passphrase|again|hexadecimal): $/.test(text) && child.stdin.write(left.shift()))
  return ending
}

testIf(isUnix && works('script', '--version'))('on a terminal it asks, and does not show the answer', async (t) => {
  const path = await shop(t)
  t.like(await typed(['one way\r', 'another\r'], 'compact', path, '--encrypt'), { code: 2 })
  t.like(await typed(['open sesame\r', 'open sesame\r'], 'compact', path, '--encrypt'), { code: 0 })
  const { code, stdout } = await typed(['open sesame\r'], 'get', path, 'user', 'ada@x')
  t.true(code === 0 && stdout.includes('Ada') && !stdout.includes('sesame'), stdout)
  t.like(await typed(['barley\r'], 'info', path), { code: 7 })
  t.like(await typed(['\x03'], 'info', path), { code: 130 })
})
