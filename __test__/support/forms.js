/** A key of 32 bytes, the same for the same word. */
export const keyOf = (word) => Buffer.alloc(32, word)

/** The options of `open` for each way to store a database. */
export const FORMS = {
  plain: {},
  packed: { layout: 'packed' },
  encrypted: { encryptionKey: keyOf('first') },
}

/** The names of the forms take turns. */
export const formAt = (number) => Object.keys(FORMS)[number % 3]
