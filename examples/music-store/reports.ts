// Each report is one query, which runs in the database's core.
import type { Database } from 'pulka'
import { Address, Album, Artist, Customer, Genre, Invoice, Line, Track } from './model.js'

export function countRockTracks(db: Database): number {
  return db
    .store(Track)
    .query()
    .whereHas((track) => track.reference('genreId', Genre).where({ name: 'Rock' }))
    .count()
}

function tracksNeverSold(db: Database): string[] {
  const unsold = db
    .store(Track)
    .query()
    .whereHasNo((track) => track.related(Line))
  return [String(unsold.count())]
}

function citiesWithSeveralCustomers(db: Database): string[] {
  const cities = db.store(Address).query().groupBy(['city'], { customers: 'count' })
  return cities.filter(({ customers }) => customers > 1).map(({ city, customers }) => `${city}: ${customers}`)
}

function largestInvoices(db: Database): string[] {
  return db
    .store(Invoice)
    .query()
    .orderBy({ total: 'desc' })
    .limit(3)
    .include((invoice) => ({
      customer: invoice.parent(Customer).include((customer) => ({ spent: customer.children(Invoice).sum('total') })),
      lines: invoice.children(Line).count(),
    }))
    .toArray()
    .map(
      ({ total, lines, customer }) =>
        `${total} for ${lines} lines, by ${customer?.name}, who has spent ${customer?.spent.toFixed(2)}`,
    )
}

function jazzArtists(db: Database): string[] {
  return db
    .store(Artist)
    .query()
    .whereHas((artist) =>
      artist
        .children(Album)
        .whereHas((album) =>
          album.children(Track).whereHas((track) => track.reference('genreId', Genre).where({ name: 'Jazz' })),
        ),
    )
    .orderBy({ name: 'asc' })
    .select('name')
    .toArray()
    .map(({ name }) => name)
}

function searchForWinter(db: Database): string[] {
  return db
    .store(Track)
    .query()
    .search('text', 'winter')
    .limit(3)
    .include((track) => ({ album: track.parent(Album).select('title') }))
    .toArray()
    .map(({ name, album }) => `${name} (${album?.title})`)
}

export const reports: Record<string, (db: Database) => string[]> = {
  'Tracks that were never sold': tracksNeverSold,
  'Cities with several customers': citiesWithSeveralCustomers,
  'The largest invoices': largestInvoices,
  'Artists with a jazz track': jazzArtists,
  'The best matches for "winter"': searchForWinter,
}
