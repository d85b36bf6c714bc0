// What `released.json` holds: a database that release 98908ec wrote, under its collator and its tokenizer.
import { Entity, t } from 'pulka'

export const fields = { id: t.u32, name: t.string.collate('natural'), text: t.string }
export const options = {
  indexes: { byName: { on: 'name', unique: true }, words: { search: ['text'], language: 'turkish' } },
}
export const Word = Entity('word', fields, options)

export const ROWS = [
  ['かぎ', 'gözlükler'],
  ['1½', 'ภาษา\u200bไทย'],
  ['2', 'п\u02bcять'],
  // Each pair is one word to a search, or one number and one power, and was two values to that release.
  ['عل\u06cc', ''],
  ['عل\u064a', ''],
  ['2⁵', ''],
  ['2⁰⁵', ''],
  // Its sort key was just within the limit of an indexed value.
  ['ข้า'.repeat(2046), ''],
].map(([name, text], id) => ({ id, name, text }))
