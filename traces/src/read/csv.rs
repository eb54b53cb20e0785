//! Reads CSV as PLC tools and spreadsheets export it. What could be read in two ways is refused.

mod conventions;
pub(super) mod layout;
mod time_parts;

use std::borrow::Cow;
use std::collections::BTreeMap;

use csv::StringRecord;
use faultrig_sim::limits;
use faultrig_sim::signal::Type;
use faultrig_sim::trace::Ending;
use serde::de::DeserializeOwned;

use self::layout::{Layout, Separator, split_unit};
use self::time_parts::TimePart;
pub(super) use self::time_parts::part_unit;
use super::clock::{Clock, DAY_NS, DateOrder, Sort, parse_unit};
use super::number::{Decimal, truth};
use super::options::{Backwards, Options};
use super::playback::{Cell, Column, Sink, Source};
use super::text::{Text, too_long};
use crate::error::Error;
use crate::format::Preface;
use crate::write::csv::{ACTIVE, LAST_HEADING, NOTES_HEADING};

pub(super) struct Table<'t> {
    text: &'t Text,
    layout: Layout,
    clock: Clock,
    columns: Vec<Column>,
    /// For each of those, its position in a row.
    positions: Vec<usize>,
    /// Whether faultrig wrote it, so that its last column says how it ended.
    is_own: bool,
    /// The column in which faultrig has noted more, if it has.
    notes: Option<usize>,
    preface: Preface,
    time_parts: Vec<TimePart>,
    /// Whether nothing says what a bare number in the column of the time counts.
    is_unit_assumed: bool,
    passes_midnight: bool,
}

/// Without the apostrophe that keeps a spreadsheet from taking it for a formula.
fn unguarded(text: &str) -> &str {
    text.strip_prefix('\'')
        .filter(|rest| rest.trim_start_matches(' ').starts_with(ACTIVE))
        .unwrap_or(text)
}

/// What the cells of a column have been.
#[derive(Clone, Copy, Default)]
struct Seen {
    truths: bool,
    bits: bool,
    wholes: bool,
    reals: bool,
}

impl Seen {
    /// Whole numbers are counts, so that 0 and 1 serve as conditions too.
    fn ty(self) -> Type {
        match self {
            Self { reals: true, .. } => Type::Real,
            Self { truths: true, wholes: false, .. } => Type::Bool,
            Self { wholes: true, .. } | Self { bits: true, .. } => Type::Count,
            _ => Type::Symbol,
        }
    }
}

impl<'t> Table<'t> {
    pub(super) fn open(text: &'t Text, options: &Options) -> Result<Self, Error> {
        let layout = Layout::find(text, options)?;
        let version = layout
            .headings
            .last()
            .and_then(|last| last.strip_prefix(LAST_HEADING)?.strip_suffix(']'));
        let is_own = version.map(|version| text.require_format(version)).transpose()?.is_some();
        let last = layout.headings.len() - 1;
        let notes =
            Some(last - 1).filter(|&column| is_own && layout.headings[column] == NOTES_HEADING);
        let positions = (0..notes.unwrap_or(if is_own { last } else { last + 1 }))
            .filter(|position| {
                !layout.time.contains(position) && !layout.headings[*position].is_empty()
            })
            .collect();
        let unit_ns = options
            .time_unit
            .or(layout.time_unit().map_or(Some(1_000_000_000), |unit| parse_unit(unit).ok()));
        let clock = Clock {
            unit_ns: unit_ns.unwrap_or(0),
            decimal: Decimal::Point,
            order: DateOrder::DayFirst,
        };
        let mut table = Self {
            is_unit_assumed: options.time_unit.is_none() && layout.time_unit().is_none(),
            passes_midnight: options.backwards == Some(Backwards::Continue),
            text,
            layout,
            clock,
            columns: Vec::new(),
            positions,
            is_own,
            notes,
            preface: Preface::default(),
            time_parts: Vec::new(),
        };
        table.clock.decimal = options.decimal.map_or_else(|| table.find_decimal(), Ok)?;
        table.find_time_parts(&options.time_part)?;
        table.clock.order = options.date_order.map_or_else(|| table.find_order(), Ok)?;
        table.columns = table.find_columns()?;
        table.preface = table.find_preface()?;
        Ok(table)
    }

    /// What a row has in the column of the notes.
    fn note<T: DeserializeOwned>(
        &self,
        row: u64,
        record: &StringRecord,
    ) -> Result<Option<T>, Error> {
        let cell =
            self.notes.and_then(|column| record.get(column)).filter(|it| !it.trim().is_empty());
        let note = cell.map(serde_json::from_str).transpose();
        note.map_err(|cause| self.error(row, format!("the notes are damaged: {cause}"), None))
    }

