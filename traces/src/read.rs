//! Reads a trace from any tool as steps. A file is read several times and never held.

mod clock;
mod csv;
mod jsonl;
mod number;
pub mod options;
pub mod playback;
pub mod text;
mod vcd;

use self::options::Options;
use self::playback::Source;
use self::text::Text;
use crate::error::Error;
use crate::format::Format;

/// Finds out the format and the columns of a trace.
pub fn open<'t>(text: &'t Text, options: &'t Options) -> Result<Box<dyn Source + 't>, Error> {
    let format = options.format.unwrap_or(match text.beginning.trim_start().chars().next() {
        Some('{') => Format::Jsonl,
        Some('$') => Format::Vcd,
        _ => Format::Csv,
    });
    if !matches!(format, Format::Csv) && options.are_for_csv() {
        return Err(text.error("it is no CSV file, so the options for those do not apply", None));
    }
    Ok(match format {
        Format::Jsonl => Box::new(jsonl::Lines::open(text)?),
        Format::Vcd => Box::new(vcd::Dump::open(text)?),
        Format::Csv => Box::new(csv::Table::open(text, options)?),
    })
}
