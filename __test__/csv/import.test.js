import test from 'ava'
import { t as s } from 'pulka'
import { fileWith, plain, storeOf } from '../json/support.js'
import { failsAsync } from '../support/database.js'
import { warningsOf, warnsOnce } from '../support/warnings.js'

const csv = (t, content) => fileWith(t, content, 'data.csv')
const refusal = (t, promise) => failsAsync(t, 'INVALID_VALUE', promise)
const day = new Date('2024-05-17')

const fields = { fullName: s.string, price: s.f64, sold: s.date, paid: s.bool, note: s.option(s.string) }
const rows = [
  { id: 1, fullName: 'Zoë, €', price: 1234.5, sold: day, paid: true, note: null },
  { id: 2, fullName: 'Ann "A"', price: -0.25, sold: day, paid: false, note: 'a\nb' },
]
const clean =
  'id,fullName,price,sold,paid,note\n1,"Zoë, €",1234.5,2024-05-17,true,\n2,"Ann ""A""",-0.25,2024-05-17,false,"a\nb"\n'
const german =
  'id;fullName;price;sold;paid;note\r\n1;Zoë, €;1.234,50;17.05.2024;WAHR;\r\n2;"Ann ""A""";-0,25;17.5.2024;FALSCH;"a\nb"\r\n'
const utf16 = (text) => Buffer.from(text, 'utf16le')

const saved = {
  'a clean file': clean,
  'no last line break': clean.trimEnd(),
  'a byte-order mark': `\ufeff${clean}`,
  'UTF-16LE with tabs': utf16(`\ufeff${german.replaceAll(';', '\t')}`),
  'UTF-16BE': utf16(`\ufeff${clean}`).swap16(),
  'semicolons and decimal commas': german,
  'carriage returns alone': german.replaceAll('\r\n', '\r'),
  "Excel's sep line": `sep=|\n${german.replaceAll(';', '|')}`,
  'a title': `Sales, "May" 2024\n\n${german}`,
  'a title that is padded with empty cells': `Sales;;;;;\n;;;;;\n${german}`,
  'empty rows': `\n${clean.replace('\n2', '\n\n,,,,,\n  \n2')},,,,,\n\n`,
  'empty columns': german.replace(/^(?=id|\d)/gm, ';').replaceAll('\r\n', ';;\r\n'),
  'headings in another case and spelling': clean.replace('id,fullName', 'ID,Full name').replace('paid', 'PAID'),
  'spaces after the commas': clean.replace(/,(?! €)/g, ', '),
  'every cell in quotes': clean.replace('true,', '"true",""').replace('id,fullName', '"id","fullName"'),
  'a row without its empty last cell': clean.replace('true,', 'true'),
}

for (const [form, content] of Object.entries(saved)) {
  test(`it reads ${form}`, async (t) => {
    const store = await storeOf(t, fields)
    t.is(await store.importCsv(csv(t, content)), 2)
    t.deepEqual(plain(store), rows)
    store.query().remove()
    await store.importCsv(csv(t, content), { map: (record) => record })
    t.deepEqual(plain(store), rows)
  })
}

test.serial('Windows-1252 is read with a warning, and another code page must be named', async (t) => {
  const store = await storeOf(t, fields)
  const file = csv(t, Buffer.from(german.replace('€', '\x80'), 'latin1'))
  await warnsOnce(t, 'PULKA_GUESSED_ENCODING', /`encoding: 'windows-1252'`/, () => store.importCsv(file))
  t.deepEqual(plain(store), rows)
  t.deepEqual(await warningsOf(() => store.importCsv(file, { encoding: 'windows-1252' })), [])
  const russian = csv(t, Buffer.from(german.replace('Zoë, €', '\xc8\xe2\xe0\xed'), 'latin1'))
  t.like(await refusal(t, store.importCsv(russian)), { line: 2, option: 'encoding' })
  await store.importCsv(russian, { encoding: 'windows-1251' })
  t.is(store.get(1).fullName, 'Иван')
})