    fn find_preface(&self) -> Result<Preface, Error> {
        let mut preface = None;
        if self.notes.is_some() {
            self.rows(|row, record| {
                if preface.is_none() {
                    preface = Some(self.note(row, record)?.unwrap_or_default());
                }
                Ok(())
            })?;
        }
        Ok(preface.unwrap_or_default())
    }

    fn error(&self, row: u64, message: impl std::fmt::Display, help: Option<&str>) -> Error {
        self.text.error_at(("row", row), message, help)
    }

    /// Shows `visit` each row below the headings that is not empty, with its number.
    fn rows(
        &self,
        mut visit: impl FnMut(u64, &StringRecord) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let mut reader = self.layout.separator.reader(self.text.lines()?);
        let mut record = StringRecord::new();
        let mut records = 0;
        let headings = self.layout.headings.len();
        let mut usual_cells = None;
        loop {
            let start = reader.position().clone();
            self.text.begin_row(2 * Separator::READ_AHEAD);
            let has_row = reader
                .read_record(&mut record)
                .map_err(|cause| self.error(start.line(), cause, None))?;
            if reader.position().byte() - start.byte() > limits::TRACE_ROW_BYTES as u64 {
                return Err(self.error(start.line(), too_long(), None));
            }
            if !has_row {
                return Ok(());
            }
            records += 1;
            let row = reader.position().line() - 1;
            let is_filled = |cell: &str| !cell.trim().is_empty();
            let is_cut = self.is_own
                && record.len() < self.layout.headings.len()
                && reader.get_ref().is_at_end;
            if records <= self.layout.skipped || is_cut || !record.iter().any(is_filled) {
                continue;
            }
            let first_row = record.position().map_or(row, csv::Position::line);
            if row > first_row && !self.is_own {
                self.require_closed_quotes(row, &record)?;
            }
            // An unquoted decimal comma may have pushed no more than an empty cell over the end.
            let is_shifted = record.len() > *usual_cells.get_or_insert(record.len().max(headings))
                && self.layout.separator == Separator::Comma;
            if is_shifted || record.iter().skip(headings).any(is_filled) {
                return Err(self.error(
                    row,
                    "this has more cells than there are headings",
                    Some("a number with a decimal comma needs quotes, or another separator"),
                ));
            }
            visit(row, &record)?;
        }
    }

    /// A quote that is not closed takes the rows below it into its cell. `row` is the last of them.
    fn require_closed_quotes(&self, row: u64, record: &StringRecord) -> Result<(), Error> {
        let is_like_a_row = |line: &str| {
            let separators = line.matches(char::from(self.layout.separator.sign())).count();
            separators + 1 >= self.layout.headings.len()
                || (separators > 0 && line.starts_with(|c: char| c.is_ascii_digit()))
        };
        match record.iter().find(|cell| cell.lines().skip(1).any(is_like_a_row)) {
            None => Ok(()),
            Some(cell) => Err(self.error(
                row + 1 - cell.lines().count() as u64,
                "a quote opens here and is not closed before the next row",
                Some("close it, or take it away"),
            )),
        }
    }

