import { open, reference } from 'pulka'
import { converted, projectWith, test } from './support.js'

const moment = new Date('2024-05-17T09:30:00Z')
const [seconds, milliseconds] = [1715938200, 1715938200000]

/** Each column has the SQL of two values, and then what they are read as. Without those, they stay as they are. */
async function checkColumns(t, columns) {
  const values = (at) => Object.values(columns).map((column) => column[at])
  const cwd = projectWith(
    t,
    `CREATE TABLE item (id INTEGER PRIMARY KEY, ${Object.keys(columns)});
    INSERT INTO item VALUES (1, ${values(0)}), (2, ${values(1)});`,
  )
  const result = await converted(t, cwd)
  const expected = (at) =>
    Object.entries(columns).map(([declared, column]) => [declared.split(' ')[0], column.at(at - 2)])
  t.deepEqual(
    result.rows(result.Item),
    [0, 1].map((at) => ({ id: at + 1, ...Object.fromEntries(expected(at)) })),
  )
  return result
}

test('a type follows the declaration, whatever the name and the values suggest', async (t) => {
  const { db, Item, report } = await checkColumns(t, {
    'ok BOOLEAN': [1, 1, true, true],
    'checked INTEGER CHECK ("checked" IN (0, 1))': [0, 1, false, true],
    'is_done INTEGER': [0, 1],
    'created_at INTEGER': [seconds, seconds],
    'wide BIGINT': [1, 2, 1n, 2n],
    'big INTEGER': ['9223372036854775807', -1, 2n ** 63n - 1n, -1n],
    'price NUMERIC': [2, 3],
    'title VARCHAR(40)': ["'2024-05-17'", "'2024-05-18'", '2024-05-17', '2024-05-18'],
    untyped: ["'2024-05-17'", "'2024-05-18'", '2024-05-17', '2024-05-18'],
    'at DATETIME': ["'2024-05-17 09:30:00'", "'2024-05-17T11:30:00+02:00'", moment, moment],
    'data BLOB': ["x'00ff'", "x''", new Uint8Array([0, 255]), new Uint8Array()],
    'unused INTEGER': ['NULL', 'NULL', null, null],
  })
  const changes = { is_done: 2, price: 0.5, title: 'Ideas', unused: milliseconds }
  t.like(db.store(Item).update(1, changes), changes)
  t.deepEqual(
    report.notes.map(({ kind }) => kind),
    ['check'],
  )
})

test('values that contradict the declaration decide the type, and none is lost', async (t) => {
  const { notes } = await checkColumns(t, {
    'odd BOOLEAN': [1, 2],
    'half INTEGER': [1, 0.5],
    'vague DATE': ["'2024-05-17'", "'soon'", '2024-05-17', 'soon'],
    'updated_at INTEGER': ["'2024-05-17 09:30:00'", seconds, moment, moment],
    'nul TEXT': ["'a' || char(0) || 'b'", "'é'", 'a\0b', 'é'],
    'latin TEXT': ["CAST(x'e9' AS TEXT)", "'a'", new Uint8Array([0xe9]), new Uint8Array([97])],
    'mixed INTEGER': [1, "'o' || char(0) || 'ne'", 1, 'o\0ne'],
    wild: [
      '9007199254740993',
      "x'01'",
      { type: 'integer', value: 2n ** 53n + 1n },
      { type: 'blob', value: new Uint8Array([1]) },
    ],
  })
  t.regex(notes('type'), /"vague" of "item".*no date/)
})

test('a number becomes a date only where its unit and its epoch are plain', async (t) => {
  const { notes } = await checkColumns(t, {
    'seconds TIMESTAMP': [seconds, 0, moment, new Date(0)],
    'born DATETIME': [-86400000000, milliseconds, new Date(-86400000000), moment],
    'julian DATETIME': ["julianday('2024-05-17 09:30')", 'NULL', moment, null],
    'prisma DATETIME': ["'2024-05-17 09:30:00'", milliseconds, moment, moment],
    'micro TIMESTAMP': [milliseconds * 1000 + 1, 0],
    'day DATE': [20240517, 20240518],
    'hour DATETIME': [2024051709, 2024051710],
    'minute DATETIME': [202405170930, 202405170931],
    'second DATETIME': [20240517093000, 0],
    'apple TIMESTAMP': [737631000.5, 1100000000],
    'spreadsheet DATE': [45429.5, 45430],
    'year_one DATETIME': [63851535000, 63851535001],
    'days_and_seconds DATETIME': [2460447.5, seconds],
    'two_units DATETIME': [seconds, milliseconds],
  })
  t.regex(notes('type'), /"seconds" of "item" is a date, and its numbers are read as seconds/)
  t.regex(notes('type'), /"two_units" of "item" keeps its values.*no one plain unit/)
})

