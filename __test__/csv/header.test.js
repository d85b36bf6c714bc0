import test from 'ava'
import { t as s } from 'pulka'
import { fileWith, plain, storeOf } from '../json/support.js'
import { failsAsync } from '../support/database.js'
import { warningsOf, warnsOnce } from '../support/warnings.js'

const csv = (t, content) => fileWith(t, content, 'data.csv')
const refusal = (t, promise) => failsAsync(t, 'INVALID_VALUE', promise)

/** What `pick` makes of each record that `map` gets. */
async function picked(t, content, pick, options) {
  const [store, seen] = [await storeOf(t, { deposit: s.option(s.f64), transfer: s.option(s.f64) }), []]
  await store.importCsv(csv(t, content), { ...options, map: (record) => void seen.push(pick(record)) })
  return seen
}
const byHeading = ({ Text }) => Text
const byPosition = (record) => Object.values(record)[1]

const HEAD = 'Date;Text;Sum\n'
const BODY = '01.03.2024;Rent;-700,00\n02.03.2024;Pay;2.100,00\n04.03.2024;Tea;-2,40\n'
const TEXTS = ['Rent', 'Pay', 'Tea']
const ending = (end) => BODY.replaceAll('\n', `${end}\n`)

const found = {
  'rows that end in delimiters': HEAD + ending(';;'),
  'rows of several lengths': `${HEAD}${BODY.replace('-700,00', '-700,00;;;').replace(';-2,40', '')}`,
  'a header that ends in a delimiter': `Date;Text;Sum;\n${BODY}`,
  'rows without their last columns': `Date;Text;Sum;Note;Ref;Fee;Rate;Code\n${BODY}`,
  'a column without a heading': `;Text;Sum\n${BODY}`,
  'labels with colons': `Holder:;Ada;\nIBAN:;NO93 8601 1117 947;\n${HEAD}${BODY}`,
  'labels without colons': `Holder;Ada\nBalance;1,00\nPeriod;01.03.2024\n${HEAD}${BODY}`,
  'labels as wide as the table': `Holder;Ada;Lovelace\nFrom;01.03.2024;31.03.2024\n\n${HEAD}${BODY}`,
  'labels wider than the table': `Holder:;Ada;Kind:;Giro;Currency:;EUR\n${HEAD}${BODY}`,
  'a title of more cells than the table': `Statement;Ada;Giro;EUR\n\n${HEAD}${BODY}`,
  'many labels': `Holder;Ada\n${'Limit;500\n'.repeat(20)}\n${HEAD}${BODY}`,
  'labels above a table of two columns': 'Holder;Ada\nAccount;12\n\nText;Sum\nRent;1\nPay;2\nTea;3\n',
  'an address with commas': `Bank, Oslo\nLovelace, Ada\nMain Street, North\n${HEAD}${BODY}`,
  'a comma in a heading': `Date;Text;Sum, EUR\n${BODY}`,
  'a summary above': `Total;;Amount\nIn;;2.100,00\nOut;;702,40\n\n${HEAD}${BODY}`,
  'a wider table of the account above': `Number;Holder;Kind;Currency;Balance\n12;Ada;Giro;EUR;1,00\n\n${HEAD}${BODY}`,
  'empty lines between all rows': (HEAD + BODY).replaceAll('\n', '\r\r\n'),
  'a first record of only text': HEAD + BODY.replace('01.03.2024;Rent;-700,00', 'pending;Rent;unknown'),
  'a longer first record of only text': HEAD + ending(';').replace('01.03.2024;Rent;-700,00', 'pending;Rent;unknown'),
  'a last record of only text': HEAD + BODY.replace('04.03.2024;Tea;-2,40', 'pending;Tea;unknown'),
  'a record that names fields': `Date;Text;Sum;Kind;Way\n${BODY.replace('00\n04', '00;Deposit;Transfer\n04')}`,
  'a record of only text that names fields': `${HEAD}${BODY.replace('04.03.2024;Tea;-2,40', 'Deposit;Tea;Transfer')}`,
  'years as headings': 'Text,2023,2024\nRent,650,700\nPay,2000,2100\nTea,2,3\n',
  'months as headings': 'Text,2024-01,2024-02\nRent,650,700\nPay,2000,2100\nTea,2,3\n',
  'one year as a heading': 'Text,2024\nRent,700\nPay,2100\nTea,3\n',
  'one day as a heading, below a title': 'Budget\n\nText;31.12.2024\nRent;7,50\nPay;2,10\nTea;3,00\n',
  'sizes as headings': 'Text,36,38\nRent,1,0\nPay,3,4\nTea,0,0\n',
  'a comma in a heading above decimal commas': 'Text;Sum, EUR\nRent;7,50\nPay;2,10\nTea;2,40\n',
  'tabs that pad the cells': 'Date,Text,Sum\n2024-03-01\t,Rent,7\n2024-03-02\t,Pay,2\n2024-03-04\t,Tea,3\n',
  'keys before lists': 'Key,List,Text\n1,10;20,Rent\n2,30;40,Pay\n3,50;60,Tea\n',
  'lists in the cells': 'Text,List\nRent,1;2;3\nPay,4;5;6\nTea,7;8;9\n',
}

