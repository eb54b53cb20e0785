//! Reads a trace in faultrig's JSON Lines.

use std::collections::BTreeMap;
use std::io::BufRead;

use faultrig_sim::signal::Type;
use faultrig_sim::trace::Ending;
use serde::Deserialize;
use serde_json::Value;

use super::playback::{Cell, Column, Sink, Source};
use super::text::Text;
use crate::error::Error;

#[derive(Deserialize)]
struct Header {
    format: u64,
    signals: BTreeMap<String, String>,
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
}

pub(super) struct Lines<'t> {
    text: &'t Text,
    /// Sorted by name.
    columns: Vec<Column>,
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
        let Header { format, signals } = header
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
        Ok(Self { text, columns: signals.into_iter().map(column).collect::<Result<_, Error>>()? })
    }
}

impl Source for Lines<'_> {
    fn columns(&self) -> &[Column] {
        &self.columns
    }

    fn read(&self, sink: &mut Sink<'_, '_>) -> Result<(Ending, Option<i128>), Error> {
        let (mut reader, mut written, mut end) =
            (self.text.reader()?, String::new(), (Ending::Error, None));
        let mut is_past_header = false;
        loop {
            written.clear();
            if reader.read_line(&mut written).map_err(|cause| sink.error(cause, None))? == 0 {
                return Ok(end);
            }
            sink.row += 1;
            if written.trim().is_empty() || !std::mem::replace(&mut is_past_header, true) {
                continue;
            }
            let Line { time_ns, set, events, ended_by } = match serde_json::from_str(&written) {
                _ if end.1.is_some() => {
                    return Err(sink.error("this stands after the end of the trace", None));
                }
                Err(cause) if cause.is_eof() && !written.ends_with('\n') => return Ok(end),
                line => line
                    .map_err(|cause| sink.error(cause.to_string().replace("line 1 ", ""), None))?,
            };
            for (name, value) in set.iter().chain(&events) {
                let column =
                    self.columns.binary_search_by(|column| column.name.cmp(name)).map_err(
                        |_| sink.error(format!("the first line lists no signal `{name}`"), None),
                    )?;
                let cell = match value {
                    Value::Bool(truth) => Cell::Whole((*truth).into()),
                    Value::Number(number) => number
                        .as_i64()
                        .map_or(Cell::Real(number.as_f64().unwrap_or(f64::NAN)), Cell::Whole),
                    Value::String(text) => Cell::Text(text),
                    _ => Cell::Unknown,
                };
                sink.set(column, cell)?;
            }
            match ended_by {
                Some(ending) => end = (ending, Some(time_ns.into())),
                None => sink.step(time_ns.into())?,
            }
        }
    }
}
