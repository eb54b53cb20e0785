//! The times in a run at which something happened, for later runs to aim at.

use faultrig_sim::step::{Cause, Step};
use faultrig_sim::{Duration, Time};

use super::coverage::mix;

/// A few instants of one kind, drawn evenly from all.
#[derive(Clone, Copy, Debug, Default)]
struct Sample {
    seen: u32,
    times: [Time; Self::SIZE],
}

impl Sample {
    const SIZE: usize = 6;

    /// The first stays for good, as an early failure makes a short example.
    fn add(&mut self, time: Time) {
        let slot = match self.seen as usize {
            seen if seen < Self::SIZE => seen,
            seen => 1 + (((mix(seen as u64, time.as_nanos()) >> 32) * seen as u64) >> 32) as usize,
        };
        self.seen = self.seen.saturating_add(1);
        if let Some(slot) = self.times.get_mut(slot) {
            *slot = time;
        }
    }
}

/// Watches a run. Each actor's steps are a kind, so that a rare step is aimed at as often as a
/// frequent one.
#[derive(Debug)]
pub(super) struct Watch {
    steps: Vec<Sample>,
    messages: Vec<Sample>,
}

impl Watch {
    pub(super) fn new(actors: usize) -> Self {
        Self { steps: vec![Sample::default(); actors], messages: Vec::new() }
    }

    pub(super) fn observe(&mut self, step: &Step<'_>) {
        if let Cause::Timer(actor, _) = step.cause {
            self.steps[actor.index()].add(step.time);
        }
        for (_, message) in step.traffic {
            let kind = message.kind.index();
            if self.messages.len() <= kind {
                self.messages.resize(kind + 1, Sample::default());
            }
            self.messages[kind].add(step.time);
        }
    }

    /// What it has seen. It starts anew.
    pub(super) fn take(&mut self) -> Moments {
        let take = |samples: &mut [Sample]| {
            samples.iter_mut().filter(|sample| sample.seen > 0).map(std::mem::take).collect()
        };
        Moments { steps: take(&mut self.steps), messages: take(&mut self.messages) }
    }
}

#[derive(Debug, Default)]
pub(super) struct Moments {
    steps: Vec<Sample>,
    messages: Vec<Sample>,
}

impl Moments {
    /// The instant that any two numbers stand for: that of a message, if one is preferred and there
    /// was any, or else of a step.
    pub(super) fn pick(&self, prefers_message: bool, kind: u32, instance: u32) -> Option<Duration> {
        let kinds =
            if prefers_message && !self.messages.is_empty() { &self.messages } else { &self.steps };
        let sample = kinds.get((kind as usize).checked_rem(kinds.len())?)?;
        Some(sample.times[instance as usize % Sample::SIZE.min(sample.seen as usize)] - Time::ZERO)
    }
}
