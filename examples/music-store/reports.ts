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
  return db
    .store(Address)
    .query()
    .groupBy(['city'], { customers: 'count' }, { having: { customers: { gt: 1 } } })
    .map(({ city, customers }) => `${city}: ${customers}`)
}

function largestInvoices(db: Database): string[] {
  return db
    .store(Invoice)
    .query()
    .orderBy({ total: 'desc' })
    .limit(3)
    .include((invoice) => ({
      customer: invoice.parent(Customer).field('name'),
      spent: invoice.parent(Customer).children(Invoice).sum('total'),
      lines: invoice.children(Line).count(),
    }))
    .toArray()
    .map(
      ({ total, lines, customer, spent }) =>
        `${total} for ${lines} lines, by ${customer}, who has spent ${spent?.toFixed(2)}`,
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
    .include((track) => ({ album: track.parent(Album).field('title') }))
    .toArray()
    .map(({ name, album }) => `${name} (${album})`)
}

/** Each line of an invoice, with what it cost and the track that it sold. */
function sales(db: Database) {
  return db
    .store(Line)
    .query()
    .include((line) => {
      const track = line.related(Track).first()
      return {
        amount: line.field('price').times(line.field('quantity')),
        year: line.parent(Invoice).field('date').startOf('year'),
        genre: track.reference('genreId', Genre).field('name'),
        artist: track.parent(Album).parent(Artist).field('name'),
      }
    })
}

function bestSellingArtists(db: Database): string[] {
  return sales(db)
    .groupBy(['artist'], { sold: { sum: 'amount' } }, { orderBy: { sold: 'desc' }, limit: 3 })
    .map(({ artist, sold }) => `${artist}: ${sold.toFixed(2)}`)
}

function salesByYear(db: Database): string[] {
  return sales(db)
    .where({ genre: { in: ['Jazz', 'Rock'] } })
    .groupBy(['year', 'genre'], { sold: { sum: 'amount' } })
    .map(({ year, genre, sold }) => `${year?.getUTCFullYear()} ${genre}: ${sold.toFixed(2)}`)
}

function bestCustomers(db: Database): string[] {
  return db
    .store(Customer)
    .query()
    .include((customer) => ({
      city: customer.sibling(Address).field('city'),
      spent: customer.children(Invoice).sum('total').round(2),
    }))
    .orderBy({ spent: 'desc' })
    .limit(3)
    .toArray()
    .map(({ name, city, spent }) => `${name} (${city}): ${spent}`)
}

export const reports: Record<string, (db: Database) => string[]> = {
  'Tracks that were never sold': tracksNeverSold,
  'Cities with several customers': citiesWithSeveralCustomers,
  'The largest invoices': largestInvoices,
  'Artists with a jazz track': jazzArtists,
  'The best matches for "winter"': searchForWinter,
  'The best-selling artists': bestSellingArtists,
  'Jazz and rock sales by year': salesByYear,
  'The best customers': bestCustomers,
}
