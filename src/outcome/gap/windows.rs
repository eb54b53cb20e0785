//! How hard the deadlines of the properties were tried.
//!
//! A run that ends within a window says nothing of that obligation. That hides a failure where the
//! response was long overdue by then, or where no window could have closed at all.

use std::collections::VecDeque;

use faultrig_sim::expr::{Expr, View};
use faultrig_sim::signal_set::SignalSet;
use faultrig_sim::step::Step;
use faultrig_sim::trace::Ending;
use faultrig_sim::{Duration, Time, limits};
use faultrig_verify::{Formula, Verdict, Window};
use serde::{Deserialize, Serialize};

use super::{GapKind, Gaps};
use crate::outcome::finding::Finding;
use crate::scenario::Property;

/// What one deadline has met with, in a run or in many.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct WindowUse {
    was_opened: bool,
    /// Whether some run went on until a window of it had closed.
    could_fail: bool,
    #[serde(rename = "slowest_met_ns")]
    slowest_met: Duration,
    /// At the end of a run.
    #[serde(rename = "longest_open_ns")]
    longest_open: Duration,
}

impl WindowUse {
    /// Adds the uses of the same deadlines in other runs.
    pub(crate) fn absorb(all: &mut Vec<Self>, others: &[Self]) {
        all.resize(all.len().max(others.len()), Self::default());
        for (own, other) in all.iter_mut().zip(others) {
            own.was_opened |= other.was_opened;
            own.could_fail |= other.could_fail;
            own.slowest_met = own.slowest_met.max(other.slowest_met);
            own.longest_open = own.longest_open.max(other.longest_open);
        }
    }
}

impl Gaps {
    /// Adds what the end of the runs may hide of a property that has passed.
    pub(crate) fn add_windows(&mut self, finding: &Finding, windows: &[WindowUse]) {
        if finding.verdict() != Verdict::Pass {
            return;
        }
        let is_overdue = |it: &&WindowUse| {
            it.longest_open.as_nanos() > it.slowest_met.as_nanos().saturating_mul(2)
        };
        if let Some(WindowUse { longest_open, slowest_met, .. }) = windows.iter().find(is_overdue) {
            self.add(GapKind::WindowLeftOpen, [&finding.name], |name| {
                format!("{name} had waited {longest_open} when a run ended, and its slowest response took {slowest_met}; run for longer, or shorten its window")
            });
        }
        if windows.iter().any(|it| it.was_opened && !it.could_fail) {
            self.add(GapKind::WindowTooLong, [&finding.name], |name| {
                format!("no run was long enough for a window of {name} to close; run for longer, or shorten its window")
            });
        }
    }
}

/// Whenever `trigger` holds, `goal` must come within `window`.
#[derive(Debug)]
struct Deadline {
    property: usize,
    /// What must have held, each in its turn, before the trigger counts.
    gates: Vec<Expr>,
    trigger: Expr,
    /// None for a window throughout which something must hold, so that only its end meets it.
    goal: Option<Expr>,
    window: Window,
    /// When the first gate counts, or else the trigger.
    within: (Time, Time),
    run: Run,
}

/// What a deadline has seen of the present run.
#[derive(Debug, Default)]
struct Run {
    gates_passed: usize,
    first_trigger: Option<Time>,
    /// The triggers that wait for the goal.
    waiting: VecDeque<Time>,
    /// The trigger and the goal since the latest step.
    is_triggered: bool,
    has_goal: bool,
    slowest_met: Duration,
}

/// When a part of a formula is demanded.
#[derive(Clone)]
struct Demand {
    property: usize,
    gates: Vec<Expr>,
    conditions: Vec<Expr>,
    within: (Time, Time),
}

/// The same formula with a negation at its top moved one level in, if that can be done.
fn negation_moved_in(formula: &Formula) -> Option<Formula> {
    let Formula::Not(inner) = formula else { return None };
    let negated = |terms: &[Formula]| terms.iter().map(|term| !term.clone()).collect();
    match &**inner {
        Formula::Not(plain) => Some((**plain).clone()),
        Formula::All(terms) => Some(Formula::Any(negated(terms))),
        Formula::Any(terms) => Some(Formula::All(negated(terms))),
        Formula::Implies(pair) => Some(Formula::All(vec![pair[0].clone(), !pair[1].clone()])),
        _ => None,
    }
}