async function cellAs(t, schema, cell, options, delimiter = ';') {
  const store = await storeOf(t, { value: schema })
  await store.importCsv(csv(t, `id${delimiter}Value\n\n1${delimiter}"${cell.replaceAll('"', '""')}"\n`), options)
  return store.get(1).value
}

const utc = { timeZone: 'utc' }
const accepted = [
  [s.f64, '1,5', 1.5],
  [s.f64, '0.125', 0.125],
  [s.f64, '1,234.5', 1234.5],
  [s.f64, '1\u202f234,5', 1234.5],
  [s.f64, "1'234.5", 1234.5],
  [s.f64, '12,34,567.5', 1234567.5],
  [s.f64, '\u22121,5E+03', -1500],
  [s.f64, '1.234', 1234, { decimal: ',' }],
  [s.f64, '1.234', 1.234, { decimal: '.' }],
  [s.f64, '1.234', 1.234, {}, ','],
  [s.u32, '1,234,567', 1234567],
  [s.u32, ' 007 ', 7],
  [s.i8, '-3,00', -3],
  [s.u64, '18446744073709551615', 2n ** 64n - 1n],
  [s.bool, 'Yes', true],
  [s.enum(['Open', 'Done']), 'DONE', 'Done'],
  [s.string, " 'tis 007 ", " 'tis 007 "],
  [s.string.default('x'), '', ''],
  [s.u8.default(4), '', 4],
  [s.option(s.u8), ' ', null],
  [s.vec(s.u8), '[1, 2]', [1, 2]],
  [s.date, '5/17/2024', day],
  [s.date, '2024/5/17', day],
  [s.date, '17-May-2024', day],
  [s.date, 'Friday, May 17, 2024', day],
  [s.date, '5/5/2024', new Date('2024-05-05')],
  [s.date, '01/02/2024', new Date('2024-02-01'), { dateOrder: 'dmy' }],
  [s.date, '01/02/2024', new Date('2024-01-02'), { dateOrder: 'mdy' }],
  [s.date, '5/17/24', day, { dateOrder: 'mdy' }],
  [s.date, '5/17/2024 12:05 AM', new Date('2024-05-17T00:05Z'), utc],
  [s.date, '2024-05-17 9:30:01 pm', new Date('2024-05-17T21:30:01Z'), utc],
  [s.date, '2024-05-17 11:30:00+02:00', new Date('2024-05-17T09:30Z')],
  [s.date, '1715904000000', day],
  [s.date, '253402214400000', new Date('9999-12-31')],
]

for (const [at, [schema, cell, value, ...rest]] of accepted.entries()) {
  test(`cell ${at}, ${JSON.stringify(cell)}, is read`, async (t) => {
    t.deepEqual(await cellAs(t, schema, cell, ...rest), value)
  })
}

