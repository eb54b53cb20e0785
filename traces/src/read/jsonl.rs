//! Reads a trace in faultrig's JSON Lines.

use std::collections::BTreeMap;
use std::io::BufRead;

use faultrig_sim::evidence::Evidence;
use faultrig_sim::signal::Type;
use faultrig_sim::trace::Ending;
use serde::Deserialize;
use serde_json::Value;

use super::playback::{Cell, Column, Sink, Source};
use super::text::Text;
use crate::error::Error;
use crate::format::{AT_REST, Preface};

#[derive(Deserialize)]
struct Header {
    format: u64,
    signals: BTreeMap<String, String>,
    #[serde(flatten)]
    preface: Preface,
}

#[derive(Deserialize)]
struct Line {
    #[serde(alias = "end_ns")]
    time_ns: u64,
    #[serde(default)]
    set: BTreeMap<String, Value>,
    #[serde(default)]
    events: BTreeMap<String, Value>,
    ended_by: Option<Ending>,
    evidence: Option<Evidence>,
    /// Other tools may leave these out, or fill them as they like.
    #[serde(default)]
    step: Value,
    #[serde(default)]
    cause: Value,
}

pub(super) struct Lines<'t> {
    text: &'t Text,
    /// Sorted by name.
    columns: Vec<Column>,
    preface: Preface,
}

impl<'t> Lines<'t> {
    pub(super) fn open(text: &'t Text) -> Result<Self, Error> {
        let error = |message: String| {
            text.error_at(
                ("line", 1),
                message,
                Some("a trace in JSON Lines begins with its `format` and its `signals`"),
            )
        };
        let header =
            serde_json::Deserializer::from_reader(text.reader()?).into_iter::<Header>().next();
        let Header { format, signals, preface } = header
            .ok_or_else(|| error("it is empty".into()))?
            .map_err(|cause| error(cause.to_string()))?;
        text.require_format(&format.to_string())?;
        let column = |(name, ty): (String, String)| {
            Ok(Column {
                ty: Type::named(&ty)
                    .ok_or_else(|| error(format!("`{name}` has the unknown type `{ty}`")))?,
                name,
                alias: None,
            })
        };
        let columns = signals.into_iter().map(column).collect::<Result<_, Error>>()?;
        Ok(Self { text, columns, preface })
    }

    fn is_scanner(&self, part: &str) -> bool {
        let at_rest = format!("{part}{AT_REST}");
        self.columns.binary_search_by(|column| column.name.cmp(&at_rest)).is_ok()
    }
}

impl Source for Lines<'_> {
    fn columns(&self) -> &[Column] {
        &self.columns
    }

    fn preface(&self) -> Option<&Preface> {
        Some(&self.preface)
    }

    fn read(&self, sink: &mut Sink<'_, '_>) -> Result<(Ending, Option<i128>), Error> {
        let mut reader = self.text.reader()?;
        let mut written = String::new();
        let mut end = (Ending::Error, None);
        let mut is_past_header = false;
        let mut next_step = 0;
        loop {
            written.clear();
            self.text.begin_row(0);
            sink.row += 1;
            if reader.read_line(&mut written).map_err(|cause| sink.error(cause, None))? == 0 {
                sink.row -= 1;
                return Ok(end);
            }
            if written.trim().is_empty() || !std::mem::replace(&mut is_past_header, true) {
                continue;
            }
            let Line { time_ns, set, events, ended_by, evidence, step, cause } =
                match serde_json::from_str(&written) {
                    _ if end.1.is_some() => {
                        return Err(sink.error("this stands after the end of the trace", None));
                    }
                    Err(cause) if cause.is_eof() && !written.ends_with('\n') => return Ok(end),
                    line => line.map_err(|cause| {
                        sink.error(cause.to_string().replace("line 1 ", ""), None)
                    })?,
                };
            for (name, value) in set.iter().chain(&events) {
                let column =
                    self.columns.binary_search_by(|column| column.name.cmp(name)).map_err(
                        |_| sink.error(format!("the first line lists no signal `{name}`"), None),
                    )?;
                let is_real = self.columns[column].ty == Type::Real;
                let cell = match value {
                    Value::Bool(truth) => Cell::Whole((*truth).into()),
                    Value::Number(number) => number
                        .as_i64()
                        .map_or(Cell::Real(number.as_f64().unwrap_or(f64::NAN)), Cell::Whole),
                    Value::String(text) if is_real && ["inf", "-inf", "NaN"].contains(&&**text) => {
                        Cell::Real(text.parse().unwrap_or(f64::NAN))
                    }
                    Value::String(text) => Cell::Text(text),
                    // Release 1 wrote this for those three, so it must not be taken as 0.
                    Value::Null if is_real && cause.is_string() && sink.reads(column) => {
                        let message = format!("`{name}` is infinite or no number, but not which");
                        return Err(sink.error(message, Some("check the CSV trace of that run")));
                    }
                    _ => Cell::Unknown,
                };
                sink.set(column, cell)?;
            }
            sink.follows_directly = step.as_u64() == Some(next_step);
            next_step = step.as_u64().map_or(next_step, |step| step.saturating_add(1));
            sink.notes.has_idle_scan |= set.is_empty()
                && events.is_empty()
                && cause.as_str().is_some_and(|it| self.is_scanner(it));
            sink.notes.evidence = evidence;
            match ended_by {
                Some(ending) => end = (ending, Some(time_ns.into())),
                None => sink.step(time_ns.into())?,
            }
        }
    }
}
