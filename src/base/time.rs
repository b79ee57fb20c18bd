//! Points in time, kept as whole microseconds so that both databases compare them alike.

use std::fmt;
use std::ops::{Add, Sub};
use std::str::FromStr;
use std::time::Duration;

use chrono::{DateTime, Datelike, SecondsFormat, Utc};

use super::error::{Error, Result};

const DAY: Duration = Duration::from_secs(24 * 60 * 60);
/// The last moment of the year 9999. RFC 3339 cannot write a later one.
const LATEST: Timestamp = Timestamp(253_402_300_799_999_999);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Timestamp(i64);

impl Timestamp {
    pub fn now() -> Self {
        Self(Utc::now().timestamp_micros())
    }

    pub const fn from_micros(micros: i64) -> Self {
        Self(micros)
    }

    pub const fn micros(self) -> i64 {
        self.0
    }

    /// Reads the start of a period as a person types it: a full time, or a date, which begins at 00:00 UTC.
    pub fn parse_start(text: &str) -> Result<Self, &'static str> {
        Self::parse_time_or_date(text, Duration::ZERO)
    }

    /// Reads the end of a period. A date covers that whole day, so it ends as the next one begins.
    pub fn parse_end(text: &str) -> Result<Self, &'static str> {
        Self::parse_time_or_date(text, DAY)
    }

    fn parse_time_or_date(text: &str, into_day: Duration) -> Result<Self, &'static str> {
        text.parse()
            .or_else(|_| format!("{text}T00:00:00Z").parse().map(|midnight: Self| (midnight + into_day).min(LATEST)))
            .map_err(|_| "expected a date such as 2030-01-31, or a time with an offset such as 2030-01-31T17:00:00Z")
    }

    fn utc(self) -> DateTime<Utc> {
        DateTime::from_timestamp_micros(self.0).unwrap_or(DateTime::<Utc>::MAX_UTC)
    }

    /// For sentences and tables: `2027-03-01 09:30 UTC`.
    pub fn to_minute(self) -> String {
        self.utc().format("%Y-%m-%d %H:%M UTC").to_string()
    }
}

fn micros(duration: Duration) -> i64 {
    i64::try_from(duration.as_micros()).unwrap_or(i64::MAX)
}

impl Add<Duration> for Timestamp {
    type Output = Self;

    fn add(self, duration: Duration) -> Self {
        Self(self.0.saturating_add(micros(duration)))
    }
}

impl Sub<Duration> for Timestamp {
    type Output = Self;

    fn sub(self, duration: Duration) -> Self {
        Self(self.0.saturating_sub(micros(duration)))
    }
}

/// RFC 3339, in UTC.
impl fmt::Display for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.utc().to_rfc3339_opts(SecondsFormat::AutoSi, true))
    }
}

impl FromStr for Timestamp {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        DateTime::parse_from_rfc3339(text)
            .ok()
            .filter(|time| (0..=9999).contains(&time.to_utc().year()))
            .map(|time| Self(time.timestamp_micros()))
            .ok_or("expected a time with an offset, such as 2030-01-31T17:00:00Z")
    }
}

/// When something stops holding. "Never" is the greatest value, so a later expiry always compares
/// greater, in Rust and in SQL, and no statement has to think about NULL.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Expiry(Timestamp);

impl Expiry {
    pub const NEVER: Self = Self(Timestamp(i64::MAX));

    pub const fn at(time: Timestamp) -> Self {
        Self(time)
    }

    /// Checks the expiry that a client passed as `argument`; none means never.
    pub fn requested(argument: &'static str, time: Option<Timestamp>) -> Result<Self> {
        match time {
            None => Ok(Self::NEVER),
            Some(time) if time > Timestamp::now() => Ok(Self(time)),
            Some(time) => Err(Error::bad_input(argument, format!("`{time}` is in the past"))),
        }
    }

    /// As a person types it: `never`, or as for [`Timestamp::parse_end`].
    pub fn parse(text: &str) -> Result<Self, String> {
        if text.eq_ignore_ascii_case("never") {
            return Ok(Self::NEVER);
        }
        Timestamp::parse_end(text).map(Self).map_err(|problem| format!("{problem}, or `never`"))
    }

    pub fn time(self) -> Option<Timestamp> {
        (self != Self::NEVER).then_some(self.0)
    }

    pub const fn micros(self) -> i64 {
        self.0.0
    }
}

impl serde::Serialize for Timestamp {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}