for (const [form, content] of Object.entries(found)) {
  test.serial(`the header is found, without a warning, in spite of ${form}`, async (t) => {
    t.deepEqual(await warningsOf(async () => t.deepEqual(await picked(t, content, byHeading), TEXTS)), [])
  })
}

const unsure = {
  'no header': BODY,
  'no header and one record': '4 Mar 2024,Tea, 2.40,,\n',
  'no header and no dates': '7,Rent,$700.00\n8,Pay,"$2,100.00"\n',
  'no header and a gap in the first record': BODY.replace('-700,00', 'n/a'),
  'no header, and only text that repeats': 'debit,Rent,EUR\ndebit,Pay,EUR\ndebit,Tea,EUR\n',
  'no header, and only addresses': 'ada@example.org,Rent\nli@example.org,Pay\n',
  'no header, and decimal commas before text': 'Rent;7,50;\nPay;2,10;a\nTea;2,40;b\nBus;3,00;\n',
  'only a label without a colon': `Holder;Ada;\n\n${BODY}`,
  'only a period': `Period;01.03.2024;31.03.2024\n\n${BODY}`,
  'only a title': `March;;\n${BODY}`,
  'only a title with a comma': `Lovelace, Ada\n${BODY}`,
  'only a title with a comma, and tabs': `Oslo, March\n\n${BODY.replaceAll(';', '\t')}`,
  'only an address with commas, and one record': 'Bank, Oslo\nLovelace, Ada\nMain Street, North\nRent;7,50\n',
  'only a title with a comma, and amounts first': 'Bank, Oslo\n7,50;Rent\n2,10;Pay\n',
  'only a title with a comma, and text with commas': 'Bank, Oslo\n1.3.2024;Rent, March;7\n2.3.2024;Pay, March;2\n',
  'a first record that has a year': 'Rent,2024\nPay,2100\nTea,3\n',
  'only a label': `Holder:;Ada;\n${BODY}`,
  'only a last line of text': `${BODY}End;of;list\n`,
  'a record above the header': `29.02.2024;Bus;-3,00\n${HEAD}${BODY}`,
}

