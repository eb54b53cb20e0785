//! The conditions that formulas are made of, and what a state must hold for them to be known.

use std::collections::BTreeMap;

use faultrig_sim::expr::{Expr, View};
use faultrig_sim::model::Model;
use faultrig_sim::signal::{SignalId, Signals};

use super::intern::Values;
use crate::formula::Formula;

/// Whether each atom holds, as bits.
pub(super) fn holds(valuation: &[u8], atom: u32) -> bool {
    valuation[atom as usize / 8] >> (atom % 8) & 1 == 1
}

#[derive(Clone, Debug, Default)]
pub(super) struct Atoms(Values<Expr>);

impl Atoms {
    pub(super) fn id(&mut self, condition: Expr) -> u32 {
        self.0.id(condition)
    }

    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    pub(super) fn involve_events(&self) -> bool {
        self.0.iter().any(Expr::involves_events)
    }

    pub(super) fn evaluate(&self, view: View<'_>, valuation: &mut Vec<u8>) {
        valuation.clear();
        valuation.resize(self.0.len().div_ceil(8), 0);
        for (atom, condition) in self.0.iter().enumerate() {
            valuation[atom / 8] |= u8::from(condition.holds(view)) << (atom % 8);
        }
    }
}

/// What a property needs in a state besides that of the model. Properties that need the same share
/// one search.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Needs {
    /// Statistics and counts of events that steer nothing.
    pub(super) counters: Vec<SignalId>,
    /// Whether a state that only something optional can leave is to be two: one in which nothing
    /// more comes, and one in which something does. In a run, only the first is a `deadlock`.
    pub(super) foresight: bool,
    /// The events of the step that led there.
    pub(super) events: bool,
}

impl Needs {
    pub(super) fn of(model: &Model, formula: &Formula, is_branching: bool) -> Self {
        let mut needs = Self::default();
        let has_options = model
            .explore()
            .is_some_and(|explore| explore.most_faults(model) + explore.most_requests() > 0);
        formula.walk_expressions(&mut |expr| match *expr {
            Expr::Signal(Signals::DEADLOCK) => {
                needs.foresight = has_options && !formula.has_quantifier()
            }
            Expr::Signal(id) if model.is_statistic(id) => needs.counters.push(id),
            Expr::Occurred(_) | Expr::Rose(_) => needs.events = is_branching,
            _ => {}
        });
        needs.counters.sort_unstable();
        needs.counters.dedup();
        needs
    }
}

/// A sum of multiples of counters, a constant, and perhaps something else.
#[derive(Debug, Default)]
struct Sum {
    factors: BTreeMap<SignalId, i128>,
    constant: i128,
    has_others: bool,
}

impl Sum {
    /// Adds a multiple of an expression. Tells whether that is linear in the counters.
    fn add(&mut self, expr: &Expr, factor: i128, counters: &[SignalId]) -> bool {
        match expr {
            Expr::Constant(value) => self.constant += factor * i128::from(*value),
            Expr::Signal(id) if counters.contains(id) => {
                *self.factors.entry(*id).or_default() += factor
            }
            Expr::Sum(terms) => return terms.iter().all(|term| self.add(term, factor, counters)),
            Expr::Product(terms)
                if let [Expr::Constant(times), term] | [term, Expr::Constant(times)] =
                    &terms[..] =>
            {
                let factor = i32::try_from(factor * i128::from(*times));
                return factor.is_ok_and(|factor| self.add(term, factor.into(), counters));
            }
            _ => {
                self.has_others = true;
                return expr.signals().iter().all(|id| !counters.contains(id));
            }
        }
        true
    }
}

/// Keeps counters from growing for ever where no atom could tell the difference: one that is only
/// compared with constants stops past the largest, and those that are only compared with each other
/// keep their differences.
#[derive(Debug)]
pub(super) struct Counters {
    pub(super) signals: Vec<SignalId>,
    /// For each, where it stops.
    ceilings: Vec<Option<i64>>,
    /// Positions of those that may be lowered together.
    groups: Vec<Vec<usize>>,
}

impl Counters {
    pub(super) fn new(signals: Vec<SignalId>, atoms: &Atoms) -> Self {
        let (mut sums, mut reads) = (Vec::new(), 0_i64);
        let count_reads = |expr: &Expr| {
            let mut reads = 0;
            expr.walk(&mut |expr| {
                reads += i64::from(matches!(expr, Expr::Signal(id) if signals.contains(id)))
            });
            reads
        };
        for atom in atoms.0.iter() {
            reads += count_reads(atom);
            atom.walk(&mut |expr| {
                let mut sum = Sum::default();
                if let Expr::Compare(_, pair) = expr
                    && sum.add(&pair[0], 1, &signals)
                    && sum.add(&pair[1], -1, &signals)
                {
                    reads -= count_reads(expr);
                    sums.push(sum);
                }
            });
        }
        if reads != 0 {
            return Self { ceilings: vec![None; signals.len()], groups: Vec::new(), signals };
        }

        let reading = |id: SignalId| sums.iter().filter(move |sum| sum.factors.contains_key(&id));
        let ceiling = |&id: &SignalId| {
            reading(id).try_fold(0, |ceiling: i64, sum| {
                let has_one_sign = sum.factors.values().all(|&factor| factor > 0)
                    || sum.factors.values().all(|&factor| factor < 0);
                let past = i64::try_from(sum.constant.abs() + 1)
                    .ok()
                    .filter(|_| has_one_sign && !sum.has_others)?;
                Some(ceiling.max(past))
            })
        };
        let mut groups: Vec<Vec<SignalId>> = signals.iter().map(|&id| vec![id]).collect();
        for sum in &sums {
            let joined = groups
                .extract_if(.., |group| group.iter().any(|id| sum.factors.contains_key(id)))
                .flatten()
                .collect();
            groups.push(joined);
        }
        groups.retain(|group| {
            group
                .iter()
                .flat_map(|&id| reading(id))
                .all(|sum| sum.factors.values().sum::<i128>() == 0)
        });
        let positions = |group: Vec<SignalId>| {
            group.iter().filter_map(|id| signals.binary_search(id).ok()).collect()
        };
        Self {
            ceilings: signals.iter().map(ceiling).collect(),
            groups: groups.into_iter().map(positions).collect(),
            signals,
        }
    }

    /// The least values that stand for these.
    pub(super) fn reduced(&self, values: &[i64]) -> Vec<i64> {
        let stopped = |(id, ceiling): (&SignalId, &Option<i64>)| {
            values[id.index()].min(ceiling.unwrap_or(i64::MAX))
        };
        let mut counts: Vec<i64> = self.signals.iter().zip(&self.ceilings).map(stopped).collect();
        for group in &self.groups {
            let least = group.iter().map(|&position| counts[position]).min().unwrap_or(0);
            group.iter().for_each(|&position| counts[position] -= least);
        }
        counts
    }
}
