// The records that every engine stores: seven fields, about 140 bytes as bincode. One name in four is not ASCII.

const FIRST = ['Ada', 'Grace', 'Edsger', 'Zoë', 'Barbara', 'Donald', 'Niklaus', '美咲']
const LAST = ['Frost', 'Winter', 'Snowden', 'Lindqvist', 'North', 'Hale', 'Berg']
const WORDS = ['sled', 'harness', 'tundra', 'bells', 'lichen', 'aurora', 'runner', 'frost', 'trail', 'antler', 'cabin']

/** A repeatable stream of whole numbers below `bound`. */
export function random(seed) {
  let state = seed
  return (bound) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0
    return Math.floor((state / 2 ** 32) * bound)
  }
}

/** Unique, and in another order than the ids. */
export const emailOf = (id) => [(Math.imul(id, 2654435761) >>> 0).toString(36), 'mail@example.com'].join('.')

/** The stream that belongs to one id. */
export const pickerOf = (id) => random(Math.imul(id + 1, 2246822519) >>> 0)

export function record(id) {
  const pick = pickerOf(id)
  return {
    id,
    email: emailOf(id),
    name: [FIRST[pick(FIRST.length)], LAST[pick(LAST.length)]].join(' '),
    age: 18 + pick(70),
    score: pick(1e6) / 64 + 0.5,
    active: pick(2) === 1,
    bio: Array.from({ length: 10 }, () => WORDS[pick(WORDS.length)]).join(' '),
  }
}

export const sequence = (length, make, from = 0) => Array.from({ length }, (_, at) => make(from + at))

/** A count under `--fraction`. */
export const shrunk = (count, fraction) => Math.ceil(count * fraction)

export function picks(count, bound, seed = 7) {
  const next = random(seed)
  return sequence(count, () => next(bound))
}

export function* batches(count, make = record, size = 1000) {
  for (let from = 0; from < count; from += size) yield sequence(Math.min(size, count - from), make, from)
}

/** Cheap enough for a timed loop, and it touches every field. */
export const weigh = (row) =>
  row.email.length + row.name.length + row.age + row.score + (row.active ? 1 : 0) + row.bio.length

/** The whole content, in a form that does not depend on the engine. */
export const spell = (row) => JSON.stringify([row.email, row.name, row.age, row.score, Boolean(row.active), row.bio])
