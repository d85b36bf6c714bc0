import test from 'ava'
import { t as s } from 'pulka'
import { fails } from '../support/database.js'
import { rowsOf } from './support.js'

const BOTH = [{}, { indexes: { byName: 'name' } }]
const names = (rows) => Array.from(rows, (row) => row.name)
const storeOf = (t, texts, options) =>
  rowsOf(
    t,
    { name: s.string.collate('natural') },
    texts.map((name) => ({ name })),
    options,
  )

test('words that differ in a mark that spells them are different, also in a unique index', async (t) => {
  const long = 'かきくけこ'.repeat(60)
  const words = [
    ...['はし', 'ばし', 'ぱし', 'びょういん', 'びよういん'],
    ...['ขาว', 'ข่าว', 'ข้าว', 'ປາ', 'ປ່າ', 'ក', 'កំ', 'က', 'ကံ'],
    ...['हस', 'हंस', 'हँस', 'जरा', 'ज़रा', 'বাধা', 'বাঁধা', 'ਪਤਾ', 'ਪੱਤਾ', 'కల', 'కలం'],
    ...[`${long}か`, `${long}が`, `${'がき'.repeat(200)}か`, `${'がき'.repeat(200)}が`],
  ]
  const { query, store } = await storeOf(t, words, { indexes: { byName: { on: 'name', unique: true } } })
  for (const name of words) t.deepEqual(names(query.where({ name })), [name])
  t.is(query.distinct('name').length, words.length)
  for (const name of ['バシ', 'ﾊﾞｼ', 'は\u3099し', 'ข่\u200bาว', '\u095bरा'])
    fails(t, 'UNIQUE_VIOLATION', () => store.save({ id: 99, name }))
})

test('letters decide the order before marks do, and fractions and powers are no further digits', async (t) => {
  const order = ['0', '¼', '½', '1', '1 in', '1⅛', '1¼', '1½', '1½ in', '1¾', '2', '2³', '3', '10', '10²', '11', '23']
  order.push('かき', 'かぎ', 'かきく', 'がく')
  for (const options of BOTH) {
    const { query } = await storeOf(t, order.toReversed(), options)
    t.deepEqual(names(query.orderBy({ name: 'asc' })), order)
  }
})

test('numerals in another form equal plain ones', async (t) => {
  const { query } = await storeOf(t, ['m²', 'H₂O', '⑫', '१२', '1½'])
  t.deepEqual(
    ['M2', 'h2o', '12', '01½'].map((name) => names(query.where({ name }))),
    [['m²'], ['H₂O'], ['⑫', '१२'], ['1½']],
  )
})

test('a prefix, a suffix or a part also matches a stretch that equals it and cuts no number', async (t) => {
  const texts = ['take 7', 'Take 007', 'take 0071', 'take 17', 'take 107', 'take ٧', '7 takes', 'ta\u200bke 1½']
  const cases = [
    [{ contains: 'take 7' }, ['take 7', 'Take 007', 'take ٧']],
    [{ contains: '07' }, ['take 7', 'Take 007', 'take 0071', 'take 107', 'take ٧', '7 takes']],
    [{ contains: 'e 00' }, ['Take 007', 'take 0071']],
    [{ contains: '011' }, []],
    [{ prefix: 'TAKE 071' }, ['take 0071']],
    [{ prefix: 'take 1' }, ['take 17', 'take 107', 'ta\u200bke 1½']],
    [{ prefix: '007 t' }, ['7 takes']],
    [{ suffix: 'e 07' }, ['take 7', 'Take 007', 'take ٧']],
    [{ suffix: '01½' }, ['ta\u200bke 1½']],
    [{ contains: '\u200b' }, ['ta\u200bke 1½']],
  ]
  for (const options of BOTH) {
    const { query } = await storeOf(t, texts, options)
    for (const [name, expected] of cases) t.deepEqual(names(query.where({ name })), expected, JSON.stringify(name))
  }
})
