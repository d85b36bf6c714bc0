// Choosing the part of a text that shows its matches best, and cutting it out between words.

/** A part of a text, in the units that `slice` takes. */
interface Part {
  readonly start: number
  readonly end: number
}

/** A part that a search matches. */
export interface Mark extends Part {
  /** A bit for each of the input's words that it stands for. */
  readonly words: number
}

/** A cut moves up to this far to reach a space, so that punctuation stays with its word. */
const REACH_FOR_SPACE = 24
const SPACE = /\s/

let segmenters: Record<'word' | 'grapheme', Intl.Segmenter> | undefined

/**
 * The passage of at most `length` that has the most of the input's words, and then the most marks. Of equal ones it is
 * the first. `marks` are in order and apart. With `isPhrase`, those that follow each other directly stay together.
 */
export function bestPassage(text: string, marks: readonly Mark[], length: number, isPhrase: boolean): Part {
  if (text.length <= length) return { start: 0, end: text.length }
  const cutter = new Cutter(text)
  const matches = isPhrase ? joinNeighbours(text, marks) : marks
  if (matches.length === 0) return cutter.from(text.length - text.trimStart().length, length)
  const [first, last] = bestMatches(matches, length)
  const core = { start: matches[first].start, end: matches[last].end }
  const room = length - (core.end - core.start)
  if (room < 0) return cutter.from(core.start, length)
  // The matches on either side do not fit whole, so the passage shows no part of them.
  const [least, most] = [matches[first - 1]?.end ?? 0, matches[last + 1]?.start ?? text.length]
  const startAt = (wanted: number): number => cutter.start(Math.max(least, wanted), core.start)
  const centred = startAt(core.start - Math.floor(room / 2))
  const end = cutter.end(core.end, Math.min(most, centred + length))
  return { start: startAt(end - length), end }
}

function joinNeighbours(text: string, marks: readonly Mark[]): Mark[] {
  const joined: Mark[] = []
  for (const mark of marks) {
    const before = joined.at(-1)
    if (before === undefined || /[\p{L}\p{N}]/u.test(text.slice(before.end, mark.start))) joined.push(mark)
    else joined[joined.length - 1] = { start: before.start, end: mark.end, words: before.words | mark.words }
  }
  return joined
}

/** The first and the last of the best matches that fit in `length` together. If none fits, it is the first alone. */
function bestMatches(matches: readonly Mark[], length: number): [first: number, last: number] {
  /** How many of the matches from `first` to `last` stand for each word. */
  const counts = new Uint32Array(32)
  let words = 0
  const count = (match: Mark, change: 1 | -1): void => {
    for (let bits = match.words; bits !== 0; bits &= bits - 1) {
      const word = Math.clz32(bits & -bits)
      if (counts[word] === 0) words++
      counts[word] += change
      if (counts[word] === 0) words--
    }
  }
  let best = { words: 0, first: 0, last: 0 }
  for (let first = 0, last = 0; last < matches.length; last++) {
    count(matches[last], 1)
    while (first <= last && matches[last].end - matches[first].start > length) count(matches[first++], -1)
    if (words > best.words || (words === best.words && last - first > best.last - best.first)) {
      best = { words, first, last }
    }
  }
  return [best.first, best.last]
}

/** Finds the places at which a text may be cut. Unicode's rules also part the words of scripts that have no spaces. */
class Cutter {
  readonly #text: string
  readonly #words: Intl.Segments

  constructor(text: string) {
    segmenters ??= {
      word: new Intl.Segmenter('en', { granularity: 'word' }),
      grapheme: new Intl.Segmenter('en', { granularity: 'grapheme' }),
    }
    this.#text = text
    this.#words = segmenters.word.segment(text)
  }

  /** An early place to start, from `least` to `most`. Failing that, it is `most`. */
  start(least: number, most: number): number {
    const reach = Math.min(most, least + REACH_FOR_SPACE)
    let start = least
    while (start <= reach && !this.#isBesideSpace(start)) start++
    if (start > reach) start = least
    while (start < most && SPACE.test(this.#text[start])) start++
    const word = this.#words.containing(start)
    return word === undefined || word.index === start ? start : Math.min(most, word.index + word.segment.length)
  }

  /** A late place to end, from `least` to `most`. Failing that, it is `least`. */
  end(least: number, most: number): number {
    const reach = Math.max(least, most - REACH_FOR_SPACE)
    let end = most
    while (end >= reach && !this.#isBesideSpace(end)) end--
    if (end < reach) end = most
    end = Math.max(least, this.#words.containing(end)?.index ?? end)
    while (end > least && SPACE.test(this.#text[end - 1])) end--
    return end
  }

  /** As much as fits from `start` on. A first word that is too long is cut between two characters as a reader sees them. */
  from(start: number, length: number): Part {
    const most = Math.min(this.#text.length, start + length)
    const end = this.end(start, most)
    if (end > start) return { start, end }
    return { start, end: Math.max(start, segmenters!.grapheme.segment(this.#text).containing(most)?.index ?? most) }
  }

  #isBesideSpace(at: number): boolean {
    return at === 0 || at === this.#text.length || SPACE.test(this.#text.slice(at - 1, at + 1))
  }
}
