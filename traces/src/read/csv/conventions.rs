//! Finds out from all the rows of a file how it writes numbers and dates.

use std::collections::BTreeMap;

use super::Table;
use super::layout::Separator;
use crate::error::Error;
use crate::read::clock::{Clock, DateOrder};
use crate::read::number::Decimal;

impl Table<'_> {
    /// The one that some number needs. With commas between the cells it is otherwise the point.
    pub(super) fn find_decimal(&self) -> Result<Decimal, Error> {
        const HELP: Option<&str> = Some("say which with `--decimal point` or `--decimal comma`");
        let mut needed = None;
        let mut either = [None, None];
        // A version such as 2.1 is no ground for reading thousands. A column that varies is.
        let mut samples = BTreeMap::new();
        let mut is_sure = false;
        self.rows(|row, record| {
            let cells = record.iter().map(str::trim).enumerate();
            for (column, cell) in cells.filter(|(_, cell)| cell.contains(['.', ','])) {
                let only = match Decimal::BOTH.map(|decimal| decimal.plain(cell).is_some()) {
                    [true, false] => Decimal::Point,
                    [false, true] => Decimal::Comma,
                    [true, true] => {
                        let sign = if cell.contains(',') { Decimal::Comma } else { Decimal::Point };
                        either[sign as usize].get_or_insert_with(|| {
                            self.error(
                                row,
                                format!("`{cell}` may have decimals or thousands"),
                                HELP,
                            )
                        });
                        is_sure |= samples.contains_key(&column);
                        continue;
                    }
                    _ => continue,
                };
                is_sure = is_sure
                    || (cell.contains('.') && cell.contains(','))
                    || samples.entry(column).or_insert_with(|| cell.to_owned()) != cell;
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
        let [with_point, with_comma] = either;
        let (decimal, doubt) = match needed {
            Some((decimal, _)) if is_sure => (decimal, None),
            Some((Decimal::Point, _)) => (Decimal::Point, with_comma),
            Some((Decimal::Comma, _)) => (Decimal::Comma, with_point),
            None if self.layout.separator == Separator::Comma => (Decimal::Point, with_comma),
            None => (Decimal::Point, with_point.or(with_comma)),
        };
        doubt.map_or(Ok(decimal), Err)
    }

    /// The one that all dates fit. If both do, they must give the same times.
    pub(super) fn find_order(&self) -> Result<DateOrder, Error> {
        let mut first = None;
        let mut fits = [true; 2];
        let mut doubt = None;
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
}
