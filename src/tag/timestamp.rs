//! Wall-clock time, for stamping values. Schedules never use it.

use std::fmt;

use chrono::{DateTime, NaiveDate, NaiveDateTime, NaiveTime, SecondsFormat, Utc};

/// Ticks of 100 ns since 1601-01-01 UTC, as in OPC UA and a Windows FILETIME.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Timestamp(i64);

const TICKS_PER_SECOND: i64 = 10_000_000;
const SECONDS_BEFORE_UNIX: i64 = 11_644_473_600;
/// The end of the year 9999, where OPC UA's range ends.
const LAST_TICK: i64 = 2_650_467_743_999_999_999;

impl Timestamp {
    pub(crate) fn now() -> Self {
        Self::from_utc(Utc::now()).unwrap_or(Self(0))
    }

    /// `None` outside the years 1601 to 9999.
    pub(crate) fn from_ticks(ticks: i64) -> Option<Self> {
        (0..=LAST_TICK).contains(&ticks).then_some(Self(ticks))
    }

    pub(crate) fn ticks(self) -> i64 {
        self.0
    }

    pub(crate) fn from_utc(time: DateTime<Utc>) -> Option<Self> {
        let whole = (time.timestamp() + SECONDS_BEFORE_UNIX).checked_mul(TICKS_PER_SECOND)?;
        Self::from_ticks(whole.checked_add(i64::from(time.timestamp_subsec_nanos() / 100))?)
    }

    pub(crate) fn to_utc(self) -> DateTime<Utc> {
        let seconds = self.0 / TICKS_PER_SECOND - SECONDS_BEFORE_UNIX;
        let nanoseconds = (self.0 % TICKS_PER_SECOND * 100) as u32;
        DateTime::from_timestamp(seconds, nanoseconds).unwrap_or_default()
    }

    /// Reads ISO 8601. A time without a zone is UTC.
    pub(crate) fn parse(text: &str) -> Option<DateTime<Utc>> {
        let text = text.trim().replacen(' ', "T", 1);
        let zoned = text.parse::<DateTime<Utc>>().ok();
        let plain = || text.parse::<NaiveDateTime>().ok();
        let day = || Some(text.parse::<NaiveDate>().ok()?.and_time(NaiveTime::MIN));
        zoned.or_else(|| Some(plain().or_else(day)?.and_utc()))
    }
}

impl fmt::Display for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.to_utc().to_rfc3339_opts(SecondsFormat::Millis, true))
    }
}
