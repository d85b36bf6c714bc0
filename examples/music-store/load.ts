import { readFileSync } from 'node:fs'
import type { Database } from 'pulka'
import { Address, Album, Artist, Customer, Genre, Invoice, Line, Playlist, Track } from './model.js'

/** The columns that are used. Their values are checked by the schemas, on saving. */
interface Tables {
  Genre: { GenreId: number; Name: string }
  Artist: { ArtistId: number; Name: string }
  Album: { AlbumId: number; ArtistId: number; Title: string }
  Track: { TrackId: number; AlbumId: number; GenreId: number; Name: string }
  Playlist: { PlaylistId: number; Name: string }
  PlaylistTrack: { PlaylistId: number; TrackId: number }
  Customer: { CustomerId: number; FirstName: string; LastName: string; Address: string; City: string }
  Invoice: { InvoiceId: number; CustomerId: number; InvoiceDate: string; Total: number }
  InvoiceLine: { InvoiceLineId: number; InvoiceId: number; TrackId: number; UnitPrice: number; Quantity: number }
}

function find<T>(saved: Map<number, T>, table: string, id: number): T {
  const entity = saved.get(id)
  if (entity === undefined) throw new Error(`a row points at ${table} ${Number(id)}, which is not in the file`)
  return entity
}

/** Loads ChinookData.json in one commit. */
export function load(db: Database, path: string): void {
  const data = JSON.parse(readFileSync(path, 'utf8').replace(/^\uFEFF/, ''))
  function rows<Name extends keyof Tables>(name: Name): Tables[Name][] {
    if (!Array.isArray(data?.[name])) throw new Error(`the file has no ${name} table`)
    return data[name]
  }
  const albums = new Map<number, Album>()
  const tracks = new Map<number, Track>()
  const invoices = new Map<number, Invoice>()

  db.transaction(() => {
    for (const row of rows('Genre')) db.store(Genre).insert({ id: row.GenreId, name: row.Name })
    for (const row of rows('Artist')) db.store(Artist).insert({ id: row.ArtistId, name: row.Name })
    for (const row of rows('Album')) {
      albums.set(row.AlbumId, db.store(Album).insert({ id: [row.ArtistId, row.AlbumId], title: row.Title }))
    }
    for (const row of rows('Track')) {
      const album = find(albums, 'Album', row.AlbumId)
      const track = db.store(Track).insert({ id: [album.id, row.TrackId], name: row.Name, genreId: row.GenreId })
      tracks.set(row.TrackId, track)
    }
    for (const row of rows('Playlist')) db.store(Playlist).insert({ id: row.PlaylistId, name: row.Name })
    for (const row of rows('PlaylistTrack')) db.link(Playlist.ref(row.PlaylistId), find(tracks, 'Track', row.TrackId))
    for (const row of rows('Customer')) {
      const customer = db.store(Customer).insert({ id: row.CustomerId, name: `${row.FirstName} ${row.LastName}` })
      db.saveSibling(customer, Address, { street: row.Address, city: row.City })
    }
    for (const row of rows('Invoice')) {
      // The file's times have no zone. They are taken as UTC.
      const fields = { date: new Date(`${row.InvoiceDate}Z`), total: row.Total }
      invoices.set(row.InvoiceId, db.store(Invoice).insert({ id: [row.CustomerId, row.InvoiceId], ...fields }))
    }
    for (const row of rows('InvoiceLine')) {
      const invoice = find(invoices, 'Invoice', row.InvoiceId)
      const fields = { price: row.UnitPrice, quantity: row.Quantity }
      const line = db.store(Line).insert({ id: [invoice.id, row.InvoiceLineId], ...fields })
      // A track that was sold stays for as long as its invoice line does.
      db.link(line, find(tracks, 'Track', row.TrackId), { onReverseDelete: 'error' })
    }
  })
}