const refused = [
  [s.f64, '1,234', /could be 1234 or 1.234. Give `decimal: '.'` or `decimal: ','`/],
  [s.f64, '1.234', /`decimal/],
  [s.f64, '1,234', /`decimal/, {}, ','],
  [s.u32, '1.000', /`decimal/, {}, ','],
  [s.f64, '1,5', /not a number with the decimal mark "."/, { decimal: '.' }],
  [s.f64, '12%', /expected a number/],
  [s.f64, '0x10', /expected a number/],
  [s.f64, '', /the cell is empty/],
  [s.u8, '1,5', /expected an integer/],
  [s.u8, '300', /255/],
  [s.u64, '1.23457E+15', /all its digits/],
  [s.bool, '2', /true or false/],
  [s.date, '01/02/2024', /`dateOrder: 'dmy'` or `dateOrder: 'mdy'`/],
  [s.date, '17/05/24', /`dateOrder/],
  [s.date, '05/17/2024', /no such date as "05\/17\/2024"/, { dateOrder: 'dmy' }],
  [s.date, '17 Mai 2024', /no such date/],
  [s.date, '17.05.2024 09:30', /"17.05.2024 09:30" has no time zone. Give `timeZone/],
  [s.date, '45429', /days, seconds or milliseconds/],
  [s.date, '1715938200000000', /or microseconds/],
  [s.date, '171593820000000', /or microseconds/],
  [s.date, '20240517093000', /digits of a date/],
  [s.date, '202405170000', /digits of a date/],
  [s.date, '99991231235959', /digits of a date/],
]

for (const [at, [schema, cell, cause, ...rest]] of refused.entries()) {
  test(`cell ${at}, ${JSON.stringify(cell)}, is refused with its line and column`, async (t) => {
    const error = await refusal(t, cellAs(t, schema, cell, ...rest))
    t.like(error, { record: 1, line: 3, column: 'Value', path: 'value' })
    t.regex(error.message, /^Record 1 \(line 3, column "Value"\) of "data.csv"/)
    t.regex(error.message, cause)
  })
}

const malformed = [
  ['', /^Line 1 .*the file is empty/],
  ['id,name,age\n1,a,2', /^Line 1 .*no field for the column "age".*`map`/],
  ['Title\nid\n1', /^Line 2 .*no column for "name"/],
  ['1,a\n2,b', /^Line 1 .*seems to have no header/],
  ['id,name,Name\n1,a,b', /two columns for "name"/],
  ['id,name\n1,a\n2,b,c', /^Record 2 \(line 3\).*cell 3 holds "c"/],
  ['id,name\n1,a\n2', /^Record 2 \(line 3, column "name"\).*missing/],
  ['id,name\r\n1,"a\r\nb"\r\n2,"b\r\n3,c\r\n', /^Line 4 .*never closed/],
  ['id,name\n1,"a\n2,"b"\n', /^Line 2 .*follows a closing quote/],
  [Buffer.from('504b030414000000', 'hex'), /save the sheet as CSV/],
]

for (const [content, cause] of malformed) {
  test(`a malformed file changes nothing: ${cause}`, async (t) => {
    const store = await storeOf(t, { name: s.string })
    t.regex((await refusal(t, store.importCsv(csv(t, content)))).message, cause)
    t.is(store.count(), 0)
  })
}

test('map gets text under the headings, and may return text or values', async (t) => {
  const store = await storeOf(t, { price: s.f64, cents: s.u32, sold: s.date })
  const file = csv(t, 'Report, May\n\nNr;Preis;Tag;Rest\n1;1,5;17.05.2024;x\n0;2,5;;id\n')
  const map = ({ Nr, Preis, Tag }) => (Nr === '0' ? undefined : { id: Nr, price: Preis, cents: 150, sold: Tag })
  t.is(await store.importCsv(file, { map }), 1)
  t.deepEqual(plain(store), [{ id: 1, price: 1.5, cents: 150, sold: day }])
})

test('a long file reports progress, and a repeated key is traced to its line', async (t) => {
  const store = await storeOf(t, { name: s.string })
  const text = `id,name\r\n${Array.from({ length: 9000 }, (_, id) => `${id},"é€\r\n${id}"\r\n`).join('')}`
  t.like(await failsAsync(t, 'DUPLICATE_KEY', store.importCsv(csv(t, `${text}5,x`))), { record: 9001, line: 18_002 })
  t.is(store.count(), 0)
  const reports = []
  await store.importCsv(csv(t, text), { onProgress: (progress) => reports.push(progress) })
  t.true(reports.length > 1)
  t.deepEqual(reports.at(-1), { done: 9000, total: 9000 })
  t.true(store.all().every(({ id, name }) => name === `é€\r\n${id}`))
})

test('a header alone is no rows, and a bad option is refused', async (t) => {
  const store = await storeOf(t, {})
  const file = csv(t, 'id\n')
  t.is(await store.importCsv(file), 0)
  for (const options of [{ delimiter: '"' }, { delimiter: '' }, { decimal: ';' }, { dateOrder: 'eu' }, { from: 'x' }]) {
    await refusal(t, store.importCsv(file, options))
  }
})

async function column(t, schema, cells, delimiter = ';') {
  const store = await storeOf(t, { value: schema })
  const rows = cells.map((cell, id) => `${id}${delimiter}"${cell}"\n`)
  await store.importCsv(csv(t, `id${delimiter}value\n${rows.join('')}`))
  return store.all().map(({ value }) => value)
}

test('any number of a column, above or below, settles its decimal mark', async (t) => {
  for (const delimiter of ';,') {
    t.deepEqual(await column(t, s.f64, ['1.250', '7', '12,50', '2,500'], delimiter), [1250, 7, 12.5, 2.5])
    t.deepEqual(await column(t, s.f64, ['1,250', '0.5', '1.250'], delimiter), [1250, 0.5, 1.25])
    t.deepEqual(await column(t, s.u32, ['1.250', '1.000.000'], delimiter), [1250, 1e6])
    for (const cells of [
      ['1.250', '1,5', '2.5'],
      ['1,5', '1.250', '2.5'],
      ['2.5', '1,5', '1.250'],
    ]) {
      t.like(await refusal(t, column(t, s.f64, cells, delimiter)), { option: 'decimal' })
    }
  }
  t.deepEqual(await column(t, s.f64, ['1,5', '2.5']), [1.5, 2.5])
  t.like(await refusal(t, column(t, s.u8, ['7', '1.250', '2,0'])), { record: 2, line: 3, column: 'value' })
})

test('each column has its own decimal mark, and rows that wait for one keep their order', async (t) => {
  const store = await storeOf(t, { a: s.f64, b: s.f64 })
  let calls = 0
  const map = ({ A, B }) => ++calls && { a: A, b: B }
  await store.importCsv(csv(t, 'A;B\n1.250;1.250\n1;2\n1,5;1.250\n3;1.5\n'), { map, keys: 'next' })
  t.deepEqual([calls, store.all().map(({ a, b }) => `${a} ${b}`)], [4, ['1250 1.25', '1 2', '1.5 1.25', '3 1.5']])
  t.like(await refusal(t, store.importCsv(csv(t, 'id,a,b\n1,1.250,2\n2,3,"1,5"\n'))), {
    option: 'decimal',
    column: 'a',
  })
})

test('a decimal comma that comes too late to wait for is refused', async (t) => {
  const store = await storeOf(t, { value: s.f64, text: s.string })
  const text = `value,text\n1.250,\n${`1,${'x'.repeat(100_000)}\n`.repeat(45)}"1,5",\n`
  const error = await refusal(t, store.importCsv(csv(t, text), { keys: 'next' }))
  t.regex(error.message, /^Record 47 .*another decimal mark than was taken for "1.250"/)
})

test('a quote inside a cell without quotes is text', async (t) => {
  const store = await storeOf(t, { a: s.string, b: s.string })
  await store.importCsv(csv(t, 'id,a,b\n1,5" disk,3" nail\n2,the "Inn",x""\n'))
  t.deepEqual(
    store.all().flatMap(({ a, b }) => [a, b]),
    ['5" disk', '3" nail', 'the "Inn"', 'x""'],
  )
  t.regex((await refusal(t, store.importCsv(csv(t, 'id,a,b\n1, "x, y"\n')))).message, /spaces before its opening quote/)
})

test('UTF-8 with a stray byte is refused as that, wherever the two are', async (t) => {
  const store = await storeOf(t, { name: s.string })
  const [stray, far] = [Buffer.from('na\xefve\n', 'latin1'), `${'x'.repeat(70_000)}\n`]
  for (const word of ['crème\n', 'it’s\n', 'Łukasz\n', '東京\n']) {
    for (const parts of [
      [word, stray],
      [stray, word],
      [word, far, stray],
      [stray, far, word],
    ]) {
      const file = csv(t, Buffer.concat(['name\n', ...parts].map((part) => Buffer.from(part))))
      for (const encoding of [undefined, 'utf-8']) {
        const { message } = await refusal(t, store.importCsv(file, { keys: 'next', encoding }))
        t.regex(message, /like UTF-8, but has a stray byte/)
        t.notRegex(message, /1252/)
      }
    }
  }
})
