// The numbers that stand for a choice in a request to the core. `crate/core/src/tags.rs` has a module for each table,
// and `__test__/layers/shared-constants.test.js` fails if the two differ. A yes or no is not listed: it is always 1 or 0.

/** The parts of a query. */
export const ClauseTag = {
  range: 0,
  keys: 1,
  related: 2,
  where: 3,
  order: 4,
  reverse: 5,
  afterValue: 6,
  afterKey: 7,
  afterFields: 8,
  test: 9,
  has: 10,
  search: 11,
  sort: 12,
  window: 13,
  select: 14,
  member: 15,
  value: 16,
  testValues: 17,
  afterMember: 18,
  hierarchy: 19,
} as const

/** The nodes of a condition. */
export const PredicateTag = {
  all: 0,
  any: 1,
  not: 2,
  member: 3,
  present: 4,
  item: 5,
  oneOf: 6,
  bound: 7,
  text: 8,
} as const

/** How a bound compares a key, an indexed value or a field. */
export const OperatorTag = { gt: 0, gte: 1, lt: 2, lte: 3, prefix: 4, equal: 5 } as const

/** Where a condition looks for a part of a text. */
export const TextTag = { prefix: 4, suffix: 5, contains: 6 } as const

/** The relation that `include` or `whereHas` follows. */
export const JoinTag = { reference: 0, referrers: 1, parent: 2, children: 3, sibling: 4, related: 5 } as const

/** What a query is asked for. */
export const AnswerTag = { rows: 0, count: 1, totals: 2 } as const

export const AggregateTag = { count: 0, sum: 1, avg: 2, min: 3, max: 4 } as const

/** The nodes of a value that `include` adds. */
export const ValueTag = {
  field: 0,
  literal: 1,
  relative: 2,
  total: 3,
  startOf: 4,
  orElse: 5,
  plus: 6,
  minus: 7,
  times: 8,
  dividedBy: 9,
  round: 10,
  abs: 11,
} as const

/** The type of a literal, or of a calculation's result. The last stands for that of the value before `orElse`. */
export const ValueTypeTag = { number: 0, bigint: 1, string: 2, bool: 3, date: 4, bytes: 5, other: 6 } as const

/** What `startOf` finds the start of. */
export const PeriodTag = { year: 0, quarter: 1, month: 2, week: 3, day: 4, hour: 5 } as const

/** Which of a search's words an entity must have. */
export const SearchMatchTag = { all: 0, any: 1, phrase: 2 } as const

/** What removing one end of a link does to the other. These are also stored, so they can never change. */
export const BehaviourTag = { breakLink: 0, cascade: 1, error: 2 } as const

/** What a save does where the key exists. */
export const SaveMode = {
  overwrite: 0,
  insert: 1,
  /** Overwrites an entity from before this commit, but refuses a key that this commit has already written. */
  overwriteOnce: 2,
} as const
export type SaveMode = (typeof SaveMode)[keyof typeof SaveMode]

/** What an operation of a bulk write can be, other than a save with a `SaveMode`. */
export const BulkMode = {
  link: 3,
  /** Skips a key that was there before this commit, but refuses one that this commit has already written. */
  unlessStored: 4,
  /** Replaces the key by the store's next number, once the saves that have keys of their own are done. */
  numbered: 5,
} as const
export type BulkMode = Exclude<(typeof BulkMode)[keyof typeof BulkMode], typeof BulkMode.link>

/** The names in a table, in its order. */
export const namesIn = <Name extends string>(tags: Readonly<Record<Name, number>>): Name[] =>
  Object.keys(tags) as Name[]
