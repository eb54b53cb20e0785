//! The verdict on a probability.
//!
//! Every run of the model is one of the process that its state classes make, so the extremes of that
//! bound those of the model. They are those of the model where timing can do no more than the classes show.

use std::cmp::Ordering;

use faultrig_sim::expr::Comparison;

use super::atoms::{Atoms, holds};
use super::branching::Checker;
use super::budget::{Budget, Stop};
use super::classes::Classes;
use super::linear::Unsupported;
use super::machine::{Source, Tables};
use super::mdp::Chance;
use super::process::{Process, Stage};
use crate::formula::{Extreme, Formula, Query};
use crate::verdict::{Judgement, Verdict};

/// Probabilities count as equal if they differ by less than this share of their distance from 0 and 1.
const TOLERANCE: f64 = 1e-9;

/// What is asked about `hold until goal`, or about its negation.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Question {
    pub(crate) query: Query,
    pub(crate) hold: u32,
    pub(crate) goal: u32,
    pub(crate) is_negated: bool,
}

impl Question {
    pub(super) fn new(
        query: Query,
        path: &Formula,
        atoms: &mut Atoms,
    ) -> Result<Self, Unsupported> {
        let (is_negated, path) =
            if let Formula::Not(inner) = path { (true, &**inner) } else { (false, path) };
        let conditions = if let Formula::Until(None, pair) = path {
            pair[0].as_condition().zip(pair[1].as_condition())
        } else {
            None
        };
        let (hold, goal) = conditions.ok_or("`verify` computes the probability of one `eventually`, `always` or `until` of conditions, with no window; `campaign` estimates any")?;
        Ok(Self { query, hold: atoms.id(hold), goal: atoms.id(goal), is_negated })
    }

    /// What a position with these atoms decides.
    fn outcome(&self, valuation: &[u8]) -> Option<bool> {
        if holds(valuation, self.goal) {
            Some(true)
        } else {
            (!holds(valuation, self.hold)).then_some(false)
        }
    }

    /// The outcome in each state, unless one would come only between steps, when an event is over.
    pub(super) fn outcomes(
        &self,
        tables: &Tables,
        classes: &Classes,
        process: &Process<'_>,
    ) -> Option<Vec<Option<bool>>> {
        let outcome = |&stage: &Stage| {
            let Stage::After { class, valuation } = stage else { return Some(None) };
            let at_rest = tables.states[classes.store.key(class) as usize].valuation;
            let [at_step, at_rest] = [valuation, at_rest]
                .map(|valuation| self.outcome(tables.valuations.get(valuation)));
            (at_step.is_some() || at_rest.is_none()).then_some(at_step)
        };
        process.stages.iter().map(outcome).collect()
    }

    fn bounds(&self, chance: Chance) -> [f64; 2] {
        match chance {
            Chance::Never | Chance::Surely => {
                [f64::from((chance == Chance::Surely) != self.is_negated); 2]
            }
            Chance::Between([low, high]) => {
                if self.is_negated { [1.0 - high, 1.0 - low] } else { [low, high] }
                    .map(|end| end.clamp(f64::MIN_POSITIVE, 1.0_f64.next_down()))
            }
        }
    }
}

/// A timer with a range that runs while a chance is drawn could end as the outcome suits it, which no real duration does.
fn is_exact(tables: &Tables, classes: &Classes, budget: &Budget<'_>) -> bool {
    let spans_a_chance = |edge: &super::classes::Edge| {
        let (label, timers) =
            (&tables.labels[edge.label], &tables.menu(classes.store.key(edge.to)).timers);
        let Some(last) = label.forks.iter().rfind(|fork| fork.chance.is_some()) else {
            return false;
        };
        let is_earlier =
            |source: &Source| !matches!(*source, Source::Started(number) if number >= last.starts);
        timers
            .iter()
            .zip(&label.sources)
            .any(|(timer, source)| is_earlier(source) && timer.range.min() != timer.range.max())
    };
    !tables.is_approximate
        && !classes.edges.iter().any(spans_a_chance)
        && Checker::new(tables, classes, budget).is_atomic()
}

fn order(value: f64, other: f64) -> Ordering {
    if (value - other).abs() <= TOLERANCE * other.min(1.0 - other) {
        Ordering::Equal
    } else {
        value.total_cmp(&other)
    }
}

/// Whether `<`, `<=`, `>` or `>=` has this truth for every value within some bounds.
fn is_throughout(bounds: [f64; 2], (how, bound): (Comparison, f64), truth: bool) -> bool {
    bounds.into_iter().all(|end| how.holds(Some(order(end, bound))) == truth)
}

/// Without the last digits, which are noise.
fn rounded(value: f64) -> f64 {
    format!("{value:.11e}")
        .parse()
        .ok()
        .filter(|&rounded: &f64| (rounded < 1.0) == (value < 1.0))
        .unwrap_or(value)
}

/// The verdict, and the bounds of the probability. They are equal if it has one value.
pub(super) fn judge(
    tables: &Tables,
    classes: &Classes,
    question: &Question,
    is_fair: bool,
    budget: &Budget<'_>,
) -> Result<(Judgement, Option<[f64; 2]>), Stop> {
    let process = Process::new(tables, classes, budget)?;
    let Some(outcomes) = question.outcomes(tables, classes, &process) else {
        return Ok((
            Judgement::with_reason(
                Verdict::Untested,
                "it would be decided between steps, by an event being over",
            ),
            None,
        ));
    };
    let mut extremes =
        process.mdp.extremes(&outcomes, budget)?.map(|chance| question.bounds(chance));
    extremes.rotate_left(question.is_negated.into());
    let (all, is_exact) =
        ([extremes[0][0], extremes[1][1]], !is_fair && is_exact(tables, classes, budget));
    let [least, greatest] = if is_exact { extremes } else { [all; 2] };
    let (asked, refuting) = match question.query.extreme {
        None => (all, [least, greatest]),
        Some(Extreme::Least) => (least, [least; 2]),
        Some(Extreme::Greatest) => (greatest, [greatest; 2]),
    };
    let is_one_value = order(asked[0], asked[1]).is_eq()
        || asked[1] - asked[0] <= 4.0 * f64::EPSILON * asked[1] && asked[1] < 1.0;
    let why = match () {
        () if is_fair => "with fairness, it is only bounded",
        () if !is_exact => "timing may affect it, so it is only bounded",
        () if question.query.extreme.is_none() && order(least[1], greatest[0]).is_lt() => {
            "it depends on choices or orders that have no probabilities; ask for `Pmin` or `Pmax`"
        }
        () => "its bounds close in too slowly",
    };
    let judgement = match question.query.bound {
        None if is_one_value => Judgement::PASS,
        None => Judgement::with_reason(Verdict::Untested, why),
        Some(bound) if is_throughout(asked, bound, true) => Judgement::PASS,
        Some(bound) if refuting.into_iter().any(|extreme| is_throughout(extreme, bound, false)) => {
            Judgement::with_reason(Verdict::Fail, "the probability can be beyond the bound")
        }
        Some(_) => Judgement::with_reason(Verdict::Inconclusive, why),
    };
    Ok((
        judgement,
        Some(if is_one_value { [asked[0].midpoint(asked[1]); 2] } else { asked }.map(rounded)),
    ))
}
