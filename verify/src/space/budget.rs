//! How far a search may go, and why one has stopped.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};

use faultrig_sim::step::Halt;

use super::machine::LabelId;

/// What a verification shares with whoever watches it.
#[derive(Debug, Default)]
pub struct Pulse {
    /// Of the search in progress.
    pub states: AtomicU64,
    /// What it holds.
    pub bytes: AtomicU64,
    /// One more than the index of the property in hand; 0 while the model alone is searched.
    pub property: AtomicUsize,
    /// Set this to end the verification.
    pub is_interrupted: Arc<AtomicBool>,
}

/// Why a search has not got to its end.
#[derive(Clone, Debug)]
pub(super) enum Stop {
    States,
    Memory,
    Interrupted,
    /// The rig could not go on in the step with this label.
    Halt(Box<Halt>, LabelId),
    /// A formula is too much for the checker.
    Formula(&'static str),
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Budget<'a> {
    pub(super) states: u64,
    pub(super) bytes: u64,
    pub(super) pulse: &'a Pulse,
}

impl Budget<'_> {
    /// States are numbered with 32 bits, and one step may add many.
    pub(super) const MOST_STATES: u64 = 4_000_000_000;

    /// Whether a search that holds so much may go on.
    pub(super) fn allows(&self, states: usize, bytes: usize) -> Result<(), Stop> {
        self.pulse.states.store(states as u64, Relaxed);
        self.pulse.bytes.store(bytes as u64, Relaxed);
        if states as u64 > self.states {
            Err(Stop::States)
        } else if bytes as u64 > self.bytes {
            Err(Stop::Memory)
        } else {
            self.goes_on()
        }
    }

    pub(super) fn goes_on(&self) -> Result<(), Stop> {
        if self.pulse.is_interrupted.load(Relaxed) { Err(Stop::Interrupted) } else { Ok(()) }
    }

    /// What is left beside something that takes so many bytes.
    pub(super) fn beside(self, bytes: usize) -> Self {
        Self { bytes: self.bytes.saturating_sub(bytes as u64), ..self }
    }
}
