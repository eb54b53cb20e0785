//! Whether the verdicts of a run against hardware rest on what was seen.
//!
//! The steps of the run are judged again, with each property rewritten by the [`Evidence`]. Its
//! *strict* form holds only if the property does whatever the rig has missed, and its *loose* form
//! holds if the property could. A pass stands if the strict form does not fail, and a failure stands
//! if the loose form fails too.
//!
//! The rewritten formulas read signals of their own, which tell from moment to moment what is
//! unknown and how far times are off. So a doubt reaches only the obligations that it touches.

mod rewrite;
mod timeline;

use faultrig_sim::evidence::Evidence;
use faultrig_sim::expr::View;
use faultrig_sim::signal::{SignalId, Signals};
use faultrig_sim::step::Step;
use faultrig_sim::trace::Ending;
use faultrig_sim::{Duration, Time};
use faultrig_source::problem::quoted;

use self::rewrite::{Reliance, Rewriter, Rigour};
use crate::formula::Formula;
use crate::monitor::Monitors;
use crate::verdict::{Judgement, Verdict};

/// A change of one of the added signals.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Switch {
    /// The first instant that has the value.
    at: Time,
    signal: SignalId,
    value: i64,
}

/// Watches a run for a second time, when its evidence is known.
#[derive(Debug)]
pub struct Doubts<'a> {
    /// By property.
    reliances: Vec<Reliance<'a>>,
    /// For each property, one for each of [`Rigour::ALL`].
    monitors: Monitors,
    /// Those still to come, the latest first.
    switches: Vec<Switch>,
    /// The values of the run's signals, and then of the added ones.
    now: Vec<i64>,
    before: Vec<i64>,
    has_begun: bool,
}

impl<'a> Doubts<'a> {
    /// For formulas over these signals. The evidence must say what each input affects.
    pub fn new(formulas: &[&Formula], signals: &Signals, evidence: &'a Evidence) -> Self {
        let mut rewriter = Rewriter::new(signals, evidence);
        let mut rewritten = Vec::new();
        for formula in formulas {
            rewritten.extend(Rigour::ALL.map(|rigour| rewriter.property(formula, rigour)));
        }
        let reliances = formulas.iter().map(|formula| rewriter.reliance(formula)).collect();
        let (count, mut switches) = rewriter.finish();
        switches.sort_unstable_by(|one, other| other.cmp(one));
        Self {
            reliances,
            monitors: Monitors::new(&rewritten, count),
            switches,
            now: vec![0; count],
            before: vec![0; count],
            has_begun: false,
        }
    }

    /// Takes in a step. The first one gives the values at time 0.
    pub fn observe(&mut self, step: &Step<'_>) {
        self.switch_until(step.time);
        if !std::mem::replace(&mut self.has_begun, true) {
            let count = step.view.now.len();
            self.now[..count].copy_from_slice(step.view.now);
            self.before[..count].copy_from_slice(step.view.before);
        }
        for id in step.changes {
            self.now[id.index()] = step.view.now[id.index()];
        }
        self.monitors.observe(
            step.time,
            View { now: &self.now, before: &self.before },
            step.changes,
        );
        for id in step.changes {
            self.before[id.index()] = self.now[id.index()];
        }
    }

    /// Gives the added signals the values that they have at `time`.
    fn switch_until(&mut self, time: Time) {
        while let Some(at) = self.switches.last().map(|next| next.at).filter(|&at| at <= time) {
            let mut changes = Vec::new();
            while let Some(Switch { signal, value, .. }) = self.switches.pop_if(|it| it.at == at) {
                self.now[signal.index()] = value;
                self.before[signal.index()] = value;
                changes.push(signal);
            }
            if let Some(just_before_ns) = at.as_nanos().checked_sub(1) {
                self.monitors.observe_between(
                    Time::from_nanos(just_before_ns),
                    &self.now,
                    &changes,
                );
            }
        }
    }

