import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { type Database, open, PulkaError } from 'pulka'
import { load } from './load.js'
import { Album, Artist, Customer, Invoice, Line, model, Playlist, Track } from './model.js'
import { countRockTracks, reports } from './reports.js'

function printRow(...cells: (string | number)[]): void {
  console.log(`| ${cells.join(' | ')} |`)
}

function report(db: Database, step: string, outcome: string): void {
  const playlists = db
    .store(Playlist)
    .query()
    .include((playlist) => ({ tracks: playlist.related(Track).count() }))
  const links = playlists.toArray().reduce((sum, { tracks }) => sum + tracks, 0)
  const music = [db.store(Artist), db.store(Album), db.store(Track)].map((store) => store.count())
  const sales = [db.store(Customer), db.store(Invoice), db.store(Line)].map((store) => store.count())
  printRow(step, outcome, ...music, links, ...sales)
}

function removeEach(db: Database, step: string, entities: Iterable<Artist | Customer | Invoice>): void {
  let removed = 0
  let refused = 0
  for (const entity of entities) {
    try {
      db.remove(entity)
      removed++
    } catch (error) {
      if (!(error instanceof PulkaError) || error.code !== 'INTEGRITY') throw error
      refused++
    }
  }
  report(db, step, `${removed} / ${refused}`)
}

function run(db: Database): void {
  console.log(`Rock tracks: ${countRockTracks(db)}\n`)
  const answers = Object.entries(reports).map(([title, report]) => [`\n${title}:`, ...report(db)].join('\n  '))

  const columns = ['Artists', 'Albums', 'Tracks', 'Playlist links', 'Customers', 'Invoices', 'Lines']
  printRow('Step', 'Removed / refused', ...columns)
  printRow('---', '---', ...columns.map(() => '---'))
  report(db, 'Load', '')
  removeEach(db, 'Try to remove each artist', db.store(Artist))
  removeEach(db, 'Try to remove each customer', db.store(Customer))
  const invoices = db
    .store(Invoice)
    .query()
    .range({ gte: [1, 0], lt: [31, 0] })
  removeEach(db, 'Remove the invoices of customers 1 to 30', invoices)
  removeEach(db, 'Try to remove each customer', db.store(Customer))
  removeEach(db, 'Try to remove each artist', db.store(Artist))
  console.log(`\nBefore those removals:\n${answers.join('\n')}`)
}

const file = process.argv[2]
if (file === undefined) {
  console.error('Usage: npm run example -- music-store path/to/ChinookData.json')
  process.exit(2)
}
const path = mkdtempSync(join(tmpdir(), 'pulka-music-'))
const db = await open(path, { ...model, layout: 'packed' })
try {
  load(db, file)
  run(db)
} catch (error) {
  console.error(`Cannot use ${file} as Chinook data: ${error instanceof Error ? error.message : error}`)
  process.exitCode = 1
} finally {
  await db.close()
  rmSync(path, { recursive: true, force: true })
}
