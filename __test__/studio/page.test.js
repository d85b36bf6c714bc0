// The built page in Chromium, under its content security policy, against a real database.
import { readFileSync } from 'node:fs'
import ava from 'ava'
import { Entity, open, t as s } from 'pulka'
import { closedDatabase } from '../cli/support.js'
import { executablePath, launch } from '../electron/browser.js'
import { folder } from '../support/database.js'
import { Author, Book, Chapter, fillLibrary, Genre, library, MARKUP, Sample, sample } from './model.js'
import { becomes, reusedStudio, sharedStudio, startStudio } from './support.js'

const test = executablePath ? ava.serial : ava.serial.skip
const [reading, writing] = [reusedStudio(ava), reusedStudio(ava, ['--write'])]
let browser

ava.before(async () => {
  if (executablePath) browser = await launch()
})
ava.after.always(() => browser?.close())

/** Any exception, breach of the policy or request to elsewhere fails the test. */
async function visit(t, url, address = '') {
  const page = await browser.newPage({ viewport: { width: 1200, height: 640 }, reducedMotion: 'reduce' })
  t.teardown(() => page.close())
  page.setDefaultTimeout(20_000)
  page.on('pageerror', (error) => t.fail(error.stack))
  page.on('console', (message) => /Content Security|Trusted/i.test(message.text()) && t.fail(message.text()))
  page.on('request', (request) => request.url().startsWith(url) || t.fail(request.url()))
  await page.goto(url + address)
  const texts = (selector) => page.locator(selector).allTextContents()
  return {
    page,
    shows: (selector, expected) => becomes(t, () => texts(selector), expected),
    column: (at, expected) => becomes(t, () => texts(`[data-column="${at}"]`), expected),
    button: (name) => page.getByRole('button', { name, exact: true }),
    async press(...keys) {
      for (const key of keys) await page.keyboard.press(key)
    },
  }
}

test('the keyboard finds a store, sorts, filters, searches and follows a reference, and Back retraces it', async (t) => {
  const { url } = await reading()
  const { page, shows, column, press, button } = await visit(t, url)
  await shows('nav .count', ['2', '1', '3', '2', '2', '1', '1', '2'])
  await press('Control+k', 'b', 'o', 'Enter')
  await column(1, ['White Fang', 'The Call of the Wild', 'Gösta Berling'])
  t.is(await button('Add').count(), 0)
  await press('ArrowRight', 's')
  await column(0, ['3', '2', '1'])
  await press('f')
  await page.getByLabel('Field').selectOption('pages')
  await page.getByLabel('Operator').selectOption('lt')
  await press('Tab', 'Tab', '3', '0', '0', 'Enter')
  await column(0, ['2', '1'])
  await press('/', 'f', 'a', 'n', 'Enter')
  await column(0, ['1'])
  await press('End', 'ArrowLeft', 'Enter')
  await shows('.panel h2', ['Jack London'])

  await page.reload()
  await shows('.panel h2', ['Jack London'])
  await column(0, ['1'])
  await page.getByRole('link', { name: 'Selma Lagerlöf' }).press('Enter')
  await shows('.panel h2', ['Selma Lagerlöf'])
  for (let step = 0; step < 3; step++) await page.goBack()
  await column(0, ['2', '1'])
  await shows('.panel h2', [])
  await press('/', 'x', 'y', 'z')
  await shows('.blank h2', ['Nothing matches'])
})

test('every type is shown exactly, and stored text stays text', async (t) => {
  class Odd extends Entity(MARKUP, { id: s.string, [MARKUP]: s.enum([MARKUP]) }) {}
  const { url } = await sharedStudio(t, [], { entities: [Sample, Odd] }, (db) => {
    db.store(Sample).save(sample)
    db.store(Odd).save({ id: MARKUP, [MARKUP]: MARKUP })
  })
  const { page, shows, column } = await visit(t, url, '#/store/sample')
  await page.locator('[data-column="0"]').click()
  await page.reload()
  const shown = {
    id: '("a/b?c#d", -9223372036854775808)',
    text: `${MARKUP}\nsecond line \\u202egnp.exe`,
    huge: '340282366920938463463374607431768211455',
    single: '0.1',
    doubles: '[NaN, -0, -Infinity, 0.30000000000000004]',
    when: '2024-05-17 09:30:00.123 UTC',
    token: sample.token,
    maybe: 'null',
    payment: 'card1 fieldnumber18446744073709551615',
    scores: '2 entries__proto__1x-2',
    tags: '{"a", "b"}',
  }
  for (const [field, text] of Object.entries(shown)) {
    // A date is followed by the same moment in the machine's own time zone.
    await becomes(
      t,
      async () => (await page.locator(`[data-field="${field}"] .field-value`).textContent()).slice(0, text.length),
      text,
    )
  }
  t.regex(await page.locator('.dump').textContent(), /^0000 {2}00 01 fe ff /)
  await page.getByRole('link', { name: MARKUP }).click()
  await column(1, [MARKUP])
  await shows('h1', [MARKUP])
  await page.getByRole('link', { name: 'Model' }).click()
  await shows('.box strong', [MARKUP, 'sample'])
  t.is(await page.locator('main img').count(), 0)
})