    /// What stands of the verdict that each property has as it was measured.
    pub fn settle(mut self, measured: Vec<Judgement>, end: Time, ending: Ending) -> Vec<Judgement> {
        self.switch_until(end);
        let rewritten = self.monitors.finish(end, ending);
        let (of_each, _) = rewritten.as_chunks();
        let judged = measured.into_iter().zip(of_each).zip(&self.reliances);
        judged.map(|((measured, forms), reliance)| settle(measured, forms, reliance)).collect()
    }
}

fn settle(measured: Judgement, forms: &[Judgement; 4], reliance: &Reliance<'_>) -> Judgement {
    let [strict_on_unknown, strict, loose_on_unknown, loose] = forms;
    let is_in_doubt = |form: &Judgement| form.verdict >= Verdict::Inconclusive;
    let has_unknown =
        reliance.inputs.iter().chain(&reliance.unheard).any(|it| !it.unknown.is_empty());
    let ground = match measured.verdict {
        Verdict::Pass | Verdict::Untested if has_unknown && is_in_doubt(strict_on_unknown) => {
            unknown_input(reliance, strict_on_unknown)
        }
        Verdict::Pass if is_in_doubt(strict) => poor_timing(reliance, strict),
        Verdict::Fail if has_unknown && loose_on_unknown.verdict != Verdict::Fail => {
            unknown_input(reliance, &measured)
        }
        Verdict::Fail if loose.verdict != Verdict::Fail => poor_timing(reliance, &measured),
        Verdict::Fail => {
            // The first violation may be in doubt, and a later one certain.
            let certain = loose.failure.zip(measured.failure);
            let later = certain.filter(|(certain, first)| certain.triggered > first.at);
            let failure = later.map(|(certain, _)| certain).or(measured.failure);
            return Judgement { failure, ..measured };
        }
        _ => return measured,
    };
    let as_measured = match measured.verdict {
        Verdict::Untested => "be untested",
        verdict => verdict.name(),
    };
    let reason = format!("{ground}; as measured it would {as_measured}");
    Judgement::with_reason(Verdict::Inconclusive, reason)
}

/// From when to when the failure of a form took; all the run if it has none.
fn stretch_of(form: &Judgement) -> (Time, Time) {
    form.failure.map_or((Time::ZERO, Time::MAX), |it| (it.triggered.time(), it.at.time()))
}

/// Names the unknown stretch that is nearest to where the form failed.
fn unknown_input(reliance: &Reliance<'_>, form: &Judgement) -> String {
    let (from, to) = stretch_of(form);
    let unseen = reliance.inputs.iter().map(|input| ("the rig did not see", input));
    let unheard = reliance.unheard.iter().map(|output| ("the peer did not get", output));
    let stretches = unseen.chain(unheard).flat_map(|(what, crossing)| {
        crossing.unknown.iter().map(move |unknown| (what, crossing, unknown))
    });
    let nearest = stretches.min_by_key(|(.., unknown)| {
        let before_ns = from.as_nanos().saturating_sub(unknown.to.as_nanos());
        before_ns.max(unknown.from.as_nanos().saturating_sub(to.as_nanos()))
    });
    let (what, crossing, unknown) = nearest.expect("it is asked only when some signal was unknown");
    let whole_ms = |time: Time| Duration::from_millis((time.as_nanos() + 500_000) / 1_000_000);
    format!(
        "{what} {} from {} to {}",
        quoted(crossing.signals.iter().map(String::as_str)),
        whole_ms(unknown.from),
        whole_ms(unknown.to)
    )
}

fn poor_timing(reliance: &Reliance<'_>, form: &Judgement) -> String {
    // A monitor that was too large has no failure, and says why itself.
    if form.failure.is_none()
        && let Some(reason) = &form.reason
    {
        return format!("with the timing of the link allowed for, {reason}");
    }
    let (from, to) = stretch_of(form);
    let slack = reliance.uncertainty_within(from, to.max(from + reliance.reach));
    format!("the timing was too poor to judge its window at {from}: it may be off by {slack}")
}