    fn time_of<'r>(&self, record: &'r StringRecord) -> Cow<'r, str> {
        let mut cells = self
            .layout
            .time
            .iter()
            .map(|&position| Cow::from(record.get(position).unwrap_or_default().trim()));
        let first = cells.next().unwrap_or_default();
        cells.fold(first, |date, time| format!("{date} {time}").trim().to_owned().into())
    }

    /// A heading such as `done [event]` gives the type, and otherwise the cells do.
    fn find_columns(&self) -> Result<Vec<Column>, Error> {
        let mut seen = vec![Seen::default(); self.positions.len()];
        self.rows(|_, record| {
            for (seen, cell) in
                seen.iter_mut().zip(self.cells(record)).filter(|(_, cell)| !cell.is_empty())
            {
                match self.clock.decimal.read(cell) {
                    Cell::Whole(_) if truth(cell).is_some() => seen.truths = true,
                    Cell::Whole(0 | 1) => seen.bits = true,
                    Cell::Whole(_) => seen.wholes = true,
                    Cell::Real(_) => seen.reals = true,
                    Cell::Text(_) | Cell::Unknown => {}
                }
            }
            Ok(())
        })?;
        let column = |(&position, seen): (&usize, Seen)| {
            let heading = unguarded(&self.layout.headings[position]);
            let (name, unit) = split_unit(heading);
            let stated = unit
                .and_then(Type::named)
                .filter(|ty| matches!(ty, Type::Event | Type::Symbol | Type::Real));
            Column {
                name: name.into(),
                alias: Some(heading.into()),
                ty: stated.unwrap_or(seen.ty()),
            }
        };
        let mut columns: Vec<Column> = self.positions.iter().zip(seen).map(column).collect();
        // Where the brackets are all that tells columns apart, they stay.
        let mut uses = BTreeMap::new();
        for column in &columns {
            *uses.entry(column.name.clone()).or_insert(0) += 1;
        }
        for column in columns.iter_mut().filter(|column| uses[&column.name] > 1) {
            column.name = column.alias.take().unwrap_or_default();
        }
        Ok(columns)
    }

    fn cells<'r>(&self, record: &'r StringRecord) -> impl Iterator<Item = &'r str> {
        self.positions.iter().map(|&position| record.get(position).unwrap_or_default().trim())
    }

    fn value<'c>(&self, column: usize, cell: &'c str) -> Cell<'c> {
        if self.columns[column].ty == Type::Symbol {
            return Cell::Text(unguarded(cell));
        }
        match self.clock.decimal.read(cell) {
            // Other tools write this for a value that they do not have.
            Cell::Real(value) if value.is_nan() && !self.is_own => Cell::Unknown,
            value => value,
        }
    }

    /// The time of a row, given that of the one before.
    fn time(
        &self,
        record: &StringRecord,
        before: Option<(Sort, i128)>,
        sink: &mut Sink<'_, '_>,
    ) -> Result<(Sort, i128), Error> {
        let text = self.time_of(record);
        if self.clock.unit_ns == 0 && self.clock.decimal.plain(&text).is_some() {
            return Err(sink.error(
                format!(
                    "the time has the unknown unit `{}`",
                    self.layout.time_unit().unwrap_or_default()
                ),
                Some("say what it counts with `--time-unit`"),
            ));
        }
        if before.is_none() && self.is_unit_assumed && self.clock.may_count_days(&text) {
            return Err(sink.error(
                format!("`{text}` may be seconds, or a spreadsheet's number for a date"),
                Some("say which with `--time-unit s` or `--time-unit d`"),
            ));
        }
        if self.is_unit_assumed && before.is_none() && self.clock.is_past_any_date(&text) {
            return Err(sink.error(
                format!("`{text}` is too large for seconds, and may be a time since 1970 in a smaller unit"),
                Some("say what it counts, as with `--time-unit ms`"),
            ));
        }
        if self.clock.is_finer_than_ns(&text) {
            sink.note_rounding();
        }
        let read = match self.clock.read(&text) {
            Some((sort, ns)) => {
                let whole_ns = self.with_time_parts(record, ns).map_err(|heading| {
                    let message = format!("`{heading}` holds no part of a time here");
                    sink.error(message, Some("if it is a signal, say so with `--time-part none`"))
                })?;
                Some((sort, whole_ns))
            }
            None => None,
        };
        match if text.is_empty() { before } else { read } {
            None => Err(sink.error(format!("`{text}` is no time"), Some("write a number, 12:30:00.5 or 2026-02-01 12:30:00.5; `--time` names another column, and `--decimal` and `--date-order` say how to read it"))),
            Some((sort, _)) if before.is_some_and(|(known, _)| known != sort) => Err(sink.error(format!("`{text}` is not written like the times before it"), None)),
            Some(time) => Ok(time),
        }
    }
}

impl Source for Table<'_> {
    fn columns(&self) -> &[Column] {
        &self.columns
    }

    fn preface(&self) -> Option<&Preface> {
        self.is_own.then_some(&self.preface)
    }

    fn row_word(&self) -> &'static str {
        "row"
    }

    fn read(&self, sink: &mut Sink<'_, '_>) -> Result<(Ending, Option<i128>), Error> {
        let mut time = None;
        let mut end = (if self.is_own { Ending::Error } else { Ending::Duration }, None);
        let mut days = 0;
        self.rows(|row, record| {
            sink.row = row;
            let (sort, written_ns) = self.time(record, time, sink)?;
            let before_ns = time.replace((sort, written_ns)).map_or(written_ns, |(_, ns)| ns);
            if self.passes_midnight && sort == Sort::OfDay && before_ns - written_ns > DAY_NS / 2 {
                days += 1;
            }
            let time_ns = written_ns + days * DAY_NS;
            let last = record
                .get(self.layout.headings.len() - 1)
                .map(str::trim)
                .filter(|last| self.is_own && !last.is_empty());
            if let Some(last) = last {
                sink.notes.evidence = self.note(row, record)?;
                end = (Ending::named(last).unwrap_or(Ending::Error), Some(time_ns));
                return Ok(());
            }
            for (column, cell) in self.cells(record).enumerate() {
                if !cell.is_empty() && sink.wants(column) {
                    sink.set(column, self.value(column, cell))?;
                }
            }
            sink.step(time_ns)
        })?;
        Ok(end)
    }
}
