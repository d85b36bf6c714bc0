import { children, Entity, reference, sibling, t } from 'pulka'

/** An album's key is `[artist, album]`, and an invoice's `[customer, invoice]`. */
const pair = t.tuple(t.int, t.int)

export class Genre extends Entity(
  'genre',
  { id: t.int, name: t.string },
  { indexes: { byName: { on: 'name', unique: true } } },
) {}
export class Artist extends Entity('artist', { id: t.int, name: t.string.collate('natural') }) {}
export class Album extends Entity('album', { id: pair, title: t.string }) {}
export class Track extends Entity(
  'track',
  { id: t.tuple(pair, t.int), name: t.string, genreId: t.int },
  { indexes: { text: { search: ['name'], language: 'english' } } },
) {}
export class Playlist extends Entity('playlist', { id: t.int, name: t.string }) {}
export class Customer extends Entity('customer', { id: t.int, name: t.string }) {}
export class Address extends Entity('address', { id: t.int, street: t.string, city: t.string.collate('natural') }) {}
export class Invoice extends Entity('invoice', { id: pair, date: t.date, total: t.f64 }) {}
export class Line extends Entity('line', { id: t.tuple(pair, t.int), price: t.f64, quantity: t.int }) {}

export const model = {
  entities: [Genre, Artist, Album, Track, Playlist, Customer, Address, Invoice, Line],
  relations: [
    children(Artist, Album, { onDelete: 'cascade' }),
    children(Album, Track, { onDelete: 'cascade' }),
    children(Customer, Invoice, { onDelete: 'error' }),
    children(Invoice, Line, { onDelete: 'cascade' }),
    sibling(Customer, Address, { onDelete: 'cascade', onReverseDelete: 'error' }),
    reference(Track, 'genreId', Genre),
  ],
}