test("Core Data's times count from 2001, and keys within one millisecond stay as they are", async (t) => {
  const times = ['2024-05-17 09:30:00.000400', '2024-05-17 09:30:00.000600']
  const cwd = projectWith(
    t,
    `CREATE TABLE ZNOTE (Z_PK INTEGER PRIMARY KEY, Z_ENT INTEGER, ZDUE TIMESTAMP, ZUNIX TIMESTAMP, ZSCRIPT TIMESTAMP);
    INSERT INTO ZNOTE VALUES (1, 1, 737631000, ${seconds}, ${milliseconds}), (2, 1, 1104537600, NULL, NULL);
    CREATE TABLE reading (at DATETIME PRIMARY KEY, other DATETIME UNIQUE, spelled DATE UNIQUE);
    INSERT INTO reading VALUES ('${times[0]}', ${seconds}.0001, '2024-05-17'), ('${times[1]}', ${seconds}.0002, '2024-05-17 00:00');
    CREATE TABLE daily (day DATE PRIMARY KEY); INSERT INTO daily VALUES ('2024-05-17'), ('2024-05-18');`,
  )
  const { db, rows, Znote, Reading, Daily } = await converted(t, cwd)
  t.like(rows(Znote), [{ ZDUE: moment, ZUNIX: seconds, ZSCRIPT: milliseconds }, { ZDUE: new Date('2036-01-02') }])
  t.deepEqual(rows(Reading), [
    { at: times[0], other: 1715938200.0001, spelled: '2024-05-17' },
    { at: times[1], other: 1715938200.0002, spelled: '2024-05-17 00:00' },
  ])
  t.true(db.store(Daily).has(new Date('2024-05-18')))
})

test('a foreign key has the type of its target, also where it is no relation yet', async (t) => {
  const cwd = projectWith(
    t,
    `CREATE TABLE owner (id INTEGER PRIMARY KEY, code BIGINT UNIQUE);
    CREATE TABLE pet (id INTEGER PRIMARY KEY, wide BIGINT REFERENCES owner, spelled TEXT REFERENCES owner,
      code INT REFERENCES owner (code), broken TEXT REFERENCES owner);
    INSERT INTO owner VALUES (1, 5);
    INSERT INTO pet VALUES (1, 1, '1', 5, '1'), (2, 7, '7', NULL, 'nobody');`,
  )
  const { db, rows, notes, entities, Owner, Pet } = await converted(t, cwd)
  t.deepEqual(rows(Pet)[0], { id: 1, wide: 1, spelled: 1, code: 5n, broken: '1' })
  t.regex(notes('type'), /"broken" of "pet" has a value that the type of "id" in "owner" cannot hold/)
  db.store(Pet).remove(2)
  const relations = ['wide', 'spelled'].map((field) => reference(Pet, field, Owner))
  const mended = await open(db.path, { entities, relations })
  t.is(mended.related(Owner.ref(1), Pet).length, 1)
  await mended.close()
})

for (const encoding of ['UTF-16le', 'UTF-16be']) {
  test(`text in ${encoding} keeps a NUL, a byte order mark and a lone surrogate`, async (t) => {
    const lone = Buffer.from('\ud83dx', 'utf16le')
    if (encoding === 'UTF-16be') lone.swap16()
    const cwd = projectWith(
      t,
      `PRAGMA encoding = '${encoding}';
      CREATE TABLE item (id TEXT PRIMARY KEY, cut TEXT, filled TEXT DEFAULT ('é' || char(0)));
      INSERT INTO item VALUES (char(65279, 97, 0, 128512), CAST(unhex('${lone.toString('hex')}') AS TEXT), 'ü');`,
    )
    const { db, rows, Item } = await converted(t, cwd)
    t.deepEqual(rows(Item), [{ id: '\ufeffa\0😀', cut: new Uint8Array(lone), filled: 'ü' }])
    t.is(db.store(Item).insert({ id: '' }).filled, 'é\0')
  })
}
