//! A trace as a table with a row for each step. A cell is empty unless it has news.

use std::io;

use faultrig_sim::Time;
use faultrig_sim::evidence::Evidence;
use faultrig_sim::model::Model;
use faultrig_sim::signal::{Type, Value};
use faultrig_sim::step::Step;
use faultrig_sim::trace::Ending;

use super::{Out, Writer, name_of, news};
use crate::format::{FORMAT, Preface};

/// How the heading of the last column begins. The version of the format follows.
pub(crate) const LAST_HEADING: &str = "ended by [faultrig trace ";

/// The heading of the column before the last, if there is anything to note. It has the preface in
/// its first row and the evidence in its last, as JSON.
pub(crate) const NOTES_HEADING: &str = "notes [faultrig]";

/// A spreadsheet takes a cell that begins so for a formula, unless an apostrophe stands before it.
pub(crate) const ACTIVE: [char; 7] = ['=', '+', '-', '@', '\t', '\r', '\''];

fn inert(text: &str) -> String {
    if text.trim_start_matches(' ').starts_with(ACTIVE) { format!("'{text}") } else { text.into() }
}

fn seconds(time: Time) -> String {
    let text =
        format!("{}.{:09}", time.as_nanos() / 1_000_000_000, time.as_nanos() % 1_000_000_000);
    text.trim_end_matches('0').trim_end_matches('.').into()
}

pub(super) struct Table {
    out: ::csv::Writer<Out>,
    /// By signal.
    columns: Vec<usize>,
    row: Vec<String>,
}

impl Table {
    pub(super) fn new(out: Out, model: &Model, preface: &Preface) -> io::Result<Self> {
        let mut table = Self {
            out: ::csv::Writer::from_writer(out),
            columns: vec![0; model.signals().count()],
            row: vec!["time [s]".into()],
        };
        for (id, signal) in model.signals().iter().filter(|&(id, _)| model.is_computed(id)) {
            table.columns[id.index()] = table.row.len();
            let is_marked = matches!(signal.ty, Type::Event | Type::Symbol | Type::Real)
                || signal.name.ends_with([']', ' ']);
            table.row.push(
                inert(&signal.name)
                    + &if is_marked { format!(" [{}]", signal.ty) } else { String::new() },
            );
        }
        let has_notes = *preface != Preface::default() || model.is_open();
        if has_notes {
            table.row.push(NOTES_HEADING.into());
        }
        table.row.push(format!("{LAST_HEADING}{FORMAT}]"));
        table.write_row()?;
        if has_notes {
            table.note(preface)?;
        }
        Ok(table)
    }

    /// Puts something into the notes of the next row.
    fn note(&mut self, note: &impl serde::Serialize) -> io::Result<()> {
        let column = self.row.len() - 2;
        self.row[column] = serde_json::to_string(note)?;
        Ok(())
    }

    fn write_row(&mut self) -> io::Result<()> {
        self.out.write_record(&self.row)?;
        self.row.iter_mut().for_each(String::clear);
        Ok(())
    }
}

impl Writer for Table {
    fn step(&mut self, model: &Model, step: &Step<'_>) -> io::Result<()> {
        self.row[0] = seconds(step.time);
        for (id, bare) in news(model, step) {
            self.row[self.columns[id.index()]] = match model.signals().value(id, bare) {
                Value::Symbol(name) => inert(name),
                Value::Real(number) => format!("{number:?}"),
                other => other.to_string(),
            };
        }
        self.write_row()
    }

    fn end(&mut self, time: Time, ending: Ending, evidence: Option<&Evidence>) -> io::Result<()> {
        if let Some(evidence) = evidence {
            self.note(evidence)?;
        }
        let last = self.row.len() - 1;
        (self.row[0], self.row[last]) = (seconds(time), name_of(ending).into());
        self.write_row().and_then(|()| self.out.flush())
    }
}
