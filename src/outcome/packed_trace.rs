//! The steps of a run, packed for the page. `film.js` unpacks them.
//!
//! A run that is too long is packed in part, around its first failure.

use std::collections::BTreeMap;

use base64::prelude::{BASE64_STANDARD, Engine};
use faultrig_sim::message::Fate;
use faultrig_sim::signal::{SignalId, Signals, Type, as_single_prints};
use faultrig_sim::signal_set::SignalSet;
use faultrig_sim::step::{Cause, Step};
use faultrig_sim::{Time, limits};
use serde::Serialize;
use serde_json::{Value, json};

use super::finding::Finding;
use crate::scenario::Property;

/// What a message takes in the page, which has it as JSON.
const MESSAGE_BYTES: usize = 80;

#[derive(Clone, Debug, Serialize)]
pub(crate) struct PackedTrace(pub(crate) Value);

/// Whole numbers, seven bits to a byte with the lowest first.
#[derive(Clone, Debug, Default)]
struct Packed {
    bytes: Vec<u8>,
    count: u64,
    /// What the next entry counts from.
    last: u64,
}

impl Packed {
    fn put(&mut self, mut number: u64) {
        while number >= 0x80 {
            self.bytes.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.bytes.push(number as u8);
    }

    /// Begins an entry with how far it is from the one before.
    fn advance(&mut self, to: u64) {
        let last = std::mem::replace(&mut self.last, to);
        self.put(to - last);
        self.count += 1;
    }

    fn to_json(&self) -> Value {
        json!({ "count": self.count, "bytes": BASE64_STANDARD.encode(&self.bytes) })
    }
}

#[derive(Debug)]
pub(crate) struct TracePacker {
    signals: Vec<(SignalId, Type)>,
    /// The reals of single precision, which are shown with the digits that they have.
    single: SignalSet,
    most_bytes: usize,
    focus: Option<Time>,
    /// When it begins, or will.
    from: Time,
    /// When it had to stop.
    until: Option<Time>,
    bytes: usize,
    /// The time and the cause of each step.
    steps: Packed,
    /// For each signal, the steps that change it, with the values.
    tracks: Vec<Packed>,
    pub(crate) messages: Vec<(u64, Fate, faultrig_sim::message::Message)>,
}

impl TracePacker {
    /// For one of so many `packed_traces` in a page.
    pub(crate) fn new(signals: &Signals, findings: &[Finding], packed_traces: usize) -> Self {
        let first = findings
            .iter()
            .filter_map(|finding| {
                Some((finding.is_as_expected(), finding.judgement.failure?.at.time()))
            })
            .min();
        Self {
            signals: signals.iter().map(|(id, signal)| (id, signal.ty)).collect(),
            single: signals
                .iter()
                .filter(|(_, signal)| signal.is_single)
                .map(|(id, _)| id)
                .collect(),
            most_bytes: limits::REPORT_BYTES / packed_traces,
            focus: first.map(|(_, time)| time),
            from: Time::ZERO,
            until: None,
            bytes: 0,
            steps: Packed::default(),
            tracks: vec![Packed::default(); signals.count()],
            messages: Vec::new(),
        }
    }

    /// It is full. If the failure is yet to come, it begins anew, half as long before that as it has lasted.
    fn run_out(&mut self, now: Time) {
        let Some(focus) = self.focus.filter(|&focus| now < focus) else {
            return self.until = Some(now);
        };
        self.from =
            Time::from_nanos(focus.as_nanos().saturating_sub((now - self.from).as_nanos() / 2))
                .max(now);
        self.bytes = 0;
        self.steps = Packed::default();
        self.messages.clear();
        self.tracks.fill(Packed::default());
    }

    pub(crate) fn observe(&mut self, step: &Step<'_>) {
        if self.bytes > self.most_bytes && self.until.is_none() {
            self.run_out(step.time);
        }
        if step.time < self.from || self.until.is_some() {
            return;
        }
        let index = self.steps.count;
        let before = self.steps.bytes.len();
        self.steps.advance(step.time.as_nanos());
        self.steps.put(match step.cause {
            Cause::Initial | Cause::Start => 0,
            Cause::Outside => 1,
            Cause::Timer(actor, _) => 2 + actor.index() as u64,
        });
        self.bytes += self.steps.bytes.len() - before + step.traffic.len() * MESSAGE_BYTES;
        let all = self.signals.iter().take_while(|_| index == 0).map(|&(id, _)| id);
        for id in all.chain(step.changes.iter().copied().filter(|_| index > 0)) {
            let track = &mut self.tracks[id.index()];
            let ty = self.signals[id.index()].1;
            let before = track.bytes.len();
            let value = step.view.now[id.index()]
                - if ty == Type::Event { step.view.before[id.index()] } else { 0 };
            if ty != Type::Event || value > 0 {
                track.advance(index);
                if self.single.contains(id) {
                    track.bytes.extend(as_single_prints(f64::from_bits(value as u64)).to_le_bytes())
                } else if ty == Type::Real {
                    track.bytes.extend(value.to_le_bytes())
                } else {
                    track.put((value << 1 ^ value >> 63) as u64)
                }
            }
            self.bytes += track.bytes.len() - before;
        }
        self.messages
            .extend(step.traffic.iter().map(|(fate, message)| (index, *fate, message.clone())));
    }

    pub(crate) fn finish(
        &self,
        signals: &Signals,
        is_shown: impl Fn(SignalId) -> bool,
        properties: &[Property],
        end: Time,
    ) -> PackedTrace {
        let signal = |((id, signal), track): (
            (SignalId, &faultrig_sim::signal::Signal),
            &Packed,
        )| {
            is_shown(id).then(|| json!({ "name": signal.name, "type": signal.ty.to_string(), "headline": signal.is_headline, "track": track.to_json() }))
        };
        let formulas: BTreeMap<_, Vec<_>> = properties
            .iter()
            .map(|property| {
                (
                    &property.name,
                    property.formula.signals().into_iter().map(SignalId::index).collect(),
                )
            })
            .collect();
        PackedTrace(json!({
            "steps": self.steps.to_json(),
            "end": self.until.unwrap_or(end).as_nanos(),
            "whole": self.until.is_none() && self.from == Time::ZERO,
            "signals": signals.iter().zip(&self.tracks).map(signal).collect::<Vec<_>>(),
            "symbols": signals.symbol_names().collect::<Vec<_>>(),
            "formulas": formulas,
        }))
    }
}
