//! The numbers that stand for a choice in a request. `ts/native/tags.ts` has a table for each module, and
//! `__test__/layers/shared-constants.test.js` fails if the two differ.

/// The parts of a query, which may come in any order.
pub mod clause {
    pub const RANGE: u8 = 0;
    pub const KEYS: u8 = 1;
    pub const RELATED: u8 = 2;
    pub const WHERE: u8 = 3;
    pub const ORDER: u8 = 4;
    pub const REVERSE: u8 = 5;
    pub const AFTER_VALUE: u8 = 6;
    pub const AFTER_KEY: u8 = 7;
    pub const AFTER_FIELDS: u8 = 8;
    pub const TEST: u8 = 9;
    pub const HAS: u8 = 10;
    pub const SEARCH: u8 = 11;
    pub const SORT: u8 = 12;
    pub const WINDOW: u8 = 13;
    pub const SELECT: u8 = 14;
    pub const MEMBER: u8 = 15;
    pub const VALUE: u8 = 16;
    pub const TEST_VALUES: u8 = 17;
    pub const AFTER_MEMBER: u8 = 18;
    pub const HIERARCHY: u8 = 19;
}

/// The nodes of a condition.
pub mod predicate {
    pub const ALL: u8 = 0;
    pub const ANY: u8 = 1;
    pub const NOT: u8 = 2;
    pub const MEMBER: u8 = 3;
    pub const PRESENT: u8 = 4;
    pub const ITEM: u8 = 5;
    pub const ONE_OF: u8 = 6;
    pub const BOUND: u8 = 7;
    pub const TEXT: u8 = 8;
}

/// How a bound compares a key, an indexed value or a field.
pub mod operator {
    pub const GT: u8 = 0;
    pub const GTE: u8 = 1;
    pub const LT: u8 = 2;
    pub const LTE: u8 = 3;
    pub const PREFIX: u8 = 4;
    pub const EQUAL: u8 = 5;
}

/// Where a condition looks for a part of a text.
pub mod text {
    pub const PREFIX: u8 = 4;
    pub const SUFFIX: u8 = 5;
    #[expect(dead_code, reason = "its reader takes every other number for this one")]
    pub const CONTAINS: u8 = 6;
}

/// The relation that `include` or `whereHas` follows.
pub mod join {
    pub const REFERENCE: u8 = 0;
    pub const REFERRERS: u8 = 1;
    pub const PARENT: u8 = 2;
    pub const CHILDREN: u8 = 3;
    pub const SIBLING: u8 = 4;
    pub const RELATED: u8 = 5;
}

/// What a query is asked for.
pub mod answer {
    pub const ROWS: u8 = 0;
    pub const COUNT: u8 = 1;
    pub const TOTALS: u8 = 2;
}

pub mod aggregate {
    pub const COUNT: u8 = 0;
    pub const SUM: u8 = 1;
    pub const AVG: u8 = 2;
    pub const MIN: u8 = 3;
    pub const MAX: u8 = 4;
}

/// The nodes of a value that `include` adds.
pub mod value {
    pub const FIELD: u8 = 0;
    pub const LITERAL: u8 = 1;
    pub const RELATIVE: u8 = 2;
    pub const TOTAL: u8 = 3;
    pub const START_OF: u8 = 4;
    pub const OR_ELSE: u8 = 5;
    pub const PLUS: u8 = 6;
    pub const MINUS: u8 = 7;
    pub const TIMES: u8 = 8;
    pub const DIVIDED_BY: u8 = 9;
    pub const ROUND: u8 = 10;
    pub const ABS: u8 = 11;
}

/// The type of a literal, or of a calculation's result. The last stands for that of the value before `orElse`.
pub mod value_type {
    pub const NUMBER: u8 = 0;
    pub const BIGINT: u8 = 1;
    pub const STRING: u8 = 2;
    pub const BOOL: u8 = 3;
    pub const DATE: u8 = 4;
    pub const BYTES: u8 = 5;
    pub const OTHER: u8 = 6;
}

/// What `startOf` finds the start of.
pub mod period {
    pub const YEAR: u8 = 0;
    pub const QUARTER: u8 = 1;
    pub const MONTH: u8 = 2;
    pub const WEEK: u8 = 3;
    pub const DAY: u8 = 4;
    pub const HOUR: u8 = 5;
}

/// Which of a search's words an entity must have.
pub mod search_match {
    #[expect(dead_code, reason = "its reader takes every other number for this one")]
    pub const ALL: u8 = 0;
    pub const ANY: u8 = 1;
    pub const PHRASE: u8 = 2;
}

/// What removing one end of a link does to the other. These are also stored, so they can never change.
pub mod behaviour {
    pub const BREAK_LINK: u8 = 0;
    pub const CASCADE: u8 = 1;
    pub const ERROR: u8 = 2;
}

/// What a save does where the key exists.
pub mod save_mode {
    pub const OVERWRITE: u8 = 0;
    pub const INSERT: u8 = 1;
    #[expect(dead_code, reason = "its reader takes every other number for this one")]
    pub const OVERWRITE_ONCE: u8 = 2;
}

/// What an operation of a bulk write can be, other than a save with a [`save_mode`].
pub mod bulk_mode {
    pub const LINK: u8 = 3;
    pub const UNLESS_STORED: u8 = 4;
    pub const NUMBERED: u8 = 5;
}
