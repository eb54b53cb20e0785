//! A trace as JSON Lines, which also has the messages and the workpieces.

use std::collections::BTreeMap;
use std::io::{self, Write};

use faultrig_sim::Time;
use faultrig_sim::evidence::Evidence;
use faultrig_sim::message::Fate;
use faultrig_sim::model::Model;
use faultrig_sim::signal::{Type, Value};
use faultrig_sim::step::{Cause, Step};
use faultrig_sim::trace::Ending;
use serde::Serialize;

use super::news;
use crate::format::{FORMAT, Preface};

#[derive(Serialize)]
struct Header<'a> {
    format: u32,
    signals: BTreeMap<&'a str, String>,
    #[serde(flatten)]
    preface: &'a Preface,
}

#[derive(Serialize)]
struct StepLine<'a> {
    step: u64,
    time_ns: u64,
    cause: &'a str,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    set: BTreeMap<&'a str, Value<'a>>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    events: BTreeMap<&'a str, i64>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    messages: Vec<MessageEntry<'a>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pieces: Vec<PieceEntry<'a>>,
}

#[derive(Serialize)]
struct MessageEntry<'a> {
    fate: Fate,
    from: &'a str,
    to: &'a str,
    r#type: &'a str,
    arguments: Vec<&'a str>,
    number: u64,
}

#[derive(Serialize)]
struct PieceEntry<'a> {
    piece: u64,
    from: Option<&'a str>,
    to: Option<&'a str>,
}

#[derive(Serialize)]
struct EndLine<'a> {
    end_ns: u64,
    ended_by: Ending,
    #[serde(skip_serializing_if = "Option::is_none")]
    evidence: Option<&'a Evidence>,
}

/// JSON has no numbers for these, and `null` would be taken for a value that is missing.
fn with_text_for_unusual_reals(value: Value<'_>) -> Value<'_> {
    match value {
        Value::Real(f64::INFINITY) => Value::Symbol("inf"),
        Value::Real(f64::NEG_INFINITY) => Value::Symbol("-inf"),
        Value::Real(number) if number.is_nan() => Value::Symbol("NaN"),
        usual => usual,
    }
}

/// Streams a trace, one whole line at a time.
#[derive(Debug)]
pub struct TraceWriter<W> {
    out: W,
    line: Vec<u8>,
}

impl<W: Write> TraceWriter<W> {
    /// Starts a trace with the line that lists the signals and says how the steps are to be read.
    pub fn new(out: W, model: &Model, preface: &Preface) -> io::Result<Self> {
        let computed = model.signals().iter().filter(|(id, _)| model.is_computed(*id));
        let signals =
            computed.map(|(_, signal)| (signal.name.as_str(), signal.ty.to_string())).collect();
        let mut writer = Self { out, line: Vec::new() };
        writer.write(&Header { format: FORMAT, signals, preface })?;
        Ok(writer)
    }

    /// Writes one step. Step 0 gives every value, the others what changed.
    pub fn step(&mut self, model: &Model, step: &Step<'_>) -> io::Result<()> {
        let signals = model.signals();
        let cause = match step.cause {
            Cause::Initial => "initial",
            Cause::Outside => "outside",
            Cause::Start => "start",
            Cause::Timer(actor, _) => model.actor_name(actor),
        };
        let mut set = BTreeMap::new();
        let mut events = BTreeMap::new();
        for (id, bare) in news(model, step) {
            let name = signals[id].name.as_str();
            if signals[id].ty == Type::Event {
                events.insert(name, bare);
            } else {
                set.insert(name, with_text_for_unusual_reals(signals.value(id, bare)));
            }
        }
        let messages = step.traffic.iter().map(|(fate, message)| MessageEntry {
            fate: *fate,
            from: model.actor_name(message.from),
            to: model.actor_name(message.to),
            r#type: signals.symbol_name(message.kind),
            arguments: message
                .arguments
                .iter()
                .map(|&symbol| signals.symbol_name(symbol))
                .collect(),
            number: message.number,
        });
        let pieces = step.movements.iter().map(|movement| PieceEntry {
            piece: movement.piece,
            from: movement.from.map(|spot| spot.name(model)),
            to: movement.to.map(|spot| spot.name(model)),
        });
        let messages = messages.collect();
        let pieces = pieces.collect();
        self.write(&StepLine {
            step: step.number,
            time_ns: step.time.as_nanos(),
            cause,
            set,
            events,
            messages,
            pieces,
        })
    }

    /// Writes the line that says how the run ended. A trace without it was cut short.
    pub fn end(
        &mut self,
        time: Time,
        ended_by: Ending,
        evidence: Option<&Evidence>,
    ) -> io::Result<()> {
        self.write(&EndLine { end_ns: time.as_nanos(), ended_by, evidence })?;
        self.out.flush()
    }

    fn write(&mut self, line: &impl Serialize) -> io::Result<()> {
        self.line.clear();
        serde_json::to_writer(&mut self.line, line)?;
        self.line.push(b'\n');
        self.out.write_all(&self.line)
    }
}
