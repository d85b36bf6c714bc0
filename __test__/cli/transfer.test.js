import { readFileSync } from 'node:fs'
import test from 'ava'
import { Entity, open, t as s } from 'pulka'
import { fileWith } from '../json/support.js'
import { CONTROL, closedDatabase, pulka, pulkaOnTerminal, pulkaWithInput } from './support.js'

class Sale extends Entity('sale', { id: s.string, price: s.f64, sold: s.date }) {}
const sale = { id: '=a\x1b', price: 1.234, sold: new Date('2024-02-01') }
const CSV = "id,price,sold\r\n'=a\x1b,1.234,2024-02-01T00:00:00.000Z\r\n"

const empty = (t) => closedDatabase(t, { entities: [Sale] })
const filled = (t) => closedDatabase(t, { entities: [Sale] }, (db) => db.store(Sale).save(sale))
const exported = async (path) => (await pulka('export', path, 'sale', '--format', 'csv')).out

test('export writes CSV only when asked, and import tells it from JSON', async (t) => {
  const [from, file] = [await filled(t), fileWith(t, '', 'sales.csv')]
  for (const [flags, start] of [
    [[], '[\n{'],
    [['--format', 'csv'], '\ufeffid,'],
  ]) {
    await pulka('export', from, 'sale', file, ...flags)
    t.true(readFileSync(file, 'utf8').startsWith(start))
    const to = await empty(t)
    t.like(await pulka('import', to, 'sale', file), { code: 0, out: 'Imported 1 record.\n' })
    t.is(await exported(to), CSV)
  }
  t.notRegex((await pulkaOnTerminal(80, 'export', from, 'sale', '--format', 'csv')).out, CONTROL)
})

test('an ambiguous cell names the flag that settles it', async (t) => {
  const path = await empty(t)
  const input = 'id\tprice\tsold\n=a\x1b\t1,234\t01/02/2024\n'
  const read = (...flags) => pulkaWithInput(input, 'import', path, 'sale', '-', '--format', 'csv', ...flags)
  const { code, err } = await read('--json')
  t.is(code, 5)
  t.like(JSON.parse(err).error, { line: 2, column: 'price' })
  t.regex(err, /Give --decimal/)
  t.regex((await read('--decimal', ',')).err, /column "sold".*Give --date-order dmy or --date-order mdy/)
  t.is((await read('--decimal', ',', '--date-order', 'dmy', '--delimiter', 'tab')).code, 0)
  t.is(await exported(path), CSV)
  t.is((await read('--from', 'nedb')).code, 2)
})

test("another store's file takes --from and --at, from the input too", async (t) => {
  const log =
    '{"_id":"x"}\n{"_id":"=a\\u001b","price":1.234,"sold":{"$$date":1706745600000}}\n{"$$deleted":true,"_id":"x"}'
  const [first, second] = [await empty(t), await empty(t)]
  t.regex((await pulkaWithInput(log, 'import', first, 'sale', '-')).err, /give --from nedb/)
  await pulkaWithInput(log, 'import', first, 'sale', '-', '--from', 'nedb')
  await pulka('import', second, 'sale', fileWith(t, JSON.stringify({ sales: [sale] })), '--at', 'sales')
  t.deepEqual([await exported(first), await exported(second)], [CSV, CSV])
})

for (const state of ['closed', 'shared']) {
  test(`import takes --header, --keys and --if-exists on a ${state} database`, async (t) => {
    class Note extends Entity('note', { id: s.u32, text: s.string }) {}
    const path = await closedDatabase(t, { entities: [Note] }, (db) => db.store(Note).save({ id: 1, text: 'old' }))
    if (state === 'shared') {
      const db = await open(path, { entities: [Note], share: true })
      t.teardown(() => db.close())
    }
    const run = (content, name, ...flags) => pulka('import', path, 'note', fileWith(t, content, name), ...flags)
    t.regex((await run('1,a\n2,b\n', 'a.csv')).err, /Give --header/)
    t.like(await run('1,a\n2,b\n', 'a.csv', '--header', 'id,text', '--if-exists', 'skip'), {
      out: 'Imported 1 record.\n',
    })
    t.like(await run('text\ntext\nc\n', 'a.csv', '--header', '2', '--keys', 'next'), { code: 0 })
    t.like(await run('[{"text":"d"},{"id":1,"text":""}]', 'a.json', '--keys', 'next', '--if-exists', 'error'), {
      code: 5,
    })
    t.like(await run('[{"text":"d"}]', 'a.json', '--keys', 'next'), { code: 0 })
    t.is((await pulka('export', path, 'note', '--format', 'csv')).out, 'id,text\r\n1,old\r\n2,b\r\n3,c\r\n4,d\r\n')
  })
}