test("the totals are those of the cursor's column under the conditions, and follow the app's writes", async (t) => {
  const { url, db } = await reading()
  const where = encodeURIComponent(JSON.stringify([[['authorId'], 'equals', '1']]))
  const { page, shows, press } = await visit(t, url, `#/store/book?where=${where}`)
  await shows('.totals dl > div', ['Least1', 'Greatest2'])
  await press('ArrowRight', 'ArrowRight')
  await shows('.totals dl > div', ['Sum530', 'Least232', 'Greatest298'])
  db.store(Book).update(3, { authorId: 1 })
  await shows('.totals dl > div', ['Sum930', 'Least232', 'Greatest400'])
  await page.getByRole('columnheader', { name: 'title' }).getByRole('button').click()
  await shows('.totals dd', ['Gösta Berling', 'White Fang'])
  await page.getByLabel('Column to total').selectOption('genreId')
  await shows('.totals dd', ['adventure', 'adventure'])
  await page.getByLabel('Search', { exact: true }).fill('gosta')
  await shows('.totals p', ['No values'])
})

test('what a search matched is marked in the grid and in the entity, and stays text', async (t) => {
  const fields = { id: s.u32, body: s.string, tags: s.vec(s.string), data: s.json }
  class Plain extends Entity('plain', fields) {}
  class Stemmed extends Entity('stemmed', fields, {
    indexes: { text: { search: ['body', 'tags'], language: 'english' } },
  }) {}
  const { url, db } = await sharedStudio(t, [], { entities: [Plain, Stemmed] }, (db) => {
    for (const entity of [Plain, Stemmed]) {
      db.store(entity).saveMany([
        { id: 1, body: `🛷 Straße\x01 ${MARKUP}`, tags: ['a', 'Cafe\u0301 trips'], data: { trip: 1 } },
        { id: 2, body: `${'Snow. '.repeat(100)}Then a trip, a strip`, tags: [], data: null },
      ])
    }
  })
  const { page, shows, column } = await visit(t, url, '#/store/stemmed?search=trips&sort=[["id","desc"]]')
  await shows('.grid mark', ['trip', 'trips'])
  // A match that is far into a text is brought into view.
  await shows('[data-row="0"] [data-column="1"]', ['…Then a trip, a strip'])
  db.store(Stemmed).update(2, { body: 'Tripping' })
  await shows('.grid mark', ['Tripping', 'trips'])

  await page.getByRole('link', { name: 'plain' }).click()
  const search = (text) => page.getByLabel('Search', { exact: true }).fill(text)
  await search('TRIP')
  await shows('.grid mark', ['trip', 'trip', 'trip', 'trip'])
  await search('1 strasse café <img src=x "trip"')
  const marks = ['1', 'Straße', '<img', 'src=x', 'Cafe\u0301', '"trip"', '1']
  await shows('.grid mark', marks)
  await column(1, [`🛷 Straße\\u0001 ${MARKUP}`])
  await page.locator('[data-column="0"]').click()
  await shows('.panel mark', marks)
  await shows('[data-field="data"] .block', ['{\n  "trip": 1\n}'])
  t.is(await page.locator('main img').count(), 0)
  await search('')
  await shows('mark', [])
})

test('a grid that is taller than a browser allows reaches every row, and keeps its place', async (t) => {
  class Tick extends Entity('tick', { id: s.u32 }) {}
  const ticks = Array.from({ length: 200_000 }, (_, at) => ({ id: at + 1 }))
  const { url } = await sharedStudio(t, [], { entities: [Tick], layout: 'packed' }, (db) =>
    db.store(Tick).saveMany(ticks),
  )
  const { page, shows, press } = await visit(t, url, '#/store/tick')
  const [first, last] = [':first-child', ':last-child'].map((end) => `.grid-row${end} [data-column]`)
  await shows(first, ['1'])
  t.true((await page.locator('.grid-row').count()) < 25)
  t.true((await page.locator('.grid').evaluate((grid) => grid.scrollHeight)) < ticks.length * 32)
  await page.locator('.grid').evaluate((grid) => grid.scrollTo(0, grid.scrollHeight))
  await shows(last, ['200000'])
  await press('g', ...'123456', 'Enter')
  await shows(first, ['123456'])
  // The wheel moves by its own pixels, whatever the scroll bar stands for.
  await page.mouse.move(600, 300)
  await page.mouse.wheel(0, 100 * 32)
  await shows(first, ['123556'])
  await page.waitForURL(/row=123556/)
  await page.reload()
  await shows(first, ['123556'])
  await page.getByRole('link', { name: 'Overview' }).click()
  await page.goBack()
  await shows(first, ['123556'])
  await press('s', 's')
  await shows(first, ['200000'])
  await press('Control+End')
  await shows(last, ['1'])
})

