//! The time of a row: a number of some unit, a duration, a time of day, or a date with one.

use chrono::{Datelike, NaiveDate, NaiveTime, Timelike};
use faultrig_sim::Duration;

use super::number::Decimal;

pub(super) const SECOND_NS: i128 = 1_000_000_000;
pub(super) const DAY_NS: i128 = 86_400 * SECOND_NS;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum DateOrder {
    /// The 1st of February
    DayFirst,
    /// The 2nd of January
    MonthFirst,
}

/// The nanoseconds in a unit.
pub(super) fn parse_unit(unit: &str) -> Result<u64, &'static str> {
    let unit = unit.trim().to_lowercase().replace(['\u{b5}', '\u{3bc}'], "u");
    let names = [
        ("nano", "ns"),
        ("micro", "us"),
        ("usec", "us"),
        ("milli", "ms"),
        ("msec", "ms"),
        ("sec", "s"),
        ("sek", "s"),
        ("min", "min"),
        ("hour", "h"),
        ("day", "d"),
    ];
    let short =
        names.iter().find(|(name, _)| unit.starts_with(name)).map_or(&*unit, |(_, short)| short);
    let known = ["ns", "us", "ms", "s", "min", "h", "d"]
        .contains(&short)
        .then(|| format!("1{short}").parse().ok());
    known.flatten().map(Duration::as_nanos).ok_or("expected ns, us, ms, s, min, h or d")
}

/// How the times of one file are written.
#[derive(Clone, Copy, Debug)]
pub(super) struct Clock {
    pub(super) unit_ns: u64,
    pub(super) decimal: Decimal,
    pub(super) order: DateOrder,
}

/// Times of different sorts count from different points.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Sort {
    Elapsed,
    OfDay,
    Dated,
}

impl Clock {
    /// In nanoseconds.
    pub(super) fn read(self, text: &str) -> Option<(Sort, i128)> {
        let elapsed = match self.decimal.plain(text) {
            Some(number) => scaled(&number, self.unit_ns),
            None => text.parse().ok().map(|duration: Duration| duration.as_nanos().into()),
        };
        elapsed
            .map(|ns| (Sort::Elapsed, ns))
            .or_else(|| Some((Sort::OfDay, time_of_day(text.trim_start_matches("TOD#"))?)))
            .or_else(|| Some((Sort::Dated, self.date_and_time(text.trim_start_matches("DT#"))?)))
    }

    /// Whether it has digits below a nanosecond, so that `read` rounds it.
    pub(super) fn is_finer_than_ns(self, text: &str) -> bool {
        let Some(number) = self.decimal.plain(text) else {
            let decimals = text.rsplit_once(['.', ',']).map_or("", |(_, decimals)| decimals);
            return decimals
                .bytes()
                .take_while(u8::is_ascii_digit)
                .skip(9)
                .any(|digit| digit != b'0');
        };
        let mantissa = number.split(['e', 'E']).next().unwrap_or_default();
        // Most times have too few digits to be worth a closer look.
        let decimals = mantissa.split_once('.').map_or(0, |(_, decimals)| decimals.len());
        if mantissa.len() == number.len()
            && decimals <= 9
            && self.unit_ns.is_multiple_of(10_u64.pow(decimals as u32))
        {
            return false;
        }
        let exact = exact_ns(&number, self.unit_ns);
        let Some((numerator, denominator)) = exact else { return false };
        let rest = numerator.rem_euclid(denominator);
        let off = rest.min(denominator - rest);
        // A binary fraction that is printed in full, as 0.30000000000000004, means the round number.
        let digits =
            mantissa.trim_matches(['-', '+', '0', '.']).bytes().filter(u8::is_ascii_digit).count();
        let is_noise = digits >= 15 && off as f64 <= 1e-11 * numerator.unsigned_abs() as f64;
        off != 0 && !is_noise
    }

    /// Whether it is too large for seconds since 1970, as milliseconds since then are.
    pub(super) fn is_past_any_date(self, text: &str) -> bool {
        let number = self.decimal.plain(text).and_then(|number| number.parse::<f64>().ok());
        number.is_some_and(|seconds| seconds.abs() >= 1e10)
    }

    /// Whether it is what a spreadsheet holds for a moment in this century.
    pub(super) fn may_count_days(self, text: &str) -> bool {
        let number = self.decimal.plain(text).and_then(|number| number.parse::<f64>().ok());
        number.is_some_and(|days| (36_526.0..73_051.0).contains(&days))
    }

