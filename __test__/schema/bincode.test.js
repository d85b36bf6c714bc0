import { isDeepStrictEqual } from 'node:util'
import test from 'ava'
import { decode, encode, t } from 'pulka/schema'
import { outputOf } from '../support/child.js'
import { rustProgram } from '../support/rust.js'
import { cases, damaged, hex, sample, unhex } from './cases.js'

function peer(command, lines = []) {
  const output = outputOf(rustProgram('bincode-peer'), [command], { input: lines.join('\n') })
  return output
    .split('\n')
    .slice(0, -1)
    .map((line) => line.split(' '))
}

const echo = (name, list) =>
  peer(
    'echo',
    list.map((bytes) => `${name} ${hex(bytes)}`),
  ).map(([, reply]) => reply)

const samples = peer('samples')
const samplesOf = (wanted) => samples.filter(([name]) => name === wanted).map(([, bytes]) => bytes)

for (const [name, { schema, samples: values, any }] of Object.entries(cases)) {
  test(`${name}: edge values have the bytes that bincode gives them`, (check) => {
    const theirs = samplesOf(name)
    check.deepEqual(
      values.map((value) => hex(encode(schema, value))),
      theirs,
    )
    // Node's comparison, unlike ava's, ignores the order of a Map or a Set.
    check.true(
      isDeepStrictEqual(
        theirs.map((bytes) => decode(schema, unhex(bytes))),
        values,
      ),
    )
  })

  test(`${name}: random values come back from bincode unchanged`, (check) => {
    const originals = sample(any, 200)
    const ours = originals.map((value) => encode(schema, value))
    check.deepEqual(echo(name, ours), ours.map(hex))
    check.deepEqual(
      originals.filter((value, at) => !isDeepStrictEqual(decode(schema, ours[at]), value)),
      [],
    )
  })

  // Here Rust takes more: any i64, any text, any count of units, and a key twice.
  const isStricter = /^(date|json|units|map|set)/.test(name)

  test(`${name}: damaged bytes are CORRUPT${isStricter ? ' or a valid value' : ' just where bincode refuses them'}`, (check) => {
    const inputs = sample(damaged(any.map((value) => encode(schema, value))), 300)
    const verdicts = inputs.map((bytes) => {
      try {
        const value = decode(schema, bytes)
        // JSON text can spell what t.json does not take, such as 1e999. It stays readable.
        if (name !== 'json') encode(schema, value)
        return 'read'
      } catch (error) {
        return error.code
      }
    })
    check.true(verdicts.includes('CORRUPT'))
    if (isStricter)
      check.deepEqual(
        verdicts.filter((verdict) => verdict !== 'read' && verdict !== 'CORRUPT'),
        [],
      )
    else
      check.deepEqual(
        verdicts,
        echo(name, inputs).map((reply) => (reply === 'refused' ? 'CORRUPT' : 'read')),
      )
  })
}

test('a HashMap decodes, in whatever order Rust wrote it', (check) => {
  const map = decode(t.map(t.u8, t.bool), unhex(samplesOf('hashMap')[0]))
  check.deepEqual(
    [...map].sort(([a], [b]) => a - b),
    Array.from({ length: 50 }, (_, n) => [n, n % 2 === 0]),
  )
})
