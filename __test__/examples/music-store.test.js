import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'ava'
import { folder } from '../support/database.js'
import { runExample } from '../support/example.js'

// Three artists with a track each. Customer 1 bought track 1, and customer 40 track 2.
const each = (row) => [1, 2, 3].map(row)
const buyers = [1, 40]
const data = {
  Genre: [
    { GenreId: 1, Name: 'Rock' },
    { GenreId: 2, Name: 'Jazz' },
  ],
  Artist: each((id) => ({ ArtistId: id, Name: 'artist' })),
  Album: each((id) => ({ AlbumId: id, ArtistId: id, Title: 'album' })),
  Track: each((id) => ({ TrackId: id, AlbumId: id, GenreId: 1, Name: 'track' })),
  Playlist: [{ PlaylistId: 1, Name: 'all' }],
  PlaylistTrack: each((id) => ({ PlaylistId: 1, TrackId: id })),
  Customer: buyers.map((id) => ({ CustomerId: id, FirstName: 'a', LastName: 'b', Address: 'c', City: 'd' })),
  Invoice: buyers.map((id) => ({ InvoiceId: id, CustomerId: id, InvoiceDate: '2021-01-01T00:00:00', Total: 1 })),
  InvoiceLine: buyers.map((id, at) => ({
    InvoiceLineId: id,
    InvoiceId: id,
    TrackId: at + 1,
    UnitPrice: id / 4,
    Quantity: 2,
  })),
}

function runOn(t, content) {
  const file = join(folder(t), 'data.json')
  writeFileSync(file, JSON.stringify(content))
  return runExample('music-store', file)
}

test('the music store keeps what was sold and removes the rest', (t) => {
  const lines = runOn(t, data).stdout.trim().split('\n')
  t.is(lines[0], 'Rock tracks: 3')
  t.deepEqual(lines.slice(5, 10), [
    '| Try to remove each artist | 1 / 2 | 2 | 2 | 2 | 2 | 2 | 2 | 2 |',
    '| Try to remove each customer | 0 / 2 | 2 | 2 | 2 | 2 | 2 | 2 | 2 |',
    '| Remove the invoices of customers 1 to 30 | 1 / 0 | 2 | 2 | 2 | 2 | 2 | 1 | 1 |',
    '| Try to remove each customer | 1 / 1 | 2 | 2 | 2 | 2 | 1 | 1 | 1 |',
    '| Try to remove each artist | 1 / 1 | 1 | 1 | 1 | 1 | 1 | 1 | 1 |',
  ])
})

test('the music store answers its reports', (t) => {
  const Track = each((id) => ({
    TrackId: id,
    AlbumId: id,
    GenreId: id === 2 ? 1 : 2,
    Name: ['A long winter', 'Summer', 'Winters'][id - 1],
  }))
  const Artist = each((id) => ({ ArtistId: id, Name: ['Zod', 'Bo', 'émile'][id - 1] }))
  const Invoice = buyers.map((id) => ({
    InvoiceId: id,
    CustomerId: id,
    InvoiceDate: `${2000 + id}-12-31T23:30:00`,
    Total: id + 0.5,
  }))
  const reports = runOn(t, { ...data, Track, Artist, Invoice })
    .stdout.trim()
    .split('\n\n')
    .slice(3)
  t.deepEqual(
    reports.map((report) => report.split('\n  ').slice(1)),
    [
      ['1'],
      ['d: 2'],
      ['40.5 for 1 lines, by a b, who has spent 40.50', '1.5 for 1 lines, by a b, who has spent 1.50'],
      ['émile', 'Zod'],
      ['Winters (album)', 'A long winter (album)'],
      ['Bo: 20.00', 'Zod: 0.50'],
      ['2001 Jazz: 0.50', '2040 Rock: 20.00'],
      ['a b (d): 40.5', 'a b (d): 1.5'],
    ],
  )
})

test('the music store says what is wrong with its file', (t) => {
  t.regex(runExample('music-store', join(folder(t), 'absent.json')).stderr, /Cannot use .*no such file/)
  const { code, stderr } = runOn(t, {})
  t.is(code, 1)
  t.regex(stderr, /no Genre table/)
})
