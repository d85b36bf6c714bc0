// Recognising another store's file that comes without `from` or `at`, so that an error or a warning can name the option.

import type { PulkaError } from '../../../base/errors.js'
import type { Spell } from '../../../codecs/serde/advice.js'

const DEXIE = { from: 'dexie', writer: 'Dexie', pattern: /[{,]\s*"\$types"\s*:/ }
const MARKS = [
  { from: 'nedb', writer: 'NeDB', pattern: /[{,]\s*"\$\$(?:date|deleted|indexCreated|indexRemoved)"\s*:/ },
  {
    from: 'mongodb',
    writer: 'MongoDB',
    pattern: /\{\s*"\$(?:oid|date|number(?:Int|Long|Double|Decimal)|binary|uuid|timestamp)"\s*:/,
  },
  DEXIE,
] as const

const HEAD_LENGTH = 4096
/** More than any mark with its indentation. */
const OVERLAP = 128

export class Signs {
  #head = ''
  #tail = ''
  #mark: (typeof MARKS)[number] | undefined

  /** Passes the text on, and looks at it. */
  async *watch(chunks: AsyncIterable<string>): AsyncGenerator<string> {
    for await (const chunk of chunks) {
      if (this.#head.length < HEAD_LENGTH) this.#head += chunk.slice(0, HEAD_LENGTH)
      const text = this.#tail + chunk
      if (this.#mark === undefined && text.includes('"$')) this.#mark = MARKS.find(({ pattern }) => pattern.test(text))
      this.#tail = chunk.slice(-OVERLAP)
      yield chunk
    }
  }

  /** What to say of a file that has another store's marks. */
  advice(spell: Spell): string | undefined {
    const mark = /^\s*\{\s*"formatName"\s*:\s*"dexie"/.test(this.#head) ? DEXIE : this.#mark
    return mark && `The file looks like ${mark.writer}'s: give ${spell('from', mark.from)}`
  }

  /** The same for a file that was refused, where the error is a sign too. */
  adviceOn(error: PulkaError, spell: Spell, hasPath: boolean): string | undefined {
    const { code, expected, received, path, record, option } = error
    const marked = this.advice(spell)
    if (marked !== undefined) return marked
    const ifFrom = (writer: string, from: string): string => `If ${writer} wrote the file, give ${spell('from', from)}`
    const isUndeclared = expected === 'no such field'
    const isAboutIds = code === 'DUPLICATE_KEY' || (isUndeclared && path === '_id')
    if (isAboutIds && /^\s*\{.*"_id"\s*:/.test(this.#head)) return ifFrom('NeDB', 'nedb')
    const isFlag = expected === 'true or false' && (received === '0' || received === '1')
    const isBareTime = option === 'timeZone' && /"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d/.test(error.message)
    if (isFlag || isBareTime || error.message.includes('the file is empty')) return ifFrom('sqlite3 -json', 'sqlite')
    const hasWrongFields = code === 'INVALID_VALUE' && (isUndeclared || /missing/.test(error.message))
    const mayBeDocument = !hasPath && record === 1 && /^\s*\{/.test(this.#head)
    if (!hasWrongFields || !mayBeDocument) return undefined
    const list = /"([\w$-]+)"\s*:\s*\[\s*[{\]]/.exec(this.#head)?.[1]
    if (list === undefined) return undefined
    return `If the records are inside this document, give their path, as in ${spell('at', list)}`
  }
}