    fn date_and_time(self, text: &str) -> Option<i128> {
        let hour = text.find(':').map_or(text.len(), |colon| {
            text[..colon].trim_end_matches(|c: char| c.is_ascii_digit()).len()
        });
        let date = text[..hour].trim_end_matches([' ', 'T', '-', ',']);
        let time = &text[hour..];
        let formats: &[&str] = match self.order {
            DateOrder::DayFirst => &["%d/%m/%y", "%d/%m/%Y", "%d-%m-%Y"],
            DateOrder::MonthFirst => &["%m/%d/%y", "%m/%d/%Y", "%m-%d-%Y"],
        };
        let year_first: &[&str] = if date.bytes().take_while(u8::is_ascii_digit).count() == 4 {
            &["%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d"]
        } else {
            &[]
        };
        let mut formats = year_first.iter().chain(formats).chain(&[
            "%d.%m.%y",
            "%d.%m.%Y",
            "%d-%b-%Y",
            "%d %b %Y",
            "%b %d, %Y",
        ]);
        let date = formats.find_map(|format| NaiveDate::parse_from_str(date, format).ok())?;
        let (time, zone) = time.split_at(time.find(['+', '-', 'Z']).unwrap_or(time.len()));
        let offset_ns = match zone.split_at_checked(1) {
            None | Some(("Z", "")) => 0,
            Some((sign, digits)) => {
                let hours_minutes: i128 = format!("{:0<4}", digits.replace(':', ""))
                    .parse()
                    .ok()
                    .filter(|number| (0..2_400).contains(number))?;
                (hours_minutes / 100 * 60 + hours_minutes % 100)
                    * 60
                    * SECOND_NS
                    * if sign == "-" { -1 } else { 1 }
            }
        };
        Some(
            i128::from(date.num_days_from_ce()) * DAY_NS
                + if time.is_empty() { 0 } else { time_of_day(time.trim())? }
                - offset_ns,
        )
    }
}

/// Without seconds it could be minutes and seconds, so that is refused.
fn time_of_day(text: &str) -> Option<i128> {
    let text = text.replace(',', ".");
    let time = ["%H:%M:%S%.f", "%I:%M:%S%.f %p", "%H:%M:%S:%3f"]
        .iter()
        .find_map(|format| NaiveTime::parse_from_str(&text, format).ok())?;
    Some(i128::from(time.num_seconds_from_midnight()) * SECOND_NS + i128::from(time.nanosecond()))
}

/// So many units in nanoseconds, as a numerator and a denominator.
fn exact_ns(number: &str, unit_ns: u64) -> Option<(i128, i128)> {
    const MOST_DECIMALS: usize = 20;
    let (mantissa, exponent) = number.split_once(['e', 'E']).unwrap_or((number, "0"));
    let (whole, decimals) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let decimals = &decimals[..decimals.len().min(MOST_DECIMALS)];
    let ns = format!("{whole}{decimals}").parse::<i128>().ok()?.checked_mul(unit_ns.into())?;
    let exponent = exponent.parse::<i32>().ok()? - decimals.len() as i32;
    match 10_i128.checked_pow(exponent.unsigned_abs()) {
        Some(power) if exponent >= 0 => Some((ns.checked_mul(power)?, 1)),
        Some(power) => Some((ns, power)),
        None => (exponent < 0).then_some((ns.signum(), i128::MAX)),
    }
}

/// To the nearest nanosecond, without a detour through binary fractions.
fn scaled(number: &str, unit_ns: u64) -> Option<i128> {
    let (numerator, denominator) = exact_ns(number, unit_ns)?;
    let scaled = numerator.checked_add(denominator / 2)?.div_euclid(denominator);
    Some(scaled).filter(|ns| ns.unsigned_abs() < 1 << 100)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn digits_below_a_nanosecond_count_unless_they_are_the_noise_of_a_binary_fraction() {
        let seconds =
            Clock { unit_ns: 1_000_000_000, decimal: Decimal::Point, order: DateOrder::DayFirst };
        for text in [
            "3.4e-9",
            "0.0000000034",
            "1000.0000000034",
            "3.3999999999999998e-09",
            "12:00:00.0000000004",
        ] {
            assert!(seconds.is_finer_than_ns(text), "{text}");
        }
        for text in [
            "3",
            "0.000000003",
            "3e-9",
            "1.500000000000",
            "0.30000000000000004",
            "99.9999999999986",
            "12:00:00.5",
        ] {
            assert!(!seconds.is_finer_than_ns(text), "{text}");
        }
    }
}
