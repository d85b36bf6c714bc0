// What kind of number a type is, from its name in a shape, such as `u8` or `int`.

export const isIntegerKind = (kind: string): boolean => /^([ui]\d+|int)$/.test(kind)

export const isNumberKind = (kind: string): boolean => /^([uif]\d+|int)$/.test(kind)

/** Whether it reads as a `bigint`. */
export const isBigintKind = (kind: string): boolean => /^[ui](64|128)$/.test(kind)

/** Whether `saveNext` can number a key of this type. */
export const isCountedKind = (kind: string): boolean => /^(u\d+|int)$/.test(kind)

/** Whether `saveChild` can number a key's second part of this type. */
export const isCountedPartKind = (kind: string): boolean => kind === 'u32' || kind === 'int'

/** The bytes that an integer or a date is stored in. */
export const widthOf = (kind: string): number => (kind === 'date' || kind === 'int' ? 8 : Number(kind.slice(1)) / 8)
