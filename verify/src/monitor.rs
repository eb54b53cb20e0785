//! Judges properties while a run goes on.
//!
//! A condition is evaluated only when one of its signals changes, and only its own changes are
//! noted. They are passed through the temporal operators in batches, which then keep no more than
//! their open windows. A batch that holds a violation is bisected for the exact position.

mod goal;
mod logic;
mod network;
mod stream;
mod temporal;

use faultrig_sim::expr::{Expr, View};
use faultrig_sim::signal::SignalId;
use faultrig_sim::signal_set::SignalSet;
use faultrig_sim::trace::Ending;
use faultrig_sim::{Time, limits};

use self::goal::Goal;
use crate::formula::Formula;
use crate::verdict::{Judgement, Moment, Verdict};

/// Changes that a goal collects before it is judged.
const BATCH: usize = 512;

#[derive(Clone, Debug)]
struct Condition {
    expr: Expr,
    involves_events: bool,
    slot: usize,
    node: usize,
}

#[derive(Clone, Debug)]
enum Stage {
    Running(Goal),
    Done(Judgement),
}

/// A goal of a property. A property that is a conjunction has one for each term.
#[derive(Clone, Debug)]
struct Slot {
    property: usize,
    reach_ns: u64,
    stage: Stage,
    /// Changes to go until the next batch is due.
    credit: usize,
}

/// What all copies of the monitors have in common.
#[derive(Debug, Default)]
struct Wiring {
    conditions: Vec<Condition>,
    /// The conditions that read each signal.
    readers: Vec<Vec<usize>>,
    /// The signals that have any.
    read: SignalSet,
    /// The slots that have a `next`.
    step_counters: Vec<usize>,
}

/// The monitors of a list of properties. A clone made before the first step serves another run.
#[derive(Clone, Debug)]
pub struct Monitors {
    wiring: std::sync::Arc<Wiring>,
    slots: Vec<Slot>,
    batch: usize,
    last_step: Option<Moment>,
    /// For each condition, its value and the step at which it was last evaluated.
    latest: Vec<(bool, Option<Moment>)>,
    /// Conditions that change again as soon as the events of the last step are over.
    fleeting: Vec<usize>,
    due: Vec<usize>,
}

/// Why no single run can judge the formula, if that is so.
fn beyond_a_run(formula: &Formula) -> Option<&'static str> {
    if formula.contains(&|part| matches!(part, Formula::Probability(..))) {
        Some("one run cannot judge a probability")
    } else if formula.has_quantifier() {
        Some("one run cannot judge a branching property")
    } else {
        None
    }
}

