//! From the moments at which a link carried its signals to the evidence that a run is judged with.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use faultrig_sim::Time;
use faultrig_sim::evidence::{Crossing, Evidence, Lag, Unknown, is_stall};

use crate::bench::link::Link;
use crate::image::{Image, Inlet, Probe};
use crate::lags::Spell;
use crate::pacer::Pacer;

/// The times of inputs are whole multiples of this.
const GRAIN_NS: u64 = 1_000;

/// The stretch from the last sample of an input to the end of the run.
pub(super) struct Tail {
    index: usize,
    unknown: Unknown,
}

impl Tail {
    /// Adds it as unknown, if the input has turned out to have changed.
    pub(super) fn settle(self, image: &Image, evidence: &mut Evidence) {
        if image.inlets[self.index].probe == Probe::Differs {
            evidence.inputs.push(Crossing {
                signals: vec![image.points[self.index].name.clone()],
                unknown: vec![self.unknown],
                ..Crossing::default()
            });
        }
    }
}

/// The run that the evidence is of.
pub(super) struct Run<'a> {
    pub(super) pacer: &'a Pacer,
    pub(super) cycle: Duration,
    pub(super) end: Time,
}

impl Run<'_> {
    /// Adds the crossings of one link.
    pub(super) fn add_link(&self, link: &Link, image: &Image, evidence: &mut Evidence) {
        let blind = link.blind(image.polls.usual());
        // The signals of one request were known at the same moments, and share a crossing.
        let mut known = HashMap::new();
        for (point, inlet) in image.inputs() {
            let crossing = self.of_input(inlet, blind);
            let key = (crossing.lags.clone(), crossing.unknown.clone());
            let position = *known.entry(key).or_insert_with(|| {
                evidence.inputs.push(crossing);
                evidence.inputs.len() - 1
            });
            evidence.inputs[position].signals.push(point.name.clone());
        }
        let outputs = image.points.iter().filter(|point| !point.comes_in);
        let signals: Vec<String> = outputs.map(|point| point.name.clone()).collect();
        if !signals.is_empty() {
            let spells = image.outputs.lags(self.ended());
            let lags = spells.spells().iter().filter_map(|&spell| self.lag(spell, Duration::ZERO));
            evidence.outputs.push(Crossing {
                signals,
                lags: lags.collect(),
                ..Crossing::default()
            });
        }
        for (index, point) in image.points.iter().enumerate().filter(|(_, it)| !it.comes_in) {
            let spells = image.outputs.unheard(index, blind, self.ended());
            let unknown: Vec<Unknown> =
                spells.into_iter().filter_map(|it| self.stretch(it)).collect();
            if !unknown.is_empty() {
                let signals = vec![point.name.clone()];
                evidence.outputs.push(Crossing { signals, unknown, ..Crossing::default() });
            }
        }
    }

    /// Finds the inputs that a stall has hidden at the end of the run, and has each compare its
    /// next sample. Within the run such a stall only makes a change late, but here it can lose one.
    pub(super) fn probe_tails(&self, image: &mut Image) -> Vec<Tail> {
        let usual = image.polls.usual().unwrap_or_default();
        let mut tails = Vec::new();
        for (index, inlet) in image.inlets.iter_mut().enumerate() {
            let Some(latest) = inlet.latest else { continue };
            let silence = self.ended().saturating_duration_since(latest.arrived);
            if is_stall(silence.into(), usual.into()) {
                inlet.probe = Probe::Armed;
                let from =
                    Time::from_nanos(self.pacer.time_at(latest.arrived).as_nanos() + GRAIN_NS);
                tails.push(Tail {
                    index,
                    unknown: Unknown { from: from.min(self.end), to: self.end },
                });
            }
        }
        tails
    }

    fn stretch(&self, spell: Spell) -> Option<Unknown> {
        let from = self.pacer.time_at(spell.from);
        let to = if spell.to < self.ended() { self.pacer.time_at(spell.to) } else { self.end };
        (from <= to).then_some(Unknown { from, to })
    }

    fn ended(&self) -> Instant {
        self.pacer.instant_at(self.end)
    }

    fn of_input(&self, inlet: &Inlet, blind: Duration) -> Crossing {
        let mut crossing = Crossing::default();
        let started = self.pacer.instant_at(Time::ZERO);
        let (Some(first), Some(latest)) = (inlet.first, inlet.latest) else {
            crossing.unknown.push(Unknown { from: Time::ZERO, to: self.end });
            return crossing;
        };
        let mut gaps = Vec::new();
        let wait = first.arrived.saturating_duration_since(started);
        if inlet.is_known_from_start && wait <= blind {
            gaps.push(Spell::new(started, first.arrived, wait));
        } else {
            // The step that brings the first value belongs to it, since its edge may never have been.
            let to = self.pacer.time_at(first.arrived).min(self.end);
            crossing.unknown.push(Unknown { from: Time::ZERO, to });
        }
        gaps.extend_from_slice(inlet.gaps.spells());
        let silence = self.ended().saturating_duration_since(latest.asked);
        gaps.push(Spell::new(
            latest.arrived,
            self.ended() + Duration::from_nanos(GRAIN_NS),
            silence,
        ));

        for gap in gaps {
            // The simulation reacts to an input only in its next cycle.
            let Some(lag) = self.lag(gap, self.cycle) else { continue };
            crossing.lags.push(lag);
            if gap.longest > blind {
                crossing.unknown.extend(self.between_samples(gap));
            }
        }
        crossing
    }

    /// The part of a spell that lies within the run.
    fn lag(&self, spell: Spell, more: Duration) -> Option<Lag> {
        let from = self.pacer.time_at(spell.from);
        let to = self.pacer.time_at(spell.to).min(self.end);
        let by_ns =
            self.pacer.simulated(spell.longest + more).as_nanos().next_multiple_of(GRAIN_NS);
        (from < to).then_some(Lag { from, to, by: faultrig_sim::Duration::from_nanos(by_ns) })
    }

    /// A gap without the moments at its ends, at which the value was seen.
    fn between_samples(&self, gap: Spell) -> Option<Unknown> {
        // Two grains, so that even a first value is known for one.
        let from = Time::from_nanos(self.pacer.time_at(gap.from).as_nanos() + 2 * GRAIN_NS);
        let before_ns = self.pacer.time_at(gap.to).as_nanos().saturating_sub(GRAIN_NS);
        let to = if gap.to > self.ended() { self.end } else { Time::from_nanos(before_ns) };
        (from <= to).then_some(Unknown { from, to })
    }
}
