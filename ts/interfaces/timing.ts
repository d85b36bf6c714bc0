/** A `Database` answers at once, and a `Client` with a promise. */
export type Timing = 'sync' | 'async'

/** What a method of a shared interface returns. */
export type Answer<T extends Timing, Value> = T extends 'sync' ? Value : Promise<Value>
