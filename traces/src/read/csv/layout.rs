//! Where a CSV file has its headings and its times, and what is between its cells.

use std::io::Read;

use csv::{Reader, ReaderBuilder, StringRecord, Trim};
use faultrig_sim::limits;

use super::part_unit;
use crate::error::Error;
use crate::read::clock::parse_unit;
use crate::read::options::Options;
use crate::read::text::Text;

const TIMES: [&str; 15] = [
    "time",
    "t",
    "timestamp",
    "time stamp",
    "datetime",
    "date time",
    "date/time",
    "date and time",
    "time of day",
    "elapsed",
    "elapsed time",
    "zeit",
    "zeitstempel",
    "uhrzeit",
    "temps",
];
pub(in crate::read) const DATES: [&str; 2] = ["date", "datum"];

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Separator {
    #[value(alias = ",")]
    Comma,
    #[value(alias = ";")]
    Semicolon,
    Tab,
}

impl Separator {
    /// How many bytes its reader takes at a time.
    pub(in crate::read) const READ_AHEAD: usize = 1 << 13;

    pub(in crate::read) fn sign(self) -> u8 {
        b",;\t"[self as usize]
    }

    pub(in crate::read) fn reader<R: Read>(self, text: R) -> Reader<R> {
        ReaderBuilder::new()
            .delimiter(self.sign())
            .buffer_capacity(Self::READ_AHEAD)
            .has_headers(false)
            .flexible(true)
            .trim(Trim::None)
            .from_reader(text)
    }
}

/// A heading, and what stands in brackets at its end. `a[1]` and `active(x)` are names as they are.
pub(in crate::read) fn split_unit(heading: &str) -> (&str, Option<&str>) {
    let bracketed = |(open, close): (&str, char)| {
        heading.strip_suffix(close)?.rsplit_once(open).filter(|(name, unit)| {
            !name.is_empty()
                && (name.ends_with(' ') || !unit.starts_with(|c: char| c.is_ascii_digit()))
        })
    };
    let split = [("[", ']'), (" (", ')')].into_iter().find_map(bracketed);
    split.map_or((heading, None), |(name, unit)| {
        (name.strip_suffix(' ').unwrap_or(name), Some(unit))
    })
}

/// The same, and also for `time_ms`, `TimeMs`, `time(ms)`, `t/ms` and `time in ms`.
fn split_time_unit(heading: &str) -> (&str, Option<&str>) {
    let suffixed = |mark: &&str| {
        heading.trim_end_matches(')').rsplit_once(mark).filter(|(_, unit)| parse_unit(unit).is_ok())
    };
    match split_unit(heading) {
        (_, None) => [" in ", "_", "/", "(", " "]
            .iter()
            .find_map(suffixed)
            .or_else(|| {
                // A last word that begins with a capital. A single letter may be anything.
                let (name, unit) = heading.split_at(heading.rfind(char::is_uppercase)?);
                let is_unit = !name.is_empty() && unit.len() > 1 && parse_unit(unit).is_ok();
                is_unit.then_some((name, unit))
            })
            .map_or((heading, None), |(name, unit)| (name.trim(), Some(unit))),
        bracketed => bracketed,
    }
}

#[derive(Debug)]
pub(in crate::read) struct Layout {
    pub(in crate::read) separator: Separator,
    pub(in crate::read) headings: Vec<String>,
    /// How many records there are up to and including the headings.
    pub(in crate::read) skipped: usize,
    /// The column of the time. One with the date may stand before it in this list.
    pub(in crate::read) time: Vec<usize>,
    /// What a row of units below the headings gives for the time.
    unit_below: Option<String>,
}

fn time_columns(headings: &StringRecord, chosen: Option<&str>) -> Vec<usize> {
    let is_named = |heading: &str, names: &[&str]| {
        [heading, split_time_unit(heading).0].iter().any(|own| {
            names.iter().any(|name| {
                own.to_lowercase().replace('_', " ") == name.to_lowercase().replace('_', " ")
            })
        })
    };
    let named = |names: &[&str]| {
        (0..headings.len())
            .filter(|&column| is_named(headings[column].trim(), names))
            .collect::<Vec<_>>()
    };
    let Some(chosen) = chosen else { return [named(&DATES), named(&TIMES)].concat() };
    let mut columns = named(&[chosen]);
    // `Time` is also the name of `Time_ms`, unless a column has just that heading.
    let is_exact = |&column: &usize| headings[column].trim() == chosen;
    if columns.iter().any(is_exact) {
        columns.retain(is_exact);
    }
    columns
}

