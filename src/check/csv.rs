//! Reads CSV as PLC tools and spreadsheets export it. What could be read in two ways is refused.

use std::borrow::Cow;

use csv::StringRecord;
use faultrig_sim::signal::Type;
use faultrig_sim::trace::Ending;

use super::clock::{Clock, DateOrder, Sort, parse_unit};
use super::layout::{Layout, Separator, split_unit};
use super::number::{Decimal, truth};
use super::playback::{Cell, Column, Options, Sink, Source};
use super::text::Text;
use crate::error::Error;
use crate::traces::csv::{ACTIVE, LAST_HEADING};

pub(super) struct Table<'t> {
    text: &'t Text,
    layout: Layout,
    clock: Clock,
    columns: Vec<Column>,
    /// For each of those, its position in a row.
    positions: Vec<usize>,
    /// Whether faultrig wrote it, so that its last column says how it ended.
    is_own: bool,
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
        let positions = (0..layout.headings.len() - usize::from(is_own))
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
        let mut table = Self { text, layout, clock, columns: Vec::new(), positions, is_own };
        table.clock.decimal = options.decimal.map_or_else(|| table.find_decimal(), Ok)?;
        table.clock.order = options.date_order.map_or_else(|| table.find_order(), Ok)?;
        table.columns = table.find_columns()?;
        Ok(table)
    }

    fn error(&self, row: u64, message: impl std::fmt::Display, help: Option<&str>) -> Error {
        self.text.error_at(("row", row), message, help)
    }

    /// Shows `visit` each row below the headings that is not empty, with its number.
    fn rows(
        &self,
        mut visit: impl FnMut(u64, &StringRecord) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let (mut reader, mut record, mut records) =
            (self.layout.separator.reader(self.text.lines()?), StringRecord::new(), 0);
        while reader.read_record(&mut record).map_err(|cause| self.text.error(cause, None))? {
            records += 1;
            let (row, is_filled) =
                (reader.position().line() - 1, |cell: &str| !cell.trim().is_empty());
            let is_cut = self.is_own
                && record.len() < self.layout.headings.len()
                && reader.get_ref().is_at_end;
            if records <= self.layout.skipped || is_cut || !record.iter().any(is_filled) {
                continue;
            }
            if record.iter().skip(self.layout.headings.len()).any(is_filled) {
                return Err(self.error(
                    row,
                    "this has more cells than there are headings",
                    Some("a number with a decimal comma needs quotes, or another separator"),
                ));
            }
            visit(row, &record)?;
        }
        Ok(())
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

    /// The one that some number needs. With commas between the cells it is otherwise the point.
    fn find_decimal(&self) -> Result<Decimal, Error> {
        const HELP: Option<&str> = Some("say which with `--decimal point` or `--decimal comma`");
        let (mut needed, mut either) = (None, None);
        self.rows(|row, record| {
            for cell in record.iter().map(str::trim).filter(|cell| cell.contains(['.', ','])) {
                let only = match Decimal::BOTH.map(|decimal| decimal.plain(cell).is_some()) {
                    [true, false] => Decimal::Point,
                    [false, true] => Decimal::Comma,
                    [true, true]
                        if either.is_none()
                            && (cell.contains(',')
                                || self.layout.separator != Separator::Comma) =>
                    {
                        either = Some(self.error(
                            row,
                            format!("`{cell}` may have decimals or thousands"),
                            HELP,
                        ));
                        continue;
                    }
                    _ => continue,
                };
                let (first, first_row) = *needed.get_or_insert((only, row));
                if first != only {
                    return Err(self.error(
                        row,
                        format!("`{cell}` has another decimal sign than row {first_row}"),
                        HELP,
                    ));
                }
            }
            Ok(())
        })?;
        needed.map(|(decimal, _)| Ok(decimal)).or(either.map(Err)).unwrap_or(Ok(Decimal::Point))
    }

    /// The one that all dates fit. If both do, they must give the same times.
    fn find_order(&self) -> Result<DateOrder, Error> {
        let (mut first, mut fits, mut doubt) = (None, [true; 2], None);
        self.rows(|row, record| {
            let text = self.time_of(record);
            if text.contains(['/', '-']) && fits == [true; 2] {
                let times = [DateOrder::DayFirst, DateOrder::MonthFirst]
                    .map(|order| Clock { order, ..self.clock }.read(&text));
                fits = times.map(|time| time.is_some());
                let gap_ns = times[0].zip(times[1]).map(|((_, one), (_, other))| one - other);
                if *first.get_or_insert(gap_ns) != gap_ns && doubt.is_none() {
                    doubt = Some(self.error(
                        row,
                        format!("`{text}` may have the day or the month first"),
                        Some("say which with `--date-order day-first` or `month-first`"),
                    ));
                }
            }
            Ok(())
        })?;
        doubt
            .filter(|_| fits == [true; 2])
            .map_or(Ok(if fits[0] { DateOrder::DayFirst } else { DateOrder::MonthFirst }), Err)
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
        Ok(self.positions.iter().zip(seen).map(column).collect())
    }

    fn cells<'r>(&self, record: &'r StringRecord) -> impl Iterator<Item = &'r str> {
        self.positions.iter().map(|&position| record.get(position).unwrap_or_default().trim())
    }

    /// The time of a row, given that of the one before.
    fn time(
        &self,
        record: &StringRecord,
        before: Option<(Sort, i128)>,
        sink: &Sink<'_, '_>,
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
        match if text.is_empty() { before } else { self.clock.read(&text) } {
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

    fn row_word(&self) -> &'static str {
        "row"
    }

    fn read(&self, sink: &mut Sink<'_, '_>) -> Result<(Ending, Option<i128>), Error> {
        let (mut time, mut end) =
            (None, (if self.is_own { Ending::Error } else { Ending::Duration }, None));
        self.rows(|row, record| {
            sink.row = row;
            let (_, time_ns) = *time.insert(self.time(record, time, sink)?);
            let last = record
                .get(self.layout.headings.len() - 1)
                .map(str::trim)
                .filter(|last| self.is_own && !last.is_empty());
            if let Some(last) = last {
                end = (
                    Ending::NAMES
                        .into_iter()
                        .find(|&(name, _)| name == last)
                        .map_or(Ending::Error, |(_, ending)| ending),
                    Some(time_ns),
                );
                return Ok(());
            }
            for (column, cell) in self.cells(record).enumerate() {
                if !cell.is_empty() && sink.wants(column) {
                    sink.set(
                        column,
                        if self.columns[column].ty == Type::Symbol {
                            Cell::Text(unguarded(cell))
                        } else {
                            self.clock.decimal.read(cell)
                        },
                    )?;
                }
            }
            sink.step(time_ns)
        })?;
        Ok(end)
    }
}
