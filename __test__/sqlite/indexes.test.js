import { fails } from '../support/database.js'
import { converted, projectWith, test } from './support.js'

test('NOCASE is kept, unless the column is a key or its rows would clash', async (t) => {
  const cwd = projectWith(
    t,
    `CREATE TABLE tag (name TEXT PRIMARY KEY COLLATE NOCASE);
    CREATE TABLE book (id INTEGER PRIMARY KEY, title TEXT /* COLLATE RTRIM, */ collate "nocase", code TEXT, shelf TEXT,
      accent TEXT COLLATE NOCASE UNIQUE, exact TEXT CHECK (exact COLLATE NOCASE != 'x'), tag TEXT COLLATE NOCASE REFERENCES tag);
    CREATE UNIQUE INDEX one_code ON book (code COLLATE NOCASE);
    CREATE INDEX sorted ON book (shelf COLLATE NOCASE);
    CREATE TABLE word (id INTEGER PRIMARY KEY, text TEXT COLLATE NOCASE UNIQUE);
    INSERT INTO word VALUES (1, 'Straße'), (2, 'STRASSE');
    INSERT INTO tag VALUES ('Poems');
    INSERT INTO book VALUES (1, 'Snow', 'Ab', 'Top', 'É', 'Q', 'POEMS'), (2, 'ice', NULL, NULL, 'é', NULL, NULL);`,
  )
  const { db, rows, notes, Book, Tag, Word } = await converted(t, cwd)
  const books = db.store(Book)
  const count = (condition) => books.query().where(condition).count()
  t.deepEqual([{ title: 'SNOW' }, { tag: 'poems' }, { shelf: 'top' }, { exact: 'q' }].map(count), [1, 1, 0, 0])
  t.is(books.query().orderBy({ title: 'asc' }).first().title, 'ice')
  fails(t, 'UNIQUE_VIOLATION', () => books.saveNext({ code: 'aB' }))
  fails(t, 'UNIQUE_VIOLATION', () => books.saveNext({ accent: 'é' }))
  fails(t, 'INTEGRITY', () => db.store(Tag).remove('Poems'))
  t.is(rows(Word).length, 2)
  for (const message of [/"name" of "tag".*key/, /"shelf" of "book"/, /"accent".*clash/, /"text".*clash/]) {
    t.regex(notes('collation'), message)
  }
  t.regex(notes('foreignKey'), /"tag" of "book" takes the spelling of the key that it refers to, in 1 row/)
})

test('an index gives way where the converted rows do not fit it, and every row stays', async (t) => {
  const cwd = projectWith(
    t,
    `CREATE TABLE tag (name TEXT PRIMARY KEY COLLATE NOCASE); INSERT INTO tag VALUES ('a');
    CREATE TABLE item (id INTEGER PRIMARY KEY, tag TEXT UNIQUE REFERENCES tag, grows TEXT COLLATE NOCASE UNIQUE, zeros BLOB UNIQUE);
    INSERT INTO item VALUES (1, 'a', '${'İ'.repeat(1500)}', zeroblob(3000)), (2, 'A', 'b', NULL);`,
  )
  const { db, notes, Item } = await converted(t, cwd)
  t.is(db.store(Item).query().where({ tag: 'a' }).count(), 2)
  fails(t, 'UNIQUE_VIOLATION', () => db.store(Item).saveNext({ grows: 'b' }))
  t.regex(notes('collation'), /NOCASE of "grows" is left out.*too long/)
  t.regex(notes('index'), /"byTag" of "item". So it is not unique/)
  t.regex(notes('index'), /"byZeros" of "item". So it is left out/)
})

test('a partial index stays unique if it skips only rows with a null', async (t) => {
  const conditions = {
    'a IS NOT NULL': true,
    '("a" IS NOT NULL AND [b] NOTNULL)': true,
    'NOT (`A` IS NULL)': true,
    'a NOT NULL AND always IS NOT NULL': true,
    'other > 0 OR (b) is not null': true,
    'other IS NOT NULL': false,
    'a IS NOT NULL AND other IS NULL': false,
    'NOT (a IS NOT NULL)': false,
    "a IS NOT NULL AND a != ''": false,
    'CASE WHEN other OR a NOT NULL OR other THEN 0 END': false,
  }
  const tables = Object.keys(conditions).map(
    (condition, at) => `CREATE TABLE t${at} (id INTEGER PRIMARY KEY, a TEXT, b TEXT, other INT, always INT NOT NULL);
      CREATE UNIQUE INDEX i${at} ON t${at} (a, b) WHERE ${condition.replace(/^a /, `t${at}.a `)};`,
  )
  const { db, notes, entities } = await converted(t, projectWith(t, tables.join('')))
  for (const [at, [condition, isUnique]] of Object.entries(conditions).entries()) {
    const save = (a) => db.store(entities[at]).saveNext({ a, b: 'b', always: 1 })
    for (const a of [null, null, 'a']) save(a)
    if (isUnique) fails(t, 'UNIQUE_VIOLATION', () => save('a'))
    else save('a')
    t.is(notes('index').includes(`"i${at}"`), !isUnique, condition)
  }
})

test("the app's own collations and functions stop nothing, and change no value", async (t) => {
  // No driver can add a collation, so NOCASE sorts the rows and is then renamed. It puts 'a' before 'B'.
  const names = Array.from({ length: 400 }, (_, at) => `${at % 2 ? 'B' : 'a'} name that fills a page ${at}`)
  const cwd = projectWith(
    t,
    `CREATE TABLE tag (name TEXT PRIMARY KEY COLLATE NOCASE) WITHOUT ROWID;
    CREATE TABLE deck (name TEXT UNIQUE ON CONFLICT FAIL, loud AS (shout(name)), UNIQUE (loud), PRIMARY KEY (name COLLATE NOCASE));
    CREATE TABLE card (id INTEGER PRIMARY KEY, tag TEXT REFERENCES tag, deck TEXT REFERENCES deck,
      loud TEXT AS (shout(tag)), louder AS (loud || '!'), kept TEXT AS (shout(tag)) STORED, CHECK (shout(tag) != ''));
    CREATE INDEX by_tag ON card (tag COLLATE NOCASE);
    CREATE INDEX by_loud ON card (loud);
    INSERT INTO tag VALUES ${names.map((name) => `('${name}')`)};
    INSERT INTO deck SELECT name FROM tag;
    INSERT INTO card (tag, deck) SELECT name, name FROM tag;
    PRAGMA writable_schema = ON;
    UPDATE sqlite_master SET sql = replace(sql, 'NOCASE', '"app case"');`,
  )
  const { rows, notes, report, Tag, Card } = await converted(t, cwd)
  t.like(report, { stores: { tag: 400, deck: 400, card: 400 }, relations: 2 })
  t.deepEqual(
    rows(Tag).map(({ name }) => name),
    names.toSorted(),
  )
  t.deepEqual(rows(Card)[0], { id: 1, tag: names[0], deck: names[0], kept: names[0].toUpperCase() })
  t.regex(notes('collation'), /"name" of "tag" loses the collation APP CASE/)
  t.regex(notes('generated'), /"loud" of "card" is left out.*shout.*\n.*"louder"/)
  t.regex(notes('index'), /index on "loud" of "card" is left out/)
})
