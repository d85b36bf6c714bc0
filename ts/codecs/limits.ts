export const MAX_KEY_BYTES = 4096

export const MAX_VALUE_BYTES = 64 * 1024 * 1024

/** Each object, array, map or set is one level, the outermost too. An option is none. */
export const MAX_DEPTH = 128

/** List items that take no bytes, in one value. Without a bound, eight damaged bytes could ask for any amount of memory. */
export const MAX_EMPTY_ITEMS = 1 << 20

/** The largest distance from 1970 that a `Date` can hold, in milliseconds. */
export const MAX_TIME = 8.64e15
