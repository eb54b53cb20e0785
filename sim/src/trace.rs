//! The record of a run: how it ended, and the hash of its steps.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use crate::message::{Fate, Message};
use crate::model::Model;
use crate::model::hash_keys::{Keys, mix};
use crate::signal::SignalId;
use crate::step::{Cause, Step};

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
            let value = values[id.index()];
            let key = &keys[id.index()];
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
        for (fate, message) in step.traffic {
            self.add_message(model, *fate, message);
        }
    }

    #[inline(never)]
    fn add_message(&mut self, model: &Model, fate: Fate, message: &Message) {
        let from = model.actor_name(message.from);
        let to = model.actor_name(message.to);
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
