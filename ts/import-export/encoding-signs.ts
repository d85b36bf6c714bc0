// Telling UTF-8 that has a stray byte from text in a code page, by the bytes beyond ASCII.

import { isAscii } from 'node:buffer'

/** Captures a valid character of UTF-8, or else matches one byte beyond ASCII, which is a *stray*. */
const HIGH = /([\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3})|[\x80-\xff]/g
/** Latin-1's characters, quotes, dashes and the euro in UTF-8. No Western word has these bytes in Windows-1252. */
const TELLTALE = /^(?:[\xc2\xc3]|\xe2[\x80-\x84])/
/** Western languages have single accented letters among ASCII ones, where other scripts have whole words of high bytes. */
const NOT_WESTERN = /[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]/
/** More characters or strays than this would not change the verdict. */
const ENOUGH = 1000
/** With this many valid characters for each stray, the text is surely UTF-8. */
const SURE_RATIO = 10

export class EncodingSigns {
  #characters = 0
  #strays = 0
  #hasTelltale = false
  #isWestern = true
  /** Whether the text looks Western once its valid UTF-8 is set aside. */
  #hasWesternStrays = true
  /** Whether a whole chunk beyond ASCII was UTF-8, before any stray. */
  #beganAsUtf8 = false

  addUtf8(bytes: Buffer): void {
    this.#beganAsUtf8 ||= !isAscii(bytes)
  }

  add(bytes: Buffer): this {
    if (isAscii(bytes)) return this
    const text = bytes.toString('latin1')
    this.#beganAsUtf8 ||= this.#strays === 0 && text.startsWith('\xef\xbb\xbf')
    for (const [, character] of text.matchAll(HIGH)) {
      if (character === undefined) this.#strays++
      else {
        this.#characters++
        this.#hasTelltale ||= TELLTALE.test(character)
      }
    }
    this.#isWestern &&= !NOT_WESTERN.test(text)
    this.#hasWesternStrays &&= !NOT_WESTERN.test(text.replace(HIGH, (byte, character) => (character ? 'a' : byte)))
    return this
  }

  /** A code page forms a character of UTF-8 only by chance, and so has far more strays. */
  get isDamagedUtf8(): boolean {
    return this.#beganAsUtf8 || this.#characters >= this.#strays || (this.#hasTelltale && this.#hasWesternStrays)
  }

  /** A few words of Chinese or Korean in a code page may pass for damaged UTF-8 too. */
  get isUncertain(): boolean {
    return !this.#beganAsUtf8 && !this.#hasTelltale && this.#characters < SURE_RATIO * this.#strays
  }

  get isWindows1252(): boolean {
    return this.#isWestern && !this.isDamagedUtf8
  }

  get isEnough(): boolean {
    return this.#characters + this.#strays > ENOUGH
  }
}
