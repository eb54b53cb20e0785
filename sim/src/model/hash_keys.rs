//! What a change of each signal adds to the hash of a trace. A model keeps this for all its runs.

use std::ops::Range;

use xxhash_rust::xxh3::xxh3_64;

use crate::footprint::Footprint;
use crate::signal::{Role, Signal, Signals, Symbol, Type};

#[inline]
pub(crate) fn mix(a: u64, b: u64) -> u64 {
    xxh3_64(&(u128::from(a) << 64 | u128::from(b)).to_le_bytes())
}

/// How the values of a signal go into the hash.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Coding {
    LeftOut,
    Condition,
    Number,
    Symbol,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Key {
    /// The hash of the signal's name.
    pub(crate) name: u64,
    /// What the commonest values give, 0 and 1.
    pub(crate) known: [u64; 2],
}

/// What it takes to hash a change of each signal.
#[derive(Debug)]
pub(crate) struct Keys {
    pub(crate) keys: Vec<Key>,
    pub(crate) codings: Vec<Coding>,
}

impl Coding {
    fn of(signal: &Signal) -> Self {
        match (signal.role, signal.ty) {
            (Role::Probe, _) => Self::LeftOut,
            (_, Type::Bool) => Self::Condition,
            (_, Type::Symbol) => Self::Symbol,
            _ => Self::Number,
        }
    }

    #[inline]
    pub(crate) fn hash(self, signals: &Signals, name: u64, value: i64) -> u64 {
        let code = match self {
            Self::LeftOut => return 0,
            Self::Condition => (value != 0).into(),
            Self::Number => value as u64,
            Self::Symbol => signals.symbol_key(Symbol(value as u32)),
        };
        mix(name, code)
    }
}

impl Keys {
    pub(crate) fn new(signals: &Signals) -> Self {
        let last_symbol = signals.symbol_names().len() as i64 - 1;
        let mut keys = Vec::new();
        let mut codings = Vec::new();
        for (_, signal) in signals.iter() {
            let name = xxh3_64(signal.name.as_bytes());
            let coding = Coding::of(signal);
            let one = if signal.ty == Type::Symbol { last_symbol.min(1) } else { 1 };
            let known = [0, one].map(|value| coding.hash(signals, name, value));
            keys.push(Key { name, known });
            codings.push(coding);
        }
        Self { keys, codings }
    }

    pub(crate) fn footprint(&self, signals: Range<usize>, footprint: &mut Footprint) {
        footprint.add(&self.keys[signals.clone()]);
        footprint.add(&self.codings[signals]);
    }
}
