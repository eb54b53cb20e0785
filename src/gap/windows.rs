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
use crate::finding::Finding;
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
                format!("no run was long enough for {name} to fail; run for longer, or shorten its window")
            });
        }
    }
}

/// Whenever `trigger` holds, `goal` must come within `window`.
#[derive(Debug)]
struct Deadline {
    property: usize,
    trigger: Expr,
    goal: Expr,
    window: Window,
    /// When the trigger counts.
    within: (Time, Time),
    run: Run,
}

/// What a deadline has seen of the present run.
#[derive(Debug, Default)]
struct Run {
    first_trigger: Option<Time>,
    /// The triggers that wait for the goal.
    waiting: VecDeque<Time>,
    /// The trigger and the goal since the latest step.
    is_triggered: bool,
    has_goal: bool,
    slowest_met: Duration,
}

/// The windows that a formula demands be met, each with when it does and its goal. Where that is
/// not plain to see, as for a window within a window, it has none.
fn demands(formula: &Formula, mut conditions: Vec<Expr>, found: &mut Vec<(Expr, Expr, Window)>) {
    let response = |term: &Formula| match term {
        Formula::Until(Some(window), pair) => Some((pair[1].as_condition()?, *window)),
        _ => None,
    };
    match formula {
        Formula::All(terms) => {
            for term in terms {
                demands(term, conditions.clone(), found);
            }
        }
        Formula::Implies(pair) if let Some(trigger) = pair[0].as_condition() => {
            conditions.push(trigger);
            demands(&pair[1], conditions, found);
        }
        Formula::Any(terms) => {
            let excuses = terms.iter().filter_map(Formula::as_condition);
            conditions.extend(excuses.map(|excuse| Expr::Not(Box::new(excuse))));
            let others: Vec<&Formula> =
                terms.iter().filter(|it| it.as_condition().is_none()).collect();
            if let [only] = others[..] {
                return demands(only, conditions, found);
            }
            // One of several responses will do, so it is overdue only when the last window closes.
            let responses: Vec<_> =
                others.into_iter().map(response).collect::<Option<_>>().unwrap_or_default();
            if let Some(latest) = responses.iter().map(|&(_, window)| window).max_by_key(|it| it.to)
            {
                let goal = Expr::Any(responses.into_iter().map(|(goal, _)| goal).collect());
                found.push((
                    Expr::All(conditions),
                    goal,
                    Window { from: Duration::ZERO, ..latest },
                ));
            }
        }
        _ => found
            .extend(response(formula).map(|(goal, window)| (Expr::All(conditions), goal, window))),
    }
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
        if (from..=to).contains(&now) && self.run.waiting.len() < limits::UNANSWERED {
            self.run.first_trigger.get_or_insert(now);
            self.run.waiting.push_back(now);
        }
    }

    fn observe(&mut self, step: &Step<'_>) {
        if self.run.has_goal {
            self.meet(Time::ZERO, step.time);
        }
        let at_rest = View::at_rest(step.view.now);
        let is_triggered = self.trigger.holds(at_rest);
        let was_triggered = std::mem::replace(&mut self.run.is_triggered, is_triggered);
        if (is_triggered || self.trigger.holds(step.view))
            && (!was_triggered || self.run.waiting.is_empty())
        {
            self.open(step.time);
        }
        self.run.has_goal = self.goal.holds(at_rest);
        if self.run.has_goal || self.goal.holds(step.view) {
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
        let overdue =
            run.waiting.front().filter(|&&start| !is_judged && start + self.window.from <= end);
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
            for term in formula.conjuncts() {
                let (within, body) = match term.as_always() {
                    Some((None, body)) => ((Time::ZERO, Time::MAX), body),
                    Some((Some(it), body)) => ((Time::ZERO + it.from, Time::ZERO + it.to), body),
                    None => ((Time::ZERO, Time::ZERO), term.clone()),
                };
                let mut found = Vec::new();
                demands(&body, Vec::new(), &mut found);
                for (trigger, goal, window) in found {
                    deadlines.push(Deadline {
                        property,
                        trigger,
                        goal,
                        window,
                        within,
                        run: Run::default(),
                    });
                }
            }
        }
        let read =
            deadlines.iter().flat_map(|it| [it.trigger.signals(), it.goal.signals()].concat());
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
