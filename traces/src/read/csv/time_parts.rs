//! Columns that hold a part of the time: its date, its milliseconds, its hour.
//!
//! To pass over one would move every row in time. So a column that looks like one, by its heading and
//! by its values, is either added to the time or makes the file ambiguous.

use csv::StringRecord;

use super::Table;
use super::layout::DATES;
use crate::error::Error;
use crate::read::clock::{Clock, DAY_NS, DateOrder, SECOND_NS, Sort};

/// The headings that can mean nothing but the fraction of a second.
const FRACTIONS: [&str; 8] = [
    "millitm",
    "millisecond",
    "milliseconds",
    "msec",
    "microsecond",
    "microseconds",
    "nanosecond",
    "nanoseconds",
];

/// The words for a fraction of a second that do not say what a whole number would count.
const BELOW_ONE: [&str; 4] = ["frac", "fraction", "subsecond", "subseconds"];

/// The words of a heading that say that its column moves the clock.
const ZONES: [&str; 5] = ["utc", "gmt", "tz", "timezone", "dst"];

fn has_word(heading: &str, words: &[&str]) -> bool {
    heading.to_lowercase().split(|c: char| !c.is_alphanumeric()).any(|word| words.contains(&word))
}

/// Whether a cell is what may follow a time of day: `AM`, `PM` or a zone such as `+02:00`.
fn is_suffix_of_a_time(cell: &str) -> bool {
    let is_zone = matches!(cell.as_bytes(), [b'+' | b'-', a, b, b':', c, d] if [a, b, c, d].iter().all(|it| it.is_ascii_digit()));
    is_zone || ["am", "pm"].contains(&&*cell.to_lowercase())
}

/// The words of a heading that give a unit, each list with its nanoseconds.
const UNITS: [(&[&str], u64); 10] = [
    (&["ns", "nsec", "nsecs", "nano", "nanos", "nanosec", "nanosecond", "nanoseconds"], 1),
    (
        &[
            "us",
            "\u{b5}s",
            "\u{3bc}s",
            "usec",
            "usecs",
            "micro",
            "micros",
            "microsec",
            "microsecond",
            "microseconds",
        ],
        1_000,
    ),
    (
        &[
            "ms",
            "msec",
            "msecs",
            "milli",
            "millis",
            "millitm",
            "millisec",
            "millisecond",
            "milliseconds",
            "millisekunden",
        ],
        1_000_000,
    ),
    (&["cs", "centisecond", "centiseconds", "hundredth", "hundredths"], 10_000_000),
    (&["tenth", "tenths"], 100_000_000),
    (&["s", "sec", "secs", "second", "seconds", "sekunde", "sekunden"], 1_000_000_000),
    (&BELOW_ONE, 1_000_000_000),
    (&["min", "minute", "minutes", "minuten"], 60_000_000_000),
    (&["h", "hour", "hours", "stunde", "stunden"], 3_600_000_000_000),
    (&["day", "days"], 86_400_000_000_000),
];

/// Words that may stand beside the unit in the heading of a part, as in `stamp.nsec`.
const TIME_WORDS: [&str; 9] =
    ["time", "t", "ts", "tv", "timestamp", "stamp", "header", "zeit", "part"];

/// The unit of a column, if its heading says that and nothing but that it is a time.
pub(in crate::read) fn part_unit(heading: &str) -> Option<u64> {
    let heading = heading.to_lowercase();
    let words = heading.split(|c: char| !c.is_alphanumeric());
    let units = words.filter(|word| !word.is_empty() && !TIME_WORDS.contains(word)).map(unit_of);
    units.collect::<Option<Vec<u64>>>()?.into_iter().min()
}

fn unit_of(word: &str) -> Option<u64> {
    UNITS.iter().find(|(words, _)| words.contains(&word)).map(|&(_, unit_ns)| unit_ns)
}

