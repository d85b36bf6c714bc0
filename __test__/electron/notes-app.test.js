// The example's built page, under its content security policy, against a real database.
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import ava from 'ava'
import { register } from 'tsx/esm/api'
import { buildNotes } from '../../examples/electron-notes/build.js'
import { folder } from '../support/database.js'
import { executablePath, launch, openWindow } from './browser.js'

register()
const { openNotes, serveNotes } = await import('../../examples/electron-notes/main/database.ts')
const { Note, Notebook, Tag } = await import('../../examples/electron-notes/model.ts')

const test = executablePath ? ava.serial : ava.serial.skip
const built = mkdtempSync(join(tmpdir(), 'pulka-notes-'))
let browser

ava.before(async () => {
  await buildNotes(built)
  if (executablePath) browser = await launch()
})
ava.after.always(async () => {
  await browser?.close()
  rmSync(built, { recursive: true })
})

async function startApp(t) {
  const db = await openNotes(join(folder(t), 'pulka'))
  t.teardown(() => db.close())
  const url = pathToFileURL(join(built, 'index.html')).href
  async function newWindow() {
    const page = await openWindow(browser, url, join(built, 'preload.cjs'), (port) => serveNotes(db, port))
    page.on('pageerror', (error) => t.fail(error.stack))
    t.teardown(() => page.close())
    await listed(
      page,
      db
        .store(Note)
        .query()
        .orderBy('byEdited')
        .reverse()
        .toArray()
        .map((note) => note.heading),
    )
    return page
  }
  return { db, page: await newWindow(), newWindow }
}

/** Waits until the list shows exactly these headings. */
async function listed(page, headings) {
  await page.locator('li').nth(headings.length).waitFor({ state: 'detached' })
  for (const [at, name] of headings.entries())
    await page.locator('li').nth(at).getByText(name, { exact: true }).waitFor()
}

const press = (scope, name) => scope.getByRole('button', { name, exact: true }).click()

async function enter(page, label, text) {
  await page.getByLabel(label).fill(text)
  await page.getByLabel(label).press('Enter')
}

/** With SCREENSHOTS set to a folder, the tests leave pictures there. */
const picture = (page, name) =>
  process.env.SCREENSHOTS && page.screenshot({ path: join(process.env.SCREENSHOTS, name) })

test('the page has no Node, and may not make code from strings', async (t) => {
  const { page } = await startApp(t)
  t.is(await page.evaluate('typeof process + typeof Buffer'), 'undefinedundefined')
  // From a timer, since the debugger's own evaluations are exempt from the policy.
  const attempt = `new Promise((done) => setTimeout(() => {
    try { done(new Function('return "allowed"')()) } catch (error) { done(error.name) }
  }))`
  t.is(await page.evaluate(attempt), 'EvalError')
})

test('a note that is typed, tagged and moved is stored, and another window follows', async (t) => {
  const { db, page, newWindow } = await startApp(t)
  const other = await newWindow()
  await press(page, 'New note')
  await listed(page, ['Untitled', 'Welcome', 'Packing list', 'Route'])
  const title = '<b>Bells</b> & 雪'
  await page.getByLabel('Title').pressSequentially(title)
  await enter(page, 'Add a tag', 'errands')
  await press(other, '#errands')
  await listed(other, [title])

  await page.getByLabel('Notebook', { exact: true }).selectOption('Winter trip')
  await press(other, 'Winter trip')
  await listed(other, [title, 'Packing list', 'Route'])
  const [note] = db.related(Tag.ref('errands'), Note)
  t.is(note.title, title)
  t.is(db.parent(note, Notebook).name, 'Winter trip')
})

test('the list follows what the main process writes', async (t) => {
  const { db, page } = await startApp(t)
  await page.getByText('Packing list').click()
  await page.getByRole('button', { name: '#lists ×' }).waitFor()
  await picture(page, 'notes.png')
  db.store(Note).update([2, 2], { title: 'Packed', edited: new Date() })
  await listed(page, ['Packed', 'Welcome', 'Route'])
  t.is(await page.getByLabel('Title').inputValue(), 'Packed')
})

test('the search box finds notes as you type, marks the words, and follows writes', async (t) => {
  const { db, page } = await startApp(t)
  const marked = async (...words) => {
    for (const word of words) await page.locator('mark').getByText(word, { exact: true }).waitFor()
    t.deepEqual(await page.locator('mark').allTextContents(), words)
  }
  await page.getByLabel('Search').pressSequentially('sleds runn')
  await listed(page, ['Packing list'])
  await marked('Sled', 'runners')
  await picture(page, 'search.png')
  await page.getByLabel('Search').fill('"wlecome*')
  await marked('Welcome')
  db.saveChild(Notebook.ref(1), Note, { title: 'Mat', body: '<b>welcome</b>' })
  await listed(page, ['Welcome', 'Mat'])
  await marked('Welcome', 'welcome')
  await page.getByLabel('Search').fill('zebra')
  await page.getByText('No note has these words').waitFor()
  await page.getByLabel('Search').fill('')
  await listed(page, ['Mat', 'Welcome', 'Packing list', 'Route'])
})

test('deleting a notebook first says what goes with it', async (t) => {
  const { db, page } = await startApp(t)
  const dialog = page.getByRole('dialog')
  await press(page, 'Winter trip')
  await press(page, 'Delete')
  t.is(await dialog.getByRole('paragraph').textContent(), 'Its 2 notes go with it.')
  await picture(page, 'delete.png')
  await press(dialog, 'Cancel')
  await press(page, 'Delete')
  await dialog.waitFor()
  t.is(db.store(Note).count(), 3)
  await press(dialog, 'Delete')
  await listed(page, ['Welcome'])
  t.deepEqual([db.store(Notebook).count(), db.store(Note).count()], [1, 1])
})

test('Ctrl+Z brings a deleted notebook back with its notes and their tags, and redo deletes it again', async (t) => {
  const { db, page } = await startApp(t)
  await press(page, 'Winter trip')
  await press(page, 'Delete')
  await press(page.getByRole('dialog'), 'Delete')
  await listed(page, ['Welcome'])
  await page.keyboard.press('Control+z')
  await listed(page, ['Packing list', 'Route'])
  await page.getByRole('button', { name: '#lists ×' }).waitFor()
  t.is(db.related(Tag.ref('plans'), Note).length, 2)
  await page.keyboard.press('Control+Shift+z')
  await listed(page, ['Welcome'])
  db.store(Notebook).save({ id: 2, name: 'Taken' })
  await page.keyboard.press('Control+z')
  t.regex(await page.getByRole('alert').textContent(), /Cannot undo/)
})

test('a notebook that a reference holds cannot be deleted', async (t) => {
  const { page } = await startApp(t)
  await press(page.getByRole('navigation'), 'Inbox')
  await press(page, 'Delete')
  const dialog = page.getByRole('dialog')
  t.is(await dialog.getByRole('heading').textContent(), '“Inbox” cannot be deleted')
  t.deepEqual(await dialog.getByRole('button').allTextContents(), ['OK'])
})

test('a refused call shows its message', async (t) => {
  const { page } = await startApp(t)
  await enter(page, 'Add a tag', 'x'.repeat(5000))
  t.regex(await page.getByRole('alert').textContent(), /key may take 4096 bytes/)
})
