//! The options of `check` that say how to read a file.

use super::clock::DateOrder;
use super::csv::layout::Separator;
use super::number::Decimal;
use crate::format::Format;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Backwards {
    /// Such a row has the time of the one before
    Hold,
    /// Time goes on from the row before, as when a clock was set or midnight came
    Continue,
}

/// What settles a file that is ambiguous.
#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Reading the trace")]
pub struct Options {
    /// By default, its first character tells
    #[arg(long, value_name = "FORMAT")]
    pub(super) format: Option<Format>,
    /// Between the cells of a CSV file
    #[arg(long, value_name = "SIGN")]
    pub(super) separator: Option<Separator>,
    /// Before the decimals of a number
    #[arg(long, value_name = "SIGN")]
    pub(super) decimal: Option<Decimal>,
    /// The heading of the column with the time
    #[arg(long, value_name = "HEADING")]
    pub(super) time: Option<String>,
    /// What its numbers count: ns, us, ms, s, min, h or d
    #[arg(long, value_name = "UNIT", value_parser = super::clock::parse_unit)]
    pub(super) time_unit: Option<u64>,
    /// Columns that hold another part of the time, such as its date or milliseconds; or `none`
    #[arg(long, value_name = "HEADING,...", value_delimiter = ',')]
    pub(super) time_part: Vec<String>,
    /// Round times to whole nanoseconds, even where that can change a verdict
    #[arg(long)]
    pub round_time: bool,
    /// How to read 01/02/2026
    #[arg(long, value_name = "ORDER")]
    pub(super) date_order: Option<DateOrder>,
    /// What to do where time runs backwards
    #[arg(long, value_name = "HOW")]
    pub(super) backwards: Option<Backwards>,
    /// Take a value that is not yet given, or is `x` or `z`, as false, 0 or none
    #[arg(long)]
    pub(super) unknown_as_zero: bool,
}

impl Options {
    pub(super) fn are_for_csv(&self) -> bool {
        self.separator.is_some()
            || self.decimal.is_some()
            || self.time.is_some()
            || self.time_unit.is_some()
            || !self.time_part.is_empty()
            || self.date_order.is_some()
    }
}
