//! The record of a run: its hash, and its steps as JSON Lines.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use crate::evidence::Evidence;
use crate::message::{Fate, Message};
use crate::model::Model;
use crate::model::hash_keys::{Keys, mix};
use crate::signal::{SignalId, Type, Value};
use crate::step::{Cause, Step};
use crate::time::Time;

/// The version of the trace format.
pub const FORMAT: u32 = 1;

/// How a run ended, which decides what becomes of the windows that are still open.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Ending {
    /// Nothing more can happen, so the last state lasts for ever.
    Deadlock,
    /// The time ran out.
    Duration,
    /// The state has recurred, and the steps since then repeat for ever.
    Loop,
    /// The rig could not go on.
    Error,
}

impl Ending {
    /// The one that has this name in a trace.
    pub fn named(name: &str) -> Option<Self> {
        Self::NAMES.into_iter().find(|&(own, _)| own == name).map(|(_, ending)| ending)
    }

    /// Each with its name in a trace.
    pub const NAMES: [(&str, Self); 4] = [
        ("deadlock", Self::Deadlock),
        ("duration", Self::Duration),
        ("loop", Self::Loop),
        ("error", Self::Error),
    ];
}

/// A hash of the steps. It knows signals by name and leaves out probes, so neither the properties
/// nor a dormant fault change it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct TraceHash(u64);

/// Makes a [`TraceHash`].
#[derive(Debug)]
pub struct TraceHasher {
    keys: Arc<Keys>,
    so_far: u64,
}

impl TraceHasher {
    /// For a run of this model.
    pub fn new(model: &Model) -> Self {
        let keys = model.hash_keys.get_or_init(|| Keys::new(model.signals()).into());
        Self { keys: keys.clone(), so_far: 0 }
    }

    /// A sum, because the changes of one step have no order.
    #[inline(always)]
    fn sum(&self, model: &Model, values: &[i64], changes: &[SignalId]) -> u64 {
        let keys = &self.keys.keys[..values.len()];
        let mut sum = 0_u64;
        for id in changes {
            let (value, key) = (values[id.index()], &keys[id.index()]);
            sum = sum.wrapping_add(match value {
                0 | 1 => key.known[value as usize],
                _ => self.keys.codings[id.index()].hash(model.signals(), key.name, value),
            });
        }
        sum
    }

    #[cold]
    fn initial_values(&self, model: &Model, values: &[i64]) -> u64 {
        let all = model.signals().iter().map(|(id, _)| id);
        let set: Vec<SignalId> = all.filter(|id| values[id.index()] != 0).collect();
        self.sum(model, values, &set)
    }

    /// Takes in one step.
    #[inline(always)]
    pub fn add(&mut self, model: &Model, step: &Step<'_>) {
        if step.is_idle(model) {
            return;
        }
        let changes = if step.cause == Cause::Initial {
            self.initial_values(model, step.view.now)
        } else {
            self.sum(model, step.view.now, step.changes)
        };
        self.so_far = mix(mix(self.so_far, step.time.as_nanos()), changes);
        step.traffic.iter().for_each(|(fate, message)| self.add_message(model, *fate, message));
    }

    #[inline(never)]
    fn add_message(&mut self, model: &Model, fate: Fate, message: &Message) {
        let (from, to) = (model.actor_name(message.from), model.actor_name(message.to));
        let text = format!("{} {from} {to} {} {}", fate as u8, message.text(model), message.number);
        self.so_far = mix(self.so_far, xxh3_64(text.as_bytes()));
    }

    /// The hash of the steps so far.
    pub fn finish(&self) -> TraceHash {
        TraceHash(self.so_far)
    }
}

impl std::fmt::Display for TraceHash {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{:016x}", self.0)
    }
}

/// Which of the scans that changed nothing a trace has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum IdleScans {
    /// Every one.
    All,
    /// Those at the instant of another step. The rest matter only to `next`.
    BesideSteps,
}

/// What a reader must know of a trace, besides its signals, to judge it as its run was judged.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Preface {
    /// If the model has a part that scans.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub idle_scans: Option<IdleScans>,
    /// The reals of single precision.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub single: Vec<String>,
}

impl Preface {
    /// For a trace of this model.
    pub fn of(model: &Model, idle_scans: IdleScans) -> Self {
        let signals = model.signals().iter();
        let single = signals.filter(|&(id, signal)| signal.is_single && model.is_computed(id));
        Self {
            idle_scans: (!model.scanners.is_empty()).then_some(idle_scans),
            single: single.map(|(_, signal)| signal.name.clone()).collect(),
        }
    }
}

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
    /// Starts a trace with the line that lists the signals.
    pub fn new(out: W, model: &Model) -> io::Result<Self> {
        Self::with_preface(out, model, &Preface::default())
    }

    /// The same, and that line also says how the steps are to be read.
    pub fn with_preface(out: W, model: &Model, preface: &Preface) -> io::Result<Self> {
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
        let (cause, changes) = match step.cause {
            Cause::Initial => ("initial", signals.iter().map(|(id, _)| id).collect()),
            Cause::Outside => ("outside", step.changes.to_vec()),
            Cause::Start => ("start", step.changes.to_vec()),
            Cause::Timer(actor, _) => (model.actor_name(actor), step.changes.to_vec()),
        };
        let (mut set, mut events) = (BTreeMap::new(), BTreeMap::new());
        for id in changes.into_iter().filter(|&id| model.is_computed(id)) {
            let (name, now, before) = (
                signals[id].name.as_str(),
                step.view.now[id.index()],
                step.view.before[id.index()],
            );
            if signals[id].ty != Type::Event {
                set.insert(name, with_text_for_unusual_reals(signals.value(id, now)));
            } else if now != before {
                events.insert(name, now - before);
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
        let (messages, pieces) = (messages.collect(), pieces.collect());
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