impl Demand {
    fn deadline(self, goal: Option<Expr>, window: Window) -> Deadline {
        let Self { property, gates, conditions, within } = self;
        let trigger = Expr::All(conditions);
        Deadline { property, gates, trigger, goal, window, within, run: Run::default() }
    }

    /// Adds the windows that a formula demands be met. Where that is not plain to see, as for a
    /// window within a window, it has none.
    fn find(mut self, formula: &Formula, found: &mut Vec<Deadline>) {
        if formula.as_condition().is_some() {
            return;
        }
        if let Some(plainer) = negation_moved_in(formula) {
            return self.find(&plainer, found);
        }
        match formula {
            Formula::All(terms) => {
                for term in terms {
                    self.clone().find(term, found);
                }
            }
            Formula::Implies(pair) => {
                self.find(&Formula::Any(vec![!pair[0].clone(), pair[1].clone()]), found);
            }
            Formula::Any(terms) => {
                let excuses = terms.iter().filter_map(Formula::as_condition);
                self.conditions.extend(excuses.map(|excuse| Expr::Not(Box::new(excuse))));
                let others = terms.iter().filter(|term| term.as_condition().is_none());
                self.find_among(&others.collect::<Vec<_>>(), found);
            }
            _ if let Some((goal, window)) = response(formula) => {
                found.push(self.deadline(Some(goal), window));
            }
            _ if let Some((window, body)) = formula.as_always() => {
                self.find_under_always(window, &body, found);
            }
            _ => {}
        }
    }

    /// For formulas of which one will do.
    fn find_among(self, terms: &[&Formula], found: &mut Vec<Deadline>) {
        let looks_back = |part: &Formula| matches!(part, Formula::Since(..));
        let responses: Vec<_> =
            terms.iter().map(|term| response(term)).collect::<Option<_>>().unwrap_or_default();
        let latest = responses.iter().map(|&(_, window)| window).max_by_key(|it| it.to);
        match latest.filter(|_| terms.len() > 1) {
            // It is overdue only when the last window closes.
            Some(latest) => {
                let goal = Expr::Any(responses.into_iter().map(|(goal, _)| goal).collect());
                found.push(self.deadline(Some(goal), Window { from: Duration::ZERO, ..latest }));
            }
            // What has happened before may excuse any trigger.
            None if terms.len() > 1 && terms.iter().any(|term| term.contains(&looks_back)) => {}
            None => {
                for term in terms {
                    self.clone().find(term, found);
                }
            }
        }
    }

    fn find_under_always(
        mut self,
        window: Option<Window>,
        body: &Formula,
        found: &mut Vec<Deadline>,
    ) {
        let is_at_start = self.within.1 == Time::ZERO && self.gates.is_empty();
        match window {
            None if is_at_start && self.conditions.is_empty() => self.within.1 = Time::MAX,
            None => self.gates.push(Expr::All(std::mem::take(&mut self.conditions))),
            Some(window) if body.as_condition().is_some() => {
                return found.push(self.deadline(None, window));
            }
            Some(window) if is_at_start && self.conditions.is_empty() => {
                self.within = (Time::ZERO + window.from, Time::ZERO + window.to);
            }
            Some(_) => return,
        }
        self.find(body, found);
    }
}

/// The goal and the window of an `eventually` or an `until` of a condition.
fn response(formula: &Formula) -> Option<(Expr, Window)> {
    let Formula::Until(Some(window), pair) = formula else { return None };
    Some((pair[1].as_condition()?, *window))
}

impl Deadline {
    /// Takes out the triggers whose windows are open by `now`, when the goal holds. It has since
    /// `since`, which is `now` unless it has only had to wait for a window.
    fn meet(&mut self, since: Time, now: Time) {
        while let Some(start) =
            self.run.waiting.pop_front_if(|start| *start + self.window.from <= now)
        {
            let took = since.max(start + self.window.from) - start;
            self.run.slowest_met = self.run.slowest_met.max(took);
        }
    }

