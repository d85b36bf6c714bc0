//! The start of the year, month or other period that a date is in, by the clocks of a time zone.

use jiff::civil::{Date, DateTime, Time};
use jiff::fmt::temporal::DateTimeParser;
use jiff::tz::{AmbiguousOffset, TimeZone};
use jiff::{Timestamp, ToSpan};

use crate::schema::{invalid, sized_text};
use crate::tags::period;
use crate::wire::Input;
use crate::{Code, Error, Result};

/// The earliest time that a JavaScript `Date` can hold, in milliseconds from 1970.
const EARLIEST: i64 = -8_640_000_000_000_000;
/// Four hundred years, after which dates, weekdays and so a zone's standing rules repeat.
const CYCLE: i64 = 146_097 * 86_400_000;
/// jiff has only the years from -9999 to 9999. A date that is more cycles than this from 1970 is moved closer.
const MOST_CYCLES: i64 = 16;

pub struct StartOf {
    period: Period,
    zone: TimeZone,
}

#[derive(Clone, Copy, PartialEq)]
enum Period {
    Year,
    Quarter,
    Month,
    Week,
    Day,
    Hour,
}

impl StartOf {
    /// Takes a period, and the name or the offset of a zone.
    pub fn read(input: &mut Input) -> Result<Self> {
        let period = match input.u8()? {
            period::YEAR => Period::Year,
            period::QUARTER => Period::Quarter,
            period::MONTH => Period::Month,
            period::WEEK => Period::Week,
            period::DAY => Period::Day,
            period::HOUR => Period::Hour,
            _ => return Err(invalid("A query has an unknown period")),
        };
        let name = sized_text(input)?;
        // The parser would also take a POSIX rule such as "UTC+2", which means two hours behind.
        let is_offset = name.starts_with(['+', '-']);
        let zone = if is_offset { DateTimeParser::new().parse_time_zone(name) } else { TimeZone::get(name) };
        let zone = zone.ok().filter(|zone| !zone.is_unknown()).ok_or_else(|| {
            let shown: String = name.chars().take(64).collect();
            let message = format!(r#"There is no time zone {shown:?}. Give one such as "Europe/Oslo" or "+05:30""#);
            Error::new(Code::InvalidValue, message)
        })?;
        Ok(Self { period, zone })
    }

    /// Both times are in milliseconds from 1970.
    pub fn of(&self, time: i64) -> Result<i64> {
        let cycles = time / CYCLE;
        let shift = (cycles - cycles.clamp(-MOST_CYCLES, MOST_CYCLES)) * CYCLE;
        let start = self.start(time - shift).map_err(|_| Error::corrupt("a date is out of range"))?;
        Ok(start.as_millisecond().saturating_add(shift).max(EARLIEST))
    }

    fn start(&self, time: i64) -> std::result::Result<Timestamp, jiff::Error> {
        // Whole seconds, since zones change on those, and jiff cuts a fraction towards 1970.
        let instant = Timestamp::from_second(time.div_euclid(1000))?;
        let own = self.zone.to_offset(instant);
        let clock = self.start_on_clock(own.to_datetime(instant))?;
        match self.zone.to_ambiguous_timestamp(clock).offset() {
            AmbiguousOffset::Unambiguous { offset } => offset.to_timestamp(clock),
            // An hour that the clocks repeat is two hours, but a day starts only once.
            AmbiguousOffset::Fold { after, .. } if self.period == Period::Hour && own == after => {
                after.to_timestamp(clock)
            }
            AmbiguousOffset::Fold { before, .. } => before.to_timestamp(clock),
            // The clocks have skipped the start, so the period begins with their jump.
            AmbiguousOffset::Gap { after, .. } => {
                let jump = self.zone.following(after.to_timestamp(clock)?).next();
                Ok(jump.map_or(instant, |jump| jump.timestamp()))
            }
        }
    }

    fn start_on_clock(&self, clock: DateTime) -> std::result::Result<DateTime, jiff::Error> {
        let date = clock.date();
        let first_day = match self.period {
            Period::Year => date.first_of_year(),
            Period::Quarter => Date::new(date.year(), date.month() - (date.month() - 1) % 3, 1)?,
            Period::Month => date.first_of_month(),
            Period::Week => date.checked_sub(date.weekday().to_monday_zero_offset().days())?,
            Period::Day => date,
            Period::Hour => return Ok(date.to_datetime(Time::new(clock.hour(), 0, 0, 0)?)),
        };
        Ok(first_day.to_datetime(Time::midnight()))
    }
}