impl Monitors {
    /// Monitors for formulas over `signals` signals.
    pub fn new<'a>(formulas: impl IntoIterator<Item = &'a Formula>, signals: usize) -> Self {
        Self::with_batch(formulas, signals, BATCH)
    }

    /// The same with another size of batch, which changes no verdict.
    pub fn with_batch<'a>(
        formulas: impl IntoIterator<Item = &'a Formula>,
        signals: usize,
        batch: usize,
    ) -> Self {
        let mut wiring = Wiring { readers: vec![Vec::new(); signals], ..Wiring::default() };
        let mut slots = Vec::new();
        for (property, formula) in formulas.into_iter().enumerate() {
            for term in formula.conjuncts() {
                let stage = match beyond_a_run(formula) {
                    Some(reason) => Stage::Done(Judgement::with_reason(Verdict::Untested, reason)),
                    None => wiring.add(term, slots.len()),
                };
                slots.push(Slot {
                    property,
                    reach_ns: term.reach().as_nanos(),
                    stage,
                    credit: batch,
                });
            }
        }
        wiring.read = wiring.conditions.iter().flat_map(|it| it.expr.signals()).collect();
        let latest = vec![(false, None); wiring.conditions.len()];
        Self {
            wiring: wiring.into(),
            slots,
            batch,
            last_step: None,
            latest,
            fleeting: Vec::new(),
            due: Vec::new(),
        }
    }

    /// Takes in a step. The first one gives the values at time 0.
    #[inline]
    pub fn observe(&mut self, time: Time, view: View<'_>, changes: &[SignalId]) {
        let now = Moment::of_step(self.last_step, time);
        let previous = self.last_step.replace(now);
        let wiring = &*self.wiring;
        if previous.is_none()
            || self.fleeting.len() | self.due.len() | wiring.step_counters.len() != 0
            || wiring.read.contains_any(changes)
        {
            self.take_in(previous, now, view, changes);
        }
    }

    #[inline(never)]
    fn take_in(
        &mut self,
        previous: Option<Moment>,
        now: Moment,
        view: View<'_>,
        changes: &[SignalId],
    ) {
        match previous {
            Some(previous) if now.step == 0 => {
                self.end_events(Moment::after(previous.ns));
                self.judge_due(now);
            }
            Some(_) => self.end_events(now),
            None => {
                for condition in 0..self.latest.len() {
                    self.evaluate(condition, now, view);
                }
            }
        }
        for signal in changes {
            for reader in 0..self.wiring.readers[signal.index()].len() {
                self.evaluate(self.wiring.readers[signal.index()][reader], now, view);
            }
        }
        for counter in 0..self.wiring.step_counters.len() {
            self.change(self.wiring.step_counters[counter], |goal| goal.network.note_step(now));
        }
    }

    /// Takes in changes that are no step. They count from just after `time`, which must be before
    /// the next step and not before the last.
    pub(crate) fn observe_between(&mut self, time: Time, values: &[i64], changes: &[SignalId]) {
        self.end_events(Moment::after(self.last_step.unwrap_or_default().ns));
        let now = Moment::after(time.as_nanos());
        for signal in changes {
            for reader in 0..self.wiring.readers[signal.index()].len() {
                let condition = self.wiring.readers[signal.index()][reader];
                self.evaluate(condition, now, View::at_rest(values));
            }
        }
    }

    fn evaluate(&mut self, index: usize, now: Moment, view: View<'_>) {
        if self.latest[index].1.replace(now) == Some(now) {
            return;
        }
        let condition = &self.wiring.conditions[index];
        let value = condition.expr.holds(view);
        if condition.involves_events && condition.expr.holds(View::at_rest(view.now)) != value {
            self.fleeting.push(index);
        }
        if value != self.latest[index].0 {
            self.flip(index, now);
        }
    }

    fn end_events(&mut self, at: Moment) {
        while let Some(condition) = self.fleeting.pop() {
            self.flip(condition, at);
        }
    }

    fn flip(&mut self, index: usize, at: Moment) {
        let value = !self.latest[index].0;
        self.latest[index].0 = value;
        let Condition { slot, node, .. } = self.wiring.conditions[index];
        self.change(slot, |goal| goal.network.set(node, at, value));
    }

    fn change(&mut self, index: usize, change: impl FnOnce(&mut Goal)) {
        let slot = &mut self.slots[index];
        if let Stage::Running(goal) = &mut slot.stage {
            change(goal);
            if slot.credit == 1 {
                self.due.push(index);
            }
            slot.credit = slot.credit.saturating_sub(1);
        }
    }

    fn judge_due(&mut self, limit: Moment) {
        for index in self.due.drain(..) {
            let slot = &mut self.slots[index];
            let Stage::Running(goal) = &mut slot.stage else { continue };
            let failure = goal.pass_to(limit);
            let held = goal.network.held();
            // A batch costs as much as all that is held, so it must not be smaller than that.
            slot.credit = if self.batch == 1 { 1 } else { self.batch.max(held) };
            if failure.is_some() || goal.is_settled() {
                slot.stage = Stage::Done(goal.judgement(failure));
            } else if held > limits::MONITOR_CHANGES {
                let reason = format!(
                    "its open windows held more than the limit of {} changes",
                    limits::MONITOR_CHANGES
                );
                slot.stage = Stage::Done(Judgement::with_reason(Verdict::Inconclusive, reason));
            }
        }
    }

    /// The verdict for each property, in order, of a run that ended at `end`.
    pub fn finish(mut self, end: Time, ending: Ending) -> Vec<Judgement> {
        let last = self.last_step.unwrap_or_default();
        self.end_events(Moment::after(last.ns));
        let mut judgements: Vec<Judgement> = Vec::new();
        for slot in self.slots {
            let judgement = match (slot.stage, ending) {
                (Stage::Done(judgement), _) => judgement,
                (Stage::Running(goal), Ending::Deadlock) => goal.last_for_ever(last, slot.reach_ns),
                (Stage::Running(goal), Ending::Duration | Ending::Loop | Ending::Error) => {
                    goal.cut(Moment::after(end.as_nanos()))
                }
            };
            match judgements.get_mut(slot.property) {
                Some(so_far) => *so_far = worse(so_far.clone(), judgement),
                None => judgements.push(judgement),
            }
        }
        judgements
    }
}

/// The judgement of a conjunction: the worse verdict, and of two failures the earlier.
fn worse(a: Judgement, b: Judgement) -> Judgement {
    let badness = |judgement: &Judgement| {
        (judgement.verdict, std::cmp::Reverse(judgement.failure.map(|failure| failure.at)))
    };
    let cut_short = a.cut_short + b.cut_short;
    Judgement { cut_short, ..if badness(&b) > badness(&a) { b } else { a } }
}

impl Wiring {
    fn add(&mut self, formula: &Formula, slot: usize) -> Stage {
        let mut conditions = Vec::new();
        let goal = Goal::new(formula, &mut conditions);
        if goal.network.is_too_large() {
            let reason = format!(
                "its monitor needs more than the limit of {} operators",
                limits::MONITOR_NODES
            );
            return Stage::Done(Judgement::with_reason(Verdict::Inconclusive, reason));
        }
        if goal.network.counts_steps() {
            self.step_counters.push(slot);
        }
        for (expr, node) in conditions {
            for signal in &expr.signals() {
                self.readers[signal.index()].push(self.conditions.len());
            }
            self.conditions.push(Condition {
                involves_events: expr.involves_events(),
                expr,
                slot,
                node,
            });
        }
        Stage::Running(goal)
    }
}