test('the page follows the app, and says when the app or the studio has ended', async (t) => {
  const { db, path, url, stop } = await sharedStudio(t)
  const { page, shows, column } = await visit(t, url, '#/store/genre?entity=genre&key=saga')
  await column(0, ['adventure', 'saga'])
  db.store(Genre).save({ id: 'poetry' })
  db.link(Genre.ref('saga'), Author.ref(2))
  await column(0, ['adventure', 'poetry', 'saga'])
  await shows('[aria-current] .count', ['3'])
  await shows('.group .label', ['Selma Lagerlöf'])
  await db.close()
  await shows('main > .callout strong', ['The app has closed the database.'])
  await column(0, ['adventure', 'poetry', 'saga'])

  // It comes back with another field.
  class Wider extends Entity('genre', { id: s.string, shelf: s.u8.default(7) }) {}
  const again = await open(path, { entities: [Wider], share: true })
  t.teardown(() => again.close())
  again.store(Wider).remove('saga')
  await column(0, ['adventure', 'poetry'])
  await column(1, ['7', '7'])
  await shows('.panel .blank h2', ['There is no such entity'])
  await stop()
  await shows('main > .callout strong', ['The studio has ended.'])
  t.is(await page.locator('.connection').textContent(), 'Disconnected')
})

test("a form shows the app's errors beside the field, saves only what was touched, and undoes", async (t) => {
  const { db, url } = await writing()
  const { page, shows, column, press, button } = await visit(t, url, '#/store/book?entity=book&key=1')
  const books = db.store(Book)
  await shows('.panel h2', ['White Fang'])
  await press('e')
  await page.getByLabel('pages').fill('0')
  await press('Enter')
  await shows('[data-field="pages"] .issue', ['Expected at least 1, got 0'])
  books.update(1, { title: 'Fang' })
  await page.getByLabel('pages').fill('99')
  await button('Choose from author').click()
  await page.getByRole('button', { name: 'Selma' }).click()
  await button('genreId is null').click()
  // Opening another entity would lose the changes, so the page asks.
  const [question] = await Promise.all([
    page.waitForEvent('dialog').then(async (dialog) => dialog.dismiss().then(() => dialog.message())),
    page.getByText('Gösta Berling').click(),
  ])
  t.regex(question, /not saved/)
  await page.getByLabel('pages').focus()
  await press('Control+Enter')
  await shows('.notice span', ['Edited book 1'])
  t.like(books.get(1), { title: 'Fang', pages: 99, authorId: 2, genreId: null })
  await press('Control+z')
  await shows('.notice span', ['Undone: Edited book 1'])
  t.like(books.get(1), { title: 'Fang', pages: 298, authorId: 1, genreId: 'adventure' })

  await button('Add to chapter').click()
  await page.getByLabel('title').fill('The Hunger Cry')
  await press('Enter')
  await shows('.panel h2', ['The Hunger Cry'])
  t.is(db.children(Book.ref(1), Chapter).length, 3)
  await press('Escape', 'Control+Home', 'Home', 'ArrowRight', 'F2')
  await page.getByRole('dialog').getByLabel('title').fill('White')
  await press('Enter')
  await column(1, ['White', 'The Call of the Wild', 'Gösta Berling'])
})

test('a form of every type changes the parts that were touched, and on a closed database says what it cannot check', async (t) => {
  const path = await closedDatabase(t, library, fillLibrary)
  const { url, stop } = await startStudio(t, path, ['--write'])
  const { page, shows, button } = await visit(t, url, '#/store/sample')
  await page.locator('[data-column="0"]').click()
  await button('Edit').click()
  t.regex(
    await page.locator('.form > .callout').textContent(),
    /The app is not running, so its own checks and defaults cannot apply/,
  )
  await page.getByLabel('text', { exact: true }).press('Control+End')
  await page.keyboard.type('!')
  await page.getByLabel('address.city').fill('Oslo')
  await page.getByLabel('payment', { exact: true }).selectOption('cash')
  await button('Remove tags[0]').click()
  await button('Add to doubles').click()
  await page.getByLabel('doubles[4]', { exact: true }).fill('1e3')
  await button('Save').click()
  await page.locator('.notice').waitFor()
  await shows('.form', [])
  await stop()
  const db = await open(path, library)
  t.teardown(() => db.close())
  const changes = {
    text: `${sample.text}!`,
    address: { city: 'Oslo', zip: 9008 },
    payment: { type: 'cash', value: null },
    tags: new Set(['b']),
    doubles: [...sample.doubles, 1000],
  }
  t.deepEqual({ ...db.store(Sample).get(sample.id) }, { ...sample, ...changes })
})