for (const [form, content] of Object.entries(unsure)) {
  test(`a file with ${form} is refused, and loses no record`, async (t) => {
    for (const pick of [byPosition, (record) => record.Text.trim(), (record) => record[7]]) {
      const error = await refusal(t, picked(t, content, pick))
      t.like(error, { option: 'header', record: undefined })
      t.regex(error.message, /Give `header`, with the header's line/)
    }
  })
}

test('a record above a header that names the fields is not skipped', async (t) => {
  const store = await storeOf(t, { name: s.string })
  t.regex((await refusal(t, store.importCsv(csv(t, '1,a\nid,name\n2,b\n')))).message, /line 1 above it/)
})

test('of two lines that could be the header, map shows when the wrong one was taken', async (t) => {
  const content = `Statement;Ada;Giro\n${HEAD}${BODY}`
  t.regex((await refusal(t, picked(t, content, byHeading))).message, /reads "Text", which is on line 2/)
  t.deepEqual(await picked(t, content, byHeading, { header: 2 }), TEXTS)
})

test.serial('a header that nothing confirms is read with a warning, unless its line is given', async (t) => {
  const content = 'Kind,Text\nhome,Rent\nwork,Pay\nfood,Tea\n'
  await warnsOnce(t, 'PULKA_GUESSED_HEADER', /^Line 1 of "data.csv" is read as the header/, async () => {
    t.deepEqual(await picked(t, content, byHeading), TEXTS)
  })
  t.deepEqual(await warningsOf(() => picked(t, content, byHeading, { header: 1 })), [])
})

test.serial('a table that is skipped above the header gets a warning', async (t) => {
  const content = `Due;Sum;Kind\n09.03.2024;1,00;card\n10.03.2024;2,00;card\n\nDate;Text;Sum;Ref\n${BODY}`
  await warnsOnce(t, 'PULKA_GUESSED_HEADER', /line 2, which is skipped/, () => picked(t, content, byHeading))
})

test('a statement without records is no rows', async (t) => {
  t.deepEqual(await picked(t, `Holder:;Ada\nBalance:;1,00\n\n${HEAD}`, byHeading, { delimiter: ';' }), [])
})

test('header gives the line, however far down, and errors count from the top', async (t) => {
  const store = await storeOf(t, { name: s.string })
  const above = `"an open quote\r\n${`${'x, '.repeat(40)}\r\n`.repeat(1500)}`
  t.is(await store.importCsv(csv(t, `${above}id;name\n1;a`), { header: 1502 }), 1)
  t.like(await refusal(t, store.importCsv(csv(t, `${above}id;name\nx;a`), { header: 1502 })), { line: 1503 })
  for (const header of [2, 9]) {
    t.regex((await refusal(t, store.importCsv(csv(t, 'a\n\nid,name'), { header }))).message, /nothing is there/)
  }
})

test('header names the columns of a file that has none, and an empty name leaves one out', async (t) => {
  const store = await storeOf(t, { text: s.string, sum: s.f64 })
  const header = ['', 'Text', 'sum']
  t.is(await store.importCsv(csv(t, BODY), { header, keys: 'next' }), 3)
  t.deepEqual(plain(store)[0], { id: 0, text: 'Rent', sum: -700 })
  t.deepEqual(await picked(t, `sep=;\n${BODY}`, byHeading, { header }), TEXTS)
  t.deepEqual(await picked(t, '1,5\n2,5\n', byHeading, { header: ['Text'] }), ['1,5', '2,5'])
  t.deepEqual(await picked(t, '1, "a, b"\n2, c\n', byHeading, { header: ['', 'Text'] }), ['a, b', 'c'])
  t.is(await store.importCsv(csv(t, ''), { header, keys: 'next' }), 0)
  t.like(await refusal(t, store.importCsv(csv(t, 'x;a;b'), { header, keys: 'next' })), { line: 1, column: 'sum' })
  for (const bad of [0, 1.5, '1', [], [''], [1], null]) await refusal(t, store.importCsv(csv(t, BODY), { header: bad }))
})

test('two equal headings are accepted as long as map reads neither', async (t) => {
  const content = 'Text;Sum;Unit;Left;Unit\nRent;1;EUR;2;USD\n'
  t.deepEqual(await picked(t, content, byHeading), ['Rent'])
  for (const pick of [({ Unit }) => Unit, (record) => ({ ...record })]) {
    t.regex((await refusal(t, picked(t, content, pick))).message, /reads "Unit", which is the heading of two columns/)
  }
})

test('decimal commas are no delimiter when header names the columns or their line', async (t) => {
  const body = 'Rent;7,50\nPay;2,10\nTea;2,40\n'
  t.deepEqual(await picked(t, body, byHeading, { header: ['Text', 'Sum'] }), TEXTS)
  t.deepEqual(await picked(t, `Text;Sum, EUR\n${body}`, byHeading, { header: 1 }), TEXTS)
})

test('once map has confirmed a header that looks like a record, its own errors come through', async (t) => {
  const pick = ({ Text }) => {
    throw new RangeError(Text)
  }
  await t.throwsAsync(picked(t, 'Text,2024\nRent,700\n', pick), { instanceOf: RangeError, message: 'Rent' })
})

test("an apostrophe inside another program's text stays", async (t) => {
  const texts = ["x;'=1", "a\n'-' is a dash", "'tis;=1", "'a';'-b';=1"]
  const content = `Key,Text\n${texts.map((text, at) => `${at},"${text}"\n`).join('')}`
  t.deepEqual(await picked(t, content, byHeading), texts)
})
