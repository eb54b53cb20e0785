//! Judges a run whose last steps repeat for ever.
//!
//! It evaluates a formula position by position, and shares nothing with the search whose loops it
//! confirms.

use faultrig_sim::expr::{Expr, View};
use faultrig_sim::step::Step;

use crate::formula::Formula;
use crate::verdict::{Failure, Judgement, Moment, Verdict};

#[derive(Clone, Copy, Debug)]
struct Position {
    at: Moment,
    is_stretch: bool,
}

/// Watches a run for one formula.
#[derive(Debug)]
pub struct Lasso<'a> {
    formula: &'a Formula,
    loop_from: u64,
    /// The conditions of the formula from left to right, each with its value at every position.
    conditions: Vec<(Expr, Vec<bool>)>,
    positions: Vec<Position>,
    /// The first position that repeats.
    first_repeated: usize,
    /// The value of each condition after the latest step.
    at_rest: Vec<bool>,
    /// Whether it reads a count that is higher on each lap.
    drifts: bool,
}

fn conditions(formula: &Formula) -> Vec<Expr> {
    formula.as_condition().map_or_else(
        || formula.operands().iter().flat_map(conditions).collect(),
        |condition| vec![condition],
    )
}

impl<'a> Lasso<'a> {
    /// For a run whose steps after the one numbered `loop_from` repeat. None if the formula has a
    /// window or is not linear.
    pub fn new(formula: &'a Formula, loop_from: u64) -> Option<Self> {
        let is_beyond = |part: &Formula| {
            matches!(
                part,
                Formula::Until(Some(_), _) | Formula::Since(Some(_), _) | Formula::Probability(..)
            )
        };
        (!formula.contains(&is_beyond) && !formula.has_quantifier()).then(|| Self {
            formula,
            loop_from,
            conditions: conditions(formula)
                .into_iter()
                .map(|condition| (condition, Vec::new()))
                .collect(),
            positions: Vec::new(),
            first_repeated: 0,
            at_rest: Vec::new(),
            drifts: false,
        })
    }

    /// Takes in a step. `is_statistic` tells the signals that only ever go up.
    pub fn observe(
        &mut self,
        step: &Step<'_>,
        is_statistic: impl Fn(faultrig_sim::signal::SignalId) -> bool,
    ) {
        let previous = self.positions.last().map(|last| last.at);
        if let Some(previous) = previous.filter(|previous| previous.time() < step.time) {
            self.positions.push(Position { at: Moment::after(previous.ns), is_stretch: true });
            for ((_, values), &value) in self.conditions.iter_mut().zip(&self.at_rest) {
                values.push(value);
            }
        }
        self.positions
            .push(Position { at: Moment::of_step(previous, step.time), is_stretch: false });
        self.at_rest.clear();
        for (condition, values) in &mut self.conditions {
            values.push(condition.holds(step.view));
            self.at_rest.push(condition.holds(View::at_rest(step.view.now)));
            condition.walk(&mut |expr| {
                self.drifts |= step.number > self.loop_from && matches!(*expr, Expr::Signal(id) if is_statistic(id) && step.changes.contains(&id));
            });
        }
        if step.number == self.loop_from {
            self.first_repeated = self.positions.len();
        }
    }

    /// The verdict, given what the monitor has made of the steps that were taken.
    pub fn judge(self, monitored: Judgement) -> Judgement {
        if monitored.verdict == Verdict::Fail {
            return monitored;
        }
        if self.drifts {
            return Judgement::with_reason(
                Verdict::Inconclusive,
                "it reads a count that grows on each lap of the loop",
            );
        }
        // Each past operator needs one more lap to settle.
        let lap = self.first_repeated..self.positions.len();
        let mut order = Vec::from_iter(0..self.positions.len());
        for _ in 0..past_depth(self.formula) {
            order.extend(lap.clone());
        }
        let word = Word { lasso: &self, again: order.len() - lap.len(), order };
        if word.values(self.formula, &mut self.conditions.iter())[0] {
            return if monitored.verdict == Verdict::Untested {
                monitored
            } else {
                Judgement::PASS
            };
        }
        let at = self.positions[self.positions.len() - 1].at;
        let repeats_from = self.positions[self.first_repeated - 1].at.time();
        let triggered = self.positions[word.order[word.first_violation(self.formula)]].at;
        let failure =
            Failure { at, triggered, is_for_ever: false, repeats_from: Some(repeats_from) };
        Judgement { verdict: Verdict::Fail, failure: Some(failure), ..Judgement::PASS }
    }
}

fn past_depth(formula: &Formula) -> usize {
    usize::from(matches!(formula, Formula::Since(..)))
        + formula.operands().iter().map(past_depth).max().unwrap_or(0)
}

/// The positions with some laps spelt out. After the last comes the one at `again`.
struct Word<'a> {
    lasso: &'a Lasso<'a>,
    order: Vec<usize>,
    again: usize,
}

impl Word<'_> {
    fn is_stretch(&self, index: usize) -> bool {
        self.lasso.positions[self.order[index]].is_stretch
    }

    fn after(&self, index: usize) -> usize {
        if index + 1 == self.order.len() { self.again } else { index + 1 }
    }

    /// Where the body of an `always` is first false; for any other formula, the start.
    fn first_violation(&self, formula: &Formula) -> usize {
        let Formula::Not(inner) = formula else { return 0 };
        let Formula::Until(None, pair) = &**inner else { return 0 };
        let mut conditions = self.lasso.conditions.iter();
        self.values(&pair[0], &mut conditions);
        self.values(&pair[1], &mut conditions)
            .iter()
            .position(|&is_violated| is_violated)
            .unwrap_or(0)
    }

    fn values(
        &self,
        formula: &Formula,
        conditions: &mut std::slice::Iter<'_, (Expr, Vec<bool>)>,
    ) -> Vec<bool> {
        if formula.as_condition().is_some() {
            let (_, values) = conditions.next().expect("the conditions were listed in this order");
            return self.order.iter().map(|&position| values[position]).collect();
        }
        let operands: Vec<Vec<bool>> =
            formula.operands().iter().map(|operand| self.values(operand, conditions)).collect();
        let each =
            |value: &mut dyn FnMut(usize) -> bool| (0..self.order.len()).map(value).collect();
        match formula {
            Formula::All(_) => each(&mut |index| operands.iter().all(|operand| operand[index])),
            Formula::Any(_) => each(&mut |index| operands.iter().any(|operand| operand[index])),
            Formula::Implies(_) => each(&mut |index| !operands[0][index] || operands[1][index]),
            Formula::Next(_) => each(&mut |index| {
                let next = self.after(index);
                operands[0][if self.is_stretch(next) { self.after(next) } else { next }]
            }),
            Formula::Until(..) => {
                let hold = &operands[0];
                let goal = &operands[1];
                // Whether it is met for one who comes from before. Twice round settles that.
                let mut on_entry = vec![false; self.order.len()];
                for index in (0..self.order.len()).rev().cycle().take(2 * self.order.len()) {
                    on_entry[index] = (goal[index] && !self.is_stretch(index))
                        || (hold[index] && (goal[index] || on_entry[self.after(index)]));
                }
                each(&mut |index| goal[index] || (hold[index] && on_entry[self.after(index)]))
            }
            Formula::Since(..) => {
                let mut on_exit = false;
                each(&mut |index| {
                    let hold = operands[0][index];
                    let goal = operands[1][index];
                    let value = goal || (hold && on_exit);
                    on_exit = value && (hold || !self.is_stretch(index));
                    value
                })
            }
            _ => each(&mut |index| !operands[0][index]),
        }
    }
}