test('a removal shows its cascade first, and links are made and removed', async (t) => {
  const { db, url } = await writing()
  const { page, shows, column, press, button } = await visit(t, url, '#/store/author')
  await column(0, ['1', '2'])
  await press('ArrowDown', 'Delete')
  await shows('dialog .group strong', ['loan'])
  t.true(await button('Remove').isDisabled())
  await press('Escape', 'ArrowUp', 'Space', 'Delete')
  await shows('dialog .callout', ['The removal cascades to 5 more entities.'])
  t.is(db.store(Author).count(), 2)
  await button('Remove 6 entities').click()
  await column(0, ['2'])
  await page.locator('.notice').getByRole('button', { name: 'Undo' }).click()
  await column(0, ['1', '2'])

  await page.getByText('Jack London').click()
  await button('Link').click()
  await page.getByLabel('To an entity of').selectOption('genre')
  await page.getByLabel('Name of the link').fill('likes')
  await button('saga').click()
  await page.getByRole('dialog').getByRole('button', { name: 'Link', exact: true }).click()
  await button('Unlink genre saga').waitFor()
  t.true(db.isLinked(Author.ref(1), Genre.ref('saga'), { name: 'likes' }))
  await button('Unlink genre saga').click()
  await becomes(t, () => db.isLinked(Author.ref(1), Genre.ref('saga')), false)
})

test('the model, the space, a tree, an export, verify and both themes', async (t) => {
  const { url } = await reading()
  const { page, shows, column, press, button } = await visit(t, url)
  await button('Verify').click()
  await shows('dialog .callout strong', ['No problems.'])
  await press('Escape')
  await page.getByRole('link', { name: 'Model' }).click()
  await shows('.edge.sibling', ['author has a sibling in bio. Removing from author cascades.'])
  t.deepEqual([await page.locator('.box').count(), await page.locator('.edge').count()], [7, 5])
  await page.getByRole('link', { name: 'Space' }).click()
  await page.getByRole('cell', { name: 'byName index' }).waitFor()
  await page.locator('nav').getByRole('link', { name: 'settings' }).click()
  await column(1, ['0x010203', 'dark'])
  await page.locator('nav').getByRole('link', { name: 'bio' }).click()
  await button('Export').click()
  const [download] = await Promise.all([page.waitForEvent('download'), page.getByRole('link', { name: 'CSV' }).click()])
  t.deepEqual(
    [download.suggestedFilename(), readFileSync(await download.path(), 'utf8')],
    ['bio.csv', "\ufeffid,text\r\n1,'=1+1\r\n"],
  )

  const isDark = () =>
    page.evaluate(() => Number(/\d+/.exec(getComputedStyle(document.documentElement).backgroundColor)) < 128)
  t.false(await isDark())
  await page.emulateMedia({ colorScheme: 'dark' })
  t.true(await isDark())
  await button('Theme: system').click()
  await page.reload()
  await button('Theme: light').waitFor()
  t.false(await isDark())
})

test("nothing of an encrypted database gets into the browser's history, and Back still works", async (t) => {
  const encryptionKey = Buffer.alloc(32, 1)
  const Secret = Entity('hidden', { id: s.string, scan: s.bytes })
  const path = folder(t)
  const db = await open(path, { entities: [Secret], encryptionKey })
  db.store(Secret).saveMany(['hidden-one', 'hidden-two'].map((id) => ({ id, scan: Uint8Array.of(1, 2) })))
  await db.close()
  const { url } = await startStudio(t, path, [], { env: { PULKA_KEY: encryptionKey.toString('hex') } })
  const { page, shows, column, press, button } = await visit(t, url)
  const seen = []
  page.on('framenavigated', (frame) => seen.push(frame.url()))
  await page.locator('nav a', { hasText: 'hidden' }).click()
  await column(0, ['hidden-one', 'hidden-two'])
  await press('/', ...'hidden-two', 'Enter')
  await column(0, ['hidden-two'])
  await press('Enter')
  await shows('.panel h3', ['Fields', 'Relations'])
  const [download] = await Promise.all([page.waitForEvent('download'), button('Download').click()])
  t.deepEqual([...readFileSync(await download.path())], [1, 2])
  const links = await page.locator('a').evaluateAll((all) => all.map(({ href }) => href))
  t.true(seen.length >= 3)
  t.notRegex([...seen, ...links, await page.title(), download.url(), download.suggestedFilename()].join(), /hidden/)
  await page.goBack()
  await shows('.panel h3', [])
  await column(0, ['hidden-two'])
})
