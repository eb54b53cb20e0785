//! Simulated time, and durations as people write them.

use std::fmt;
use std::ops::{Add, Sub};
use std::str::FromStr;

use serde::{Deserialize, Serialize};
use winnow::Parser;
use winnow::combinator::{opt, preceded, repeat, terminated};
use winnow::error::ContextError;
use winnow::token::take_while;

use crate::limits;

const SECOND_NS: u64 = 1_000_000_000;
const DAY_NS: u64 = 86_400 * SECOND_NS;
const YEAR_NS: u64 = 365 * DAY_NS;

/// An instant of simulated time, counted from the start of the run.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct Time(u64);

impl Time {
    /// The start of the run.
    pub const ZERO: Self = Self(0);
    /// The latest instant that a run can reach.
    #[doc(hidden)]
    pub const MAX: Self = Self(limits::RUN_YEARS * YEAR_NS);

    /// The instant this many nanoseconds into the run.
    pub const fn from_nanos(ns: u64) -> Self {
        Self(ns)
    }

    /// Nanoseconds since the start of the run.
    pub const fn as_nanos(self) -> u64 {
        self.0
    }
}

impl Add<Duration> for Time {
    type Output = Self;

    fn add(self, duration: Duration) -> Self {
        Self(self.0.saturating_add(duration.0))
    }
}

impl Sub for Time {
    type Output = Duration;

    fn sub(self, earlier: Self) -> Duration {
        Duration(self.0.saturating_sub(earlier.0))
    }
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Duration(self.0).fmt(f)
    }
}

/// A length of simulated time. It prints exactly, in a form that parses back.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct Duration(u64);

impl Duration {
    /// No time at all.
    pub const ZERO: Self = Self(0);

    /// A duration in nanoseconds.
    pub const fn from_nanos(ns: u64) -> Self {
        Self(ns)
    }

    /// A duration in milliseconds.
    pub const fn from_millis(ms: u64) -> Self {
        Self(ms.saturating_mul(1_000_000))
    }

    /// The duration in nanoseconds.
    pub const fn as_nanos(self) -> u64 {
        self.0
    }
}

impl From<std::time::Duration> for Duration {
    fn from(duration: std::time::Duration) -> Self {
        Self(duration.as_nanos().try_into().unwrap_or(u64::MAX))
    }
}

impl From<Duration> for std::time::Duration {
    fn from(duration: Duration) -> Self {
        Self::from_nanos(duration.0)
    }
}

impl fmt::Display for Duration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (unit, size_ns) = match self.0 {
            0 => ("s", SECOND_NS),
            1..1_000 => ("ns", 1),
            1_000..1_000_000 => ("us", 1_000),
            1_000_000..SECOND_NS => ("ms", 1_000_000),
            ns if ns % (3_600 * SECOND_NS) == 0 => ("h", 3_600 * SECOND_NS),
            ns if ns % (60 * SECOND_NS) == 0 => ("min", 60 * SECOND_NS),
            _ => ("s", SECOND_NS),
        };
        let whole = self.0 / size_ns;
        let rest = self.0 % size_ns;
        if rest == 0 {
            return f.pad(&format!("{whole}{unit}"));
        }
        let decimals = format!("{rest:0width$}", width = size_ns.ilog10() as usize);
        f.pad(&format!("{whole}.{}{unit}", decimals.trim_end_matches('0')))
    }
}

/// Why a text is no duration.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BadDuration(String);

impl fmt::Display for BadDuration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for BadDuration {}

/// Whole digits, decimals and unit: `1.5s`, or one of the two terms of `T#1s500ms`.
type Term<'a> = (&'a str, Option<&'a str>, &'a str);

fn term<'a>(input: &mut &'a str) -> Result<Term<'a>, ContextError> {
    let digits = || take_while(1.., ('0'..='9', '_')).verify(|d: &str| !d.starts_with('_'));
    let unit = preceded(take_while(0.., char::is_whitespace), take_while(0.., char::is_alphabetic));
    let separator = take_while(0.., |c: char| c == '_' || c.is_whitespace());
    terminated((digits(), opt(preceded('.', digits())), unit), separator).parse_next(input)
}

fn unit_ns(unit: &str) -> Option<u64> {
    Some(match unit.to_lowercase().as_str() {
        "ns" => 1,
        "us" | "\u{b5}s" | "\u{3bc}s" => 1_000,
        "ms" => 1_000_000,
        "s" => SECOND_NS,
        "min" | "m" => 60 * SECOND_NS,
        "h" => 3_600 * SECOND_NS,
        "d" => DAY_NS,
        _ => return None,
    })
}

impl FromStr for Duration {
    type Err = BadDuration;