    fn open(&mut self, now: Time) {
        let (from, to) = self.within;
        let counts = !self.gates.is_empty() || (from..=to).contains(&now);
        if counts && self.run.waiting.len() < limits::UNANSWERED {
            self.run.first_trigger.get_or_insert(now);
            self.run.waiting.push_back(now);
        }
    }

    fn observe(&mut self, step: &Step<'_>) {
        if self.run.has_goal {
            self.meet(Time::ZERO, step.time);
        }
        let at_rest = View::at_rest(step.view.now);
        let holds = |condition: &Expr| condition.holds(at_rest) || condition.holds(step.view);
        while let Some(gate) = self.gates.get(self.run.gates_passed) {
            let is_in_time =
                self.run.gates_passed > 0 || (self.within.0..=self.within.1).contains(&step.time);
            if !is_in_time || !holds(gate) {
                return;
            }
            self.run.gates_passed += 1;
        }
        let is_triggered = self.trigger.holds(at_rest);
        let was_triggered = std::mem::replace(&mut self.run.is_triggered, is_triggered);
        if (is_triggered || self.trigger.holds(step.view))
            && (!was_triggered || self.run.waiting.is_empty())
        {
            self.open(step.time);
        }
        let Some(goal) = &self.goal else {
            // Only the first trigger tells whether any window has closed.
            return self.run.waiting.truncate(1);
        };
        self.run.has_goal = goal.holds(at_rest);
        if self.run.has_goal || goal.holds(step.view) {
            self.meet(step.time, step.time);
        }
        // A trigger that lasts asks anew as soon as a goal that does not is over.
        if is_triggered && !self.run.has_goal && self.run.waiting.is_empty() {
            self.open(step.time);
        }
    }

    fn finish(&mut self, end: Time, ending: Ending) -> WindowUse {
        if self.run.has_goal {
            self.meet(Time::ZERO, end);
        }
        let run = std::mem::take(&mut self.run);
        // When nothing more can happen, every window is judged.
        let is_judged = ending == Ending::Deadlock;
        let awaits = !is_judged && self.goal.is_some();
        // One whose window has closed was excused, or else the property has failed.
        let oldest = run.waiting.iter().find(|&&start| end <= start + self.window.to);
        let overdue = oldest.filter(|&&start| awaits && start + self.window.from <= end);
        WindowUse {
            was_opened: run.first_trigger.is_some(),
            could_fail: run
                .first_trigger
                .is_some_and(|first| is_judged || first + self.window.to <= end),
            slowest_met: run.slowest_met,
            longest_open: overdue.map_or(Duration::ZERO, |&start| end - start),
        }
    }
}

/// Watches the deadlines of a list of properties, in one run after another.
#[derive(Debug)]
pub(crate) struct WindowWatch {
    properties: usize,
    deadlines: Vec<Deadline>,
    read: SignalSet,
}

impl WindowWatch {
    pub(crate) fn new(properties: &[Property]) -> Self {
        let mut deadlines = Vec::new();
        let linear = properties.iter().enumerate().filter(|(_, it)| it.formula.is_linear());
        for (property, Property { formula, .. }) in linear {
            let within = (Time::ZERO, Time::ZERO);
            let at_start = Demand { property, gates: Vec::new(), conditions: Vec::new(), within };
            at_start.find(formula, &mut deadlines);
        }
        let conditions =
            deadlines.iter().flat_map(|it| it.gates.iter().chain([&it.trigger]).chain(&it.goal));
        let read = conditions.flat_map(Expr::signals);
        Self { properties: properties.len(), read: read.collect(), deadlines }
    }

    #[inline]
    pub(crate) fn observe(&mut self, step: &Step<'_>) {
        if step.number == 0 || self.read.contains_any(step.changes) {
            for deadline in &mut self.deadlines {
                deadline.observe(step);
            }
        }
    }

    /// For each property, how the run has used its deadlines. It is then ready for the next run.
    pub(crate) fn finish(&mut self, end: Time, ending: Ending) -> Vec<Vec<WindowUse>> {
        let mut uses = vec![Vec::new(); self.properties];
        for deadline in &mut self.deadlines {
            uses[deadline.property].push(deadline.finish(end, ending));
        }
        uses
    }
}
