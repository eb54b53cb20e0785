//! Makes a plan smaller and rounder for as long as it keeps its symptom.
//!
//! A failure mostly hangs on the gaps between injections, and comes and goes as they move through
//! the plant's cycle. Halving each number by itself, as a general shrinker does, gets stuck on that.
//! So this one moves injections together, and scans round times from the earliest on.

use std::ops::Range;

use faultrig_sim::Duration;

use super::generate::Plan;
use super::space::{Lasting, Space};
use crate::replay::round::{digits, neighbours, simpler};
use crate::replay::trial::{Oracle, Symptom};
use crate::scenario::script::Rest;

const PASSES: usize = 4;

struct Shrinker<'a> {
    space: &'a Space,
    oracle: Oracle,
    plan: Plan,
    /// For how long the plan must run to show its symptom.
    needed: Duration,
}

/// The smallest plan that it finds, and a duration that is enough for it.
pub(super) fn shrink(space: &Space, plan: Plan, symptom: Symptom) -> (Plan, Duration) {
    let oracle = Oracle::new(&space.scenario, symptom);
    let mut shrinker = Shrinker { space, oracle, plan: plan.clone(), needed: space.duration };
    shrinker.attempt(plan, space.duration);
    for _ in 0..PASSES {
        let before = shrinker.plan.clone();
        shrinker.remove_injections();
        shrinker.make_choices_plain();
        shrinker.move_injections();
        shrinker.round_lengths();
        if shrinker.plan == before {
            break;
        }
    }
    let enough = shrinker.roomy();
    let Shrinker { mut oracle, plan, .. } = shrinker;
    oracle.renew();
    let is_enough = oracle.shows(&plan.injections, enough, &mut plan.player(space)).is_some();
    (plan, if is_enough { enough } else { space.duration })
}

fn plus(duration: Duration, ns: i64) -> Duration {
    Duration::from_nanos(duration.as_nanos().saturating_add_signed(ns))
}

fn minus(a: Duration, b: Duration) -> i64 {
    a.as_nanos() as i64 - b.as_nanos() as i64
}

impl Shrinker<'_> {
    fn attempt(&mut self, mut plan: Plan, duration: Duration) -> bool {
        plan.injections.sort_by_key(|injection| injection.at);
        let needed = self.oracle.shows(&plan.injections, duration, &mut plan.player(self.space));
        needed.map(|needed| (self.plan, self.needed) = (plan, needed)).is_some()
    }

    /// A duration that leaves a rounder plan room to fail a little later.
    fn roomy(&self) -> Duration {
        let half_more = plus(self.needed, self.needed.as_nanos() as i64 / 2 + 1_000_000);
        neighbours(half_more, 1)[1].min(self.space.duration)
    }

    /// One at a time and then two, since a request may be undone by another.
    fn remove_injections(&mut self) {
        'again: loop {
            let count = self.plan.injections.len();
            let singles = (0..count).rev().map(|one| [one, one]);
            for gone in singles.chain((0..count).flat_map(|a| (0..a).map(move |b| [a, b]))) {
                let mut plan = self.plan.clone();
                let mut indices = 0..;
                plan.injections
                    .retain(|_| indices.next().is_some_and(|index| !gone.contains(&index)));
                if self.attempt(plan, self.space.duration) {
                    continue 'again;
                }
            }
            return;
        }
    }

    /// Has every duration at one end, so that none needs to be listed. That moves the steps, so
    /// the injections may have to move too.
    fn make_choices_plain(&mut self) {
        let plain = match self.plan.rest {
            Rest::Shortest => return,
            Rest::Longest => &[Rest::Shortest][..],
            _ => &[Rest::Shortest, Rest::Longest],
        };
        for &rest in plain {
            let plan = Plan { rest, seed: 0, ..self.plan.clone() };
            let all = 0..self.plan.injections.len();
            let times = plan.injections.first().map(|first| simpler(first.at)).unwrap_or_default();
            if self.attempt(plan.clone(), self.roomy()) || self.shift(&plan, all, times) {
                return;
            }
        }
    }

    /// Takes the first of the times at which the group can start, with its gaps unchanged.
    fn shift(&mut self, plan: &Plan, group: Range<usize>, times: Vec<Duration>) -> bool {
        times.into_iter().any(|time| {
            let mut moved = plan.clone();
            let by_ns = minus(time, plan.injections[group.start].at);
            for moved in &mut moved.injections[group.clone()] {
                moved.at = plus(moved.at, by_ns);
            }
            moved.injections.iter().all(|moved| moved.at <= self.space.duration)
                && self.attempt(moved, self.roomy())
        })
    }

    fn move_injections(&mut self) {
        let count = self.plan.injections.len();
        for index in 0..count {
            let alone = (index + 1 < count).then_some(index..index + 1);
            for group in std::iter::once(index..count).chain(alone) {
                let plan = self.plan.clone();
                self.shift(&plan, group, simpler_times(&plan, index));
            }
        }
    }

    fn round_lengths(&mut self) {
        for index in 0..self.plan.injections.len() {
            let Some(injection) = self.plan.injections.get(index).copied() else { return };
            let Some(lasts) = injection.lasts else { continue };
            let rounder = simpler(lasts).into_iter().filter(|&lasts| lasts > Duration::ZERO);
            let lengths: Vec<Option<Duration>> = match self.space.lasting(injection.actor) {
                Lasting::Within(range) => {
                    let ends = [range.min(), range.max()]
                        .into_iter()
                        .filter(|&end| digits(end) < digits(lasts));
                    rounder.filter(|&lasts| range.contains(lasts)).chain(ends).map(Some).collect()
                }
                _ => std::iter::once(None).chain(rounder.map(Some)).collect(),
            };
            lengths.into_iter().any(|lasts| {
                let mut plan = self.plan.clone();
                plan.injections[index].lasts = lasts;
                self.attempt(plan, self.roomy())
            });
        }
    }
}

/// Times for an injection that are round in themselves, or a round gap after the one before it.
fn simpler_times(plan: &Plan, index: usize) -> Vec<Duration> {
    let at = plan.injections[index].at;
    let Some(previous) = index.checked_sub(1).map(|previous| plan.injections[previous].at) else {
        return simpler(at);
    };
    let gap = |time: Duration| Duration::from_nanos(time.as_nanos().abs_diff(previous.as_nanos()));
    let complexity = |time: Duration| (digits(time).min(digits(gap(time))), time);
    let after = simpler(gap(at)).into_iter().map(|gap| plus(previous, gap.as_nanos() as i64));
    let mut times: Vec<Duration> = simpler(at)
        .into_iter()
        .chain(after)
        .filter(|&time| complexity(time) < complexity(at))
        .collect();
    times.sort_by_key(|&time| complexity(time));
    times.dedup();
    times
}