    fn from_str(text: &str) -> Result<Self, BadDuration> {
        let text = text.trim();
        let bad = |cause: &str| BadDuration(format!("`{text}` {cause}"));
        let too_long = || bad(&format!("is past the limit of {} years", limits::DURATION_YEARS));
        let too_fine = || bad("is finer than one nanosecond");
        let body = match text.split_once('#') {
            Some((prefix, body))
                if ["T", "TIME", "LT", "LTIME"].contains(&&*prefix.to_uppercase()) =>
            {
                body
            }
            _ => text,
        };
        if body.starts_with('-') {
            return Err(bad("is negative, which a duration cannot be"));
        }
        if text.contains("..") {
            return Err(bad("is a range, but a single duration is needed here"));
        }
        let terms: Vec<Term<'_>> = repeat(1.., term)
            .parse(body)
            .map_err(|_| bad("is not a duration such as 400ms, 1.5s or T#1s500ms"))?;

        let mut total_ns = 0_u128;
        let mut previous_ns = u64::MAX;
        for (whole, decimals, unit) in terms {
            if unit.is_empty() {
                return Err(bad("needs a unit: ns, us, ms, s, min, h or d"));
            }
            let size_ns = unit_ns(unit).ok_or_else(|| {
                bad(&format!("has the unknown unit `{unit}`; use ns, us, ms, s, min, h or d"))
            })?;
            if size_ns >= previous_ns {
                return Err(bad("must give its units from the largest to the smallest, each once"));
            }
            previous_ns = size_ns;
            let whole: u64 = whole.replace('_', "").parse().map_err(|_| too_long())?;
            let decimals = decimals.unwrap_or("").replace('_', "");
            let decimals = decimals.trim_end_matches('0');
            if decimals.len() > 18 {
                return Err(too_fine());
            }
            let scaled = decimals.parse::<u128>().unwrap_or(0) * u128::from(size_ns);
            let scale = 10_u128.pow(decimals.len() as u32);
            if scaled % scale != 0 {
                return Err(too_fine());
            }
            total_ns += u128::from(whole) * u128::from(size_ns) + scaled / scale;
        }
        if total_ns > u128::from(limits::DURATION_YEARS * YEAR_NS) {
            return Err(too_long());
        }
        Ok(Self(total_ns as u64))
    }
}

/// The durations from a least to a greatest, both included: `400ms..450ms`.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct DurationRange {
    min: Duration,
    max: Duration,
}

impl DurationRange {
    /// No time at all.
    pub const ZERO: Self = Self { min: Duration::ZERO, max: Duration::ZERO };

    /// The range between two durations, given in either order.
    pub fn new(a: Duration, b: Duration) -> Self {
        Self { min: a.min(b), max: a.max(b) }
    }

    /// The least duration.
    pub const fn min(self) -> Duration {
        self.min
    }

    /// The greatest duration.
    pub const fn max(self) -> Duration {
        self.max
    }

    /// Whether the duration lies in the range.
    pub fn contains(self, duration: Duration) -> bool {
        (self.min..=self.max).contains(&duration)
    }

    /// Both ends multiplied by a factor, to the nearest nanosecond.
    #[must_use]
    #[inline]
    pub fn times(self, factor: f64) -> Self {
        if factor == 1.0 {
            return self;
        }
        let scale = |end: Duration| Duration((end.0 as f64 * factor).round() as u64);
        Self::new(scale(self.min), scale(self.max))
    }
}

impl Add for DurationRange {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let sum = |a: Duration, b: Duration| Duration(a.0.saturating_add(b.0));
        Self { min: sum(self.min, other.min), max: sum(self.max, other.max) }
    }
}

impl From<Duration> for DurationRange {
    fn from(duration: Duration) -> Self {
        Self { min: duration, max: duration }
    }
}

impl FromStr for DurationRange {
    type Err = BadDuration;

    fn from_str(text: &str) -> Result<Self, BadDuration> {
        let Some((min, max)) = text.split_once("..") else {
            return text.parse::<Duration>().map(Self::from);
        };
        if min.trim().is_empty() || max.trim().is_empty() {
            return Err(BadDuration(format!(
                "the range `{text}` needs both ends, as in 400ms..450ms"
            )));
        }
        let min = min.parse()?;
        let max = max.parse()?;
        if min > max {
            return Err(BadDuration(format!("the range `{text}` ends before it starts")));
        }
        Ok(Self { min, max })
    }
}

impl fmt::Display for DurationRange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.min == self.max { self.min.fmt(f) } else { write!(f, "{}..{}", self.min, self.max) }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn every_spelling_gives_its_nanoseconds() {
        for (text, ns) in [
            ("250us", 250_000),
            ("250 µs", 250_000),
            ("400ms", 400_000_000),
            ("1.5 s", 1_500_000_000),
            ("0.000000001s", 1),
            ("10min", 600_000_000_000),
            ("2h", 7_200_000_000_000),
            ("T#1s500ms", 1_500_000_000),
            ("time#1h_2m_3S", 3_723_000_000_000),
            ("899_999us", 899_999_000),
        ] {
            assert_eq!(text.parse(), Ok(Duration(ns)), "{text}");
        }
    }

    #[test]
    fn a_bad_duration_names_its_cause() {
        for (text, cause) in [
            ("400", "needs a unit"),
            ("400..450ms", "needs a unit"),
            ("1s500", "needs a unit"),
            ("3 sec", "unknown unit `sec`"),
            ("-1s", "negative"),
            ("1,5s", "not a duration"),
            ("", "not a duration"),
            ("0.5ns", "finer than"),
            ("1s 1s", "each once"),
            ("99999999999999999999999h", "limit of 10 years"),
            ("3651d", "limit of 10 years"),
            ("2s..1s", "ends before it starts"),
            ("1s..", "both ends"),
        ] {
            let error = text.parse::<DurationRange>().unwrap_err().to_string();
            assert!(error.contains(cause), "{text}: {error}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn a_printed_duration_parses_back(digits in 0..300_000_u64, zeros in 0..13_u32) {
            let duration = Duration(digits * 10_u64.pow(zeros));
            prop_assert_eq!(duration.to_string().parse(), Ok(duration));
        }
    }
}
