// What the fixtures hold from format 2 on, beside that of `model.js`.
import { Entity, t } from 'pulka'

export class Ticket extends Entity(
  'ticket',
  { shop: t.string, token: t.uuid, title: t.string.collate('natural'), until: t.option(t.date) },
  {
    key: ['shop', 'token'],
    indexes: { byTitle: 'title', text: { search: ['title'], language: 'english' } },
    expire: { at: 'until' },
  },
) {}

export const TICKETS = ['v10 sledding', 'Émile', 'v2 東京の雪', 'expired sled'].map((title, at) => ({
  shop: 'north',
  token: `0190a6f2-7c3b-7def-8123-00000000000${at}`,
  title,
  until: [null, new Date(8e13), null, new Date(0)][at],
}))