impl Layout {
    /// The first row that names a time and something else, and has a digit under that name.
    fn with(separator: Separator, text: &Text, options: &Options) -> Option<(Self, u64)> {
        let rows: Vec<StringRecord> = separator
            .reader(text.beginning.as_bytes())
            .into_records()
            .take(limits::TITLE_ROWS)
            .map_while(Result::ok)
            .collect();
        let is_filled = |cell: &str| !cell.trim().is_empty();
        rows.iter().enumerate().find_map(|(index, row)| {
            let time = time_columns(row, options.time.as_deref());
            let mut below =
                (index + 1..rows.len()).filter(|&at| rows[at].iter().any(is_filled)).peekable();
            let unit_in = |at: usize| {
                let unit = rows[at].get(*time.last()?)?.trim_matches([' ', '[', ']', '(', ')']);
                parse_unit(unit).is_ok().then(|| unit.to_owned())
            };
            let units = below.next_if(|&at| unit_in(at).is_some());
            let next = below.next().map(|at| &rows[at]);
            let is_timed = |&column: &usize| {
                let is_day_alone = time.len() == 1
                    && options.time.is_none()
                    && DATES.contains(&&*row[column].trim().to_lowercase());
                let marks = |c: char| if is_day_alone { c == ':' } else { c.is_ascii_digit() };
                next.is_none_or(|next| next.get(column).is_some_and(|cell| cell.contains(marks)))
            };
            let is_heading = !time.is_empty()
                && time.iter().all(is_timed)
                && row.iter().filter(|cell| is_filled(cell)).count() > 1;
            let headings: Vec<String> = row.iter().map(|heading| heading.trim().into()).collect();
            let layout = Self {
                separator,
                headings,
                skipped: units.unwrap_or(index) + 1,
                unit_below: units.and_then(unit_in),
                time,
            };
            is_heading.then(|| (layout, row.position().map_or(0, csv::Position::line)))
        })
    }

    pub(in crate::read) fn find(text: &Text, options: &Options) -> Result<Self, Error> {
        let separators = options
            .separator
            .map_or(vec![Separator::Comma, Separator::Semicolon, Separator::Tab], |given| {
                vec![given]
            });
        let mut found: Vec<_> = separators
            .into_iter()
            .filter_map(|separator| Self::with(separator, text, options))
            .collect();
        let Some((layout, row)) = found.pop() else {
            let wanted = options.time.as_deref().unwrap_or("time");
            return Err(text.error(format!("no row has the heading `{wanted}` above a column of times, with another heading beside it"), Some("name that column with `--time HEADING`")));
        };
        let error = |message, help| Err(text.error_at(("row", row), message, Some(help)));
        match layout.time[..] {
            _ if !found.is_empty() => error(
                "more than one sign could be what separates the cells",
                "say which with `--separator comma`, `semicolon` or `tab`",
            ),
            [_] => Ok(layout),
            [date, time]
                if DATES.contains(&&*layout.headings[date].to_lowercase())
                    && !DATES.contains(&&*layout.headings[time].to_lowercase()) =>
            {
                Ok(layout)
            }
            _ => {
                error("more than one column could have the time", "say which with `--time HEADING`")
            }
        }
    }

    /// What the heading of the time gives as its unit.
    pub(in crate::read) fn time_unit(&self) -> Option<&str> {
        let heading = &self.headings[*self.time.last()?];
        let is_a_unit = || {
            Some(heading.as_str()).filter(|it| parse_unit(it).is_ok() && part_unit(it).is_some())
        };
        split_time_unit(heading).1.or(self.unit_below.as_deref()).or_else(is_a_unit)
    }
}