/// A column whose number adds to the time.
#[derive(Clone, Copy, Debug)]
pub(super) struct TimePart {
    column: usize,
    unit_ns: u64,
    /// Whether it repeats the fraction of a second in a row whose time has one itself.
    is_fraction: bool,
}

/// What a column that may be a part has held in all rows.
struct Suspect {
    column: usize,
    /// None for one of dates, of zones, or of `AM` and `PM`.
    unit_ns: Option<u64>,
    first: String,
    varies: bool,
    /// Whether it can be what lies between one time and the next that the time's column can hold.
    can_be_finer: bool,
    /// Whether the time's column can be what lies between one of its values and the next.
    can_be_coarser: bool,
}

impl Table<'_> {
    /// Finds the other parts of the time. A date is put before the time's own column.
    pub(super) fn find_time_parts(&mut self, given: &[String]) -> Result<(), Error> {
        if given.is_empty() {
            return if self.is_own { Ok(()) } else { self.recognise_time_parts() };
        }
        if matches!(given, [only] if only.eq_ignore_ascii_case("none")) {
            return Ok(());
        }
        for heading in given {
            let is_named =
                |&column: &usize| self.layout.headings[column].eq_ignore_ascii_case(heading.trim());
            let Some(column) = self.positions.iter().copied().find(is_named) else {
                return Err(self.text.error(
                    format!("no column beside the time has the heading `{heading}`"),
                    None,
                ));
            };
            let last_word =
                heading.rsplit(|c: char| !c.is_alphanumeric()).find(|word| !word.is_empty());
            match part_unit(heading).or_else(|| unit_of(&last_word?.to_lowercase())) {
                Some(unit_ns) => {
                    let is_fraction = has_word(heading, &BELOW_ONE);
                    self.time_parts.push(TimePart { column, unit_ns, is_fraction })
                }
                None if is_suffix_of_a_time(&self.first_cell(column)?) => {
                    self.layout.time.push(column)
                }
                None => self.layout.time.insert(0, column),
            }
        }
        Ok(())
    }

    fn first_cell(&self, column: usize) -> Result<String, Error> {
        let mut first = None;
        self.rows(|_, record| {
            first.get_or_insert_with(|| record.get(column).unwrap_or_default().trim().to_owned());
            Ok(())
        })?;
        Ok(first.unwrap_or_default())
    }

    fn recognise_time_parts(&mut self) -> Result<(), Error> {
        let (sort, suspects) = self.survey()?;
        for suspect in suspects {
            let Suspect { column, unit_ns, varies, can_be_finer, can_be_coarser, .. } = suspect;
            let heading = self.layout.headings[column].to_lowercase();
            match unit_ns {
                // Beside a time of day that heading can be nothing else, whatever its values.
                Some(unit_ns)
                    if FRACTIONS.contains(&&*heading)
                        && (can_be_finer || sort != Sort::Elapsed) =>
                {
                    self.time_parts.push(TimePart { column, unit_ns, is_fraction: true });
                }
                _ if !varies || !(can_be_finer || can_be_coarser) => {}
                None if DATES.contains(&&*heading) && self.layout.time.len() == 1 => {
                    self.layout.time.insert(0, column)
                }
                _ => {
                    let heading = &self.layout.headings[column];
                    let help = format!(
                        "say so with `--time-part '{heading}'`, or with `--time` if it has all of the time, or else `--time-part none`"
                    );
                    return Err(self.text.error(
                        format!("the column `{heading}` may hold a part of the time"),
                        Some(&help),
                    ));
                }
            }
        }
        Ok(())
    }

    /// The sort of the times, and the columns that may be parts of them.
    fn survey(&self) -> Result<(Sort, Vec<Suspect>), Error> {
        let mut surveyed: Option<(Sort, Vec<Suspect>)> = None;
        self.rows(|_, record| {
            if surveyed.as_ref().is_some_and(|(_, suspects)| suspects.is_empty()) {
                return Ok(());
            }
            let Some((sort, time_ns)) = self.read_in_either_order(&self.time_of(record)) else {
                return Ok(());
            };
            let (_, suspects) = surveyed.get_or_insert_with(|| (sort, self.suspects(record, sort)));
            // The smallest step that the time's own column is taken to make.
            let grain_ns =
                if sort == Sort::Elapsed { self.clock.unit_ns.max(1).into() } else { SECOND_NS };
            for suspect in suspects {
                let cell = record.get(suspect.column).unwrap_or_default().trim();
                if cell.is_empty() {
                    continue;
                }
                suspect.varies |= cell != suspect.first;
                let Some(unit_ns) = suspect.unit_ns else { continue };
                let part_ns = self.part_ns(cell, unit_ns);
                let unit_ns = i128::from(unit_ns);
                // Such a column may also count on from the start, or count some smaller unit.
                let is_below_grain = unit_ns < grain_ns
                    || has_word(&self.layout.headings[suspect.column], &BELOW_ONE);
                suspect.can_be_finer &= time_ns % grain_ns == 0
                    && part_ns.is_some_and(|ns| is_below_grain || (0..grain_ns).contains(&ns));
                suspect.can_be_coarser &= unit_ns > grain_ns
                    && (0..unit_ns).contains(&time_ns)
                    && (sort == Sort::Elapsed || unit_ns == DAY_NS)
                    && part_ns.is_some_and(|ns| ns % unit_ns == 0);
            }
            Ok(())
        })?;
        Ok(surveyed.unwrap_or((Sort::Elapsed, Vec::new())))
    }

    /// The columns whose heading, or whose date in the first row, says that they may be parts.
    fn suspects(&self, first: &StringRecord, sort: Sort) -> Vec<Suspect> {
        let suspect = |&column: &usize| {
            let cell = first.get(column).unwrap_or_default().trim();
            let is_date = sort == Sort::OfDay
                && !cell.contains(':')
                && matches!(self.read_in_either_order(cell), Some((Sort::Dated, _)));
            let heading = &self.layout.headings[column];
            // A single letter is more likely a signal, such as a stroke `s` or a height `h`.
            let unit_ns = part_unit(heading).filter(|_| !is_date && heading.len() > 1);
            let moves_clock =
                sort != Sort::Elapsed && (is_suffix_of_a_time(cell) || has_word(heading, &ZONES));
            let unit_ns = unit_ns.filter(|_| !moves_clock);
            (is_date || moves_clock || unit_ns.is_some()).then(|| Suspect {
                column,
                unit_ns,
                first: cell.into(),
                varies: false,
                can_be_finer: !is_date,
                can_be_coarser: true,
            })
        };
        self.positions.iter().filter_map(suspect).collect()
    }

    fn read_in_either_order(&self, text: &str) -> Option<(Sort, i128)> {
        let orders = [DateOrder::DayFirst, DateOrder::MonthFirst];
        orders.into_iter().find_map(|order| Clock { order, ..self.clock }.read(text))
    }

    fn part_ns(&self, cell: &str, unit_ns: u64) -> Option<i128> {
        self.clock.decimal.plain(cell)?;
        Clock { unit_ns, ..self.clock }.read(cell).map(|(_, ns)| ns)
    }

    /// The time of a row with its other parts, or else the heading of one that cannot be read.
    pub(super) fn with_time_parts(
        &self,
        record: &StringRecord,
        time_ns: i128,
    ) -> Result<i128, &str> {
        let mut whole_ns = time_ns;
        for &TimePart { column, unit_ns, is_fraction } in &self.time_parts {
            let cell = record.get(column).unwrap_or_default().trim();
            if cell.is_empty() || (is_fraction && time_ns % SECOND_NS != 0) {
                continue;
            }
            let part_ns = self
                .part_ns(cell, unit_ns)
                .filter(|ns| !is_fraction || (0..SECOND_NS).contains(ns));
            whole_ns += part_ns.ok_or(self.layout.headings[column].as_str())?;
        }
        Ok(whole_ns)
    }
}
