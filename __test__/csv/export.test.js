import { readdirSync, readFileSync } from 'node:fs'
import test from 'ava'
import { parse } from 'csv-parse/sync'
import fc from 'fast-check'
import { t as s } from 'pulka'
import { fileWith, plain, storeOf } from '../json/support.js'

async function roundTrip(t, store) {
  const [file, before] = [fileWith(t, '', 'data.csv'), plain(store)]
  t.is(await store.exportCsv(file), before.length)
  store.query().remove()
  await store.importCsv(file)
  t.deepEqual(plain(store), before)
  return readFileSync(file, 'utf8')
}

test('every type has a plain cell, and comes back unchanged', async (t) => {
  const store = await storeOf(t, {
    ...{ big: s.i64, f: s.f32, g: s.f64, ok: s.bool, at: s.date, data: s.bytes, c: s.char, kind: s.enum(['A', '-']) },
    ...{ any: s.json, list: s.vec(s.json), none: s.unit, note: s.option(s.string) },
  })
  const first = {
    id: 1,
    big: -(2n ** 63n),
    f: 0.1,
    g: 1.234,
    ok: true,
    at: new Date(0),
    data: new Uint8Array([1, 255]),
  }
  const second = { id: 2, big: 0n, f: -0, g: -Infinity, ok: false, at: new Date(-8.64e15), data: new Uint8Array() }
  store.save({ ...first, c: 'é', kind: 'A', any: { a: 1 }, list: ['x'], none: null, note: null })
  store.save({ ...second, c: ' ', kind: '-', any: -1, list: [], none: null, note: '' })
  t.deepEqual((await roundTrip(t, store)).split('\r\n'), [
    '\ufeffid,big,f,g,ok,at,data,c,kind,any,list,none,note',
    '1,-9223372036854775808,0.1,1.234,true,1970-01-01T00:00:00.000Z,0x01ff,é,A,"{""a"":1}","[""\\""x\\""""]",null,',
    `2,0,-0,'-Infinity,false,'-271821-04-20T00:00:00.000Z,0x,"' ",'-,'-1,[],null,'`,
    '',
  ])
})

test('no text becomes a formula, and all text comes back unchanged', async (t) => {
  const store = await storeOf(t, { id: s.string, '=a b': s.option(s.string), ' ': s.string })
  const text = fc.string({ unit: fc.constantFrom(...'=+-@\'"\t\r\n ,;|a1é\0\ufeff'), maxLength: 4 })
  const rows = fc.sample(fc.tuple(text, fc.option(text), text), { seed: 1, numRuns: 3000 })
  store.saveMany([...rows, ['', null, '']].map(([id, other, last]) => ({ id, '=a b': other, ' ': last })))
  const cells = parse(await roundTrip(t, store), { bom: true }).flat()
  t.deepEqual(
    cells.filter((cell) => /^(\s*[=+\-@]|[\t\r])/.test(cell)),
    [],
  )
})

test('an empty store is a header, and a row of empty cells is not lost', async (t) => {
  const store = await storeOf(t, { id: s.string })
  t.is(await roundTrip(t, store), '\ufeffid\r\n')
  store.save({ id: '' })
  t.is(await roundTrip(t, store), "\ufeffid\r\n'\r\n")
})

test('the parser is a chunk that nothing loads at the start, and its licence ships', (t) => {
  const read = (name) => readFileSync(new URL(`../../dist/${name}`, import.meta.url), 'utf8')
  const scripts = readdirSync(new URL('../../dist', import.meta.url)).filter((name) => name.endsWith('.js'))
  const holders = scripts.filter((name) => read(name).includes('CSV_INVALID_CLOSING_QUOTE'))
  t.is(holders.length, 1)
  t.deepEqual(
    scripts.filter((name) => read(name).includes(`from "./${holders[0]}"`)),
    [],
  )
  t.regex(read('licenses/csv-parse.txt'), /Permission is hereby granted/)
})

test('no formula follows a semicolon, a tab or a line break inside a cell', async (t) => {
  const store = await storeOf(t, { text: s.string, list: s.vec(s.string) })
  const texts = fc.sample(fc.string({ unit: fc.constantFrom(...'=-\'"\t\r\n ;a'), maxLength: 7 }), {
    seed: 2,
    numRuns: 3000,
  })
  store.saveMany(texts.map((text, id) => ({ id, text, list: [text] })))
  t.notRegex(await roundTrip(t, store), /[;\t\r\n]["\s]*[=-]/)
  const file = fileWith(t, '', 'data.csv')
  await store.exportCsv(file)
  await store.importCsv(file, { map: (record) => record })
  t.deepEqual(
    store.all().map(({ text }) => text),
    texts,
  )
})
