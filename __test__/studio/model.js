// A small library, and one entity that has every type.
import { children, Entity, encode, reference, t as s, sibling } from 'pulka'

export class Author extends Entity(
  'author',
  { id: s.u32, name: s.string },
  { indexes: { byName: { on: 'name', unique: true } } },
) {}
export class Bio extends Entity('bio', { id: s.u32, text: s.string }) {}
export class Genre extends Entity('genre', { id: s.string }) {}
export class Book extends Entity(
  'book',
  {
    id: s.u32,
    title: s.string,
    pages: s.u16.check((pages) => pages > 0, 'at least 1'),
    copies: s.u8.default(3),
    authorId: s.u32,
    genreId: s.option(s.string),
  },
  { indexes: { text: { search: ['title'] } } },
) {}
export class Chapter extends Entity('chapter', { id: s.tuple(s.u32, s.u32), title: s.string }) {}
export class Loan extends Entity('loan', { id: s.uuid.generated(), bookId: s.u32 }) {}

const folders = s.struct({ name: s.string, inside: s.vec(s.lazy(() => folders)) })

export class Sample extends Entity('sample', {
  id: s.tuple(s.string, s.i64),
  text: s.string,
  letter: s.char,
  flag: s.bool,
  small: s.i8,
  huge: s.u128,
  single: s.f32,
  doubles: s.vec(s.f64),
  blob: s.bytes,
  when: s.date,
  token: s.uuid,
  nothing: s.unit,
  document: s.json,
  maybe: s.option(s.string),
  colour: s.enum(['red', 'green']),
  payment: s.enum({ cash: s.unit, card: s.struct({ number: s.u64 }) }),
  address: s.struct({ city: s.string, zip: s.option(s.u32) }),
  corner: s.array(s.u8, 2),
  tags: s.set(s.string),
  scores: s.map(s.string, s.i32),
  folders,
}) {}

export const MARKUP = '<img src=x onerror="document.title=`run`"></script>'

export const sample = {
  id: ['a/b?c#d', -(2n ** 63n)],
  text: `${MARKUP}\r\nsecond line \u202egnp.exe`,
  letter: '🛷',
  flag: true,
  small: -128,
  huge: 2n ** 128n - 1n,
  single: Math.fround(0.1),
  doubles: [Number.NaN, -0, Number.NEGATIVE_INFINITY, 0.1 + 0.2],
  blob: Uint8Array.of(0, 1, 254, 255),
  when: new Date('2024-05-17T09:30:00.123Z'),
  token: '018f8596-6a5b-7c3d-8e9f-0a1b2c3d4e5f',
  nothing: null,
  document: { likes: ['maths', 1.5], none: null },
  maybe: null,
  colour: 'green',
  payment: { type: 'card', value: { number: 2n ** 64n - 1n } },
  address: { city: 'Tromsø', zip: 9008 },
  corner: [1, 2],
  tags: new Set(['a', 'b']),
  scores: new Map([
    ['__proto__', 1],
    ['x', -2],
  ]),
  folders: { name: 'home', inside: [{ name: 'music', inside: [] }] },
}

export const library = {
  entities: [Author, Bio, Genre, Book, Chapter, Loan, Sample],
  relations: [
    sibling(Author, Bio, { onDelete: 'cascade' }),
    reference(Book, 'authorId', Author, { onDelete: 'cascade' }),
    reference(Book, 'genreId', Genre, { onDelete: 'breakLink' }),
    children(Book, Chapter, { onDelete: 'cascade' }),
    reference(Loan, 'bookId', Book),
  ],
}

export function fillLibrary(db) {
  db.store(Author).saveMany([
    { id: 1, name: 'Jack London' },
    { id: 2, name: 'Selma Lagerlöf' },
  ])
  db.store(Bio).save({ id: 1, text: '=1+1' })
  db.store(Genre).saveMany([{ id: 'adventure' }, { id: 'saga' }])
  db.store(Book).saveMany([
    { id: 1, title: 'White Fang', pages: 298, authorId: 1, genreId: 'adventure' },
    { id: 2, title: 'The Call of the Wild', pages: 232, authorId: 1, genreId: 'adventure' },
    { id: 3, title: 'Gösta Berling', pages: 400, authorId: 2 },
  ])
  db.store(Chapter).saveMany(['The Trail', 'The She-Wolf'].map((title, at) => ({ id: [1, at], title })))
  db.store(Loan).save({ bookId: 3 })
  db.store(Sample).save(sample)
  db.link(Author.ref(2), Author.ref(1), { name: 'admires' })
  const settings = db.tree('settings')
  settings.insert(Buffer.from('theme'), encode(s.string, 'dark'))
  settings.insert(Uint8Array.of(0, 255), Uint8Array.of(1, 2, 3))
}
