//! Breaks a property down into searches.

use std::collections::BTreeMap;

use faultrig_sim::Duration;
use faultrig_sim::model::Model;

use super::atoms::{Atoms, Needs};
use super::branching::Ctl;
use super::horizon::Obligations;
use super::linear::{Target, Unsupported};
use super::probability::Question;
use crate::formula::Formula;

/// The question whether some path satisfies a linear formula.
#[derive(Debug)]
pub(super) struct Sought {
    pub(super) needs: Needs,
    pub(super) target: Target,
    /// The atom, if all that is sought is a position where it holds.
    pub(super) atom: Option<u32>,
}

/// A linear formula that must hold on every path.
#[derive(Debug)]
pub(super) struct Claim {
    pub(super) formula: Formula,
    pub(super) violation: Sought,
    /// The left side of its `->`. It is untested unless that is found.
    pub(super) trigger: Option<Sought>,
    /// If a horizon may cut its windows short.
    pub(super) obligations: Option<Obligations>,
}

#[derive(Debug)]
pub(super) enum Plan {
    /// It holds if no violation is found.
    Absent(Box<Claim>),
    /// It holds if something is found.
    Present(Sought),
    Branching {
        needs: Needs,
        formula: Ctl,
        /// Whether one way to start is enough.
        is_existential: bool,
        /// What a state that refutes it is like, if it is an `AG`.
        refutation: Option<Ctl>,
    },
    Probability(Needs, Question),
    Not(Box<Plan>),
    All(Vec<Plan>),
}

/// The atoms of all properties, by what they need.
pub(super) type Vocabulary = BTreeMap<Needs, Atoms>;

pub(super) struct Planner<'a> {
    pub(super) model: &'a Model,
    pub(super) vocabulary: &'a mut Vocabulary,
    pub(super) whole: &'a Formula,
    pub(super) is_fair: bool,
    pub(super) has_horizon: bool,
}

impl Planner<'_> {
    pub(super) fn plan(&mut self) -> Result<Plan, Unsupported> {
        if let Formula::Probability(query, path) = self.whole {
            let needs = Needs::of(self.model, self.whole, false);
            let question =
                Question::new(*query, path, self.vocabulary.entry(needs.clone()).or_default())?;
            return Ok(Plan::Probability(needs, question));
        }
        if self.whole.contains(&|part| matches!(part, Formula::Probability(..))) {
            return Err("a probability is computed only where it is the whole property");
        }
        self.plan_for(self.whole)
    }

    fn plan_for(&mut self, formula: &Formula) -> Result<Plan, Unsupported> {
        if let Some(linear) = formula.on_every_path() {
            return linear
                .conjuncts()
                .into_iter()
                .map(|term| self.absent(term))
                .collect::<Result<_, _>>()
                .map(Plan::All);
        }
        if let Some(linear) = (!formula.clone()).on_every_path() {
            return self.sought(&!linear, formula).map(Plan::Present);
        }
        let not = |plan| Plan::Not(Box::new(plan));
        let mut all = |terms: Vec<Formula>| {
            terms.iter().map(|term| self.plan_for(term)).collect::<Result<_, _>>().map(Plan::All)
        };
        match formula {
            _ if !formula.is_of_a_state() => {
                self.branching(&Formula::EveryPath(Box::new(formula.clone())))
            }
            Formula::Not(inner) => self.plan_for(inner).map(not),
            Formula::All(terms) => all(terms.clone()),
            Formula::Any(terms) => all(terms.iter().map(|term| !term.clone()).collect()).map(not),
            Formula::Implies(pair) => all(vec![pair[0].clone(), !pair[1].clone()]).map(not),
            _ => self.branching(formula),
        }
    }

    fn absent(&mut self, formula: &Formula) -> Result<Plan, Unsupported> {
        let trigger = match formula.as_always() {
            _ if self.whole.has_quantifier() => None,
            Some((window, Formula::Implies(pair))) => {
                Some(Formula::eventually(window, pair[0].clone()))
            }
            _ if let Formula::Implies(pair) = formula => Some(pair[0].clone()),
            _ => None,
        };
        let trigger = trigger.map(|trigger| self.sought(&trigger, formula)).transpose()?;
        let violation = self.sought(&!formula.clone(), formula)?;
        let ahead = violation.target.ahead();
        let mut obligations = None;
        if self.has_horizon && ahead > Duration::ZERO {
            let atoms = self.vocabulary.entry(violation.needs.clone()).or_default();
            obligations = Obligations::of(formula, ahead, atoms);
        }
        Ok(Plan::Absent(Box::new(Claim {
            formula: formula.clone(),
            violation,
            trigger,
            obligations,
        })))
    }

    /// `within` decides what a state must hold.
    fn sought(&mut self, formula: &Formula, within: &Formula) -> Result<Sought, Unsupported> {
        let mut needs = Needs::of(self.model, within, false);
        needs.foresight &= !self.whole.has_quantifier();
        let atoms = self.vocabulary.entry(needs.clone()).or_default();
        let condition = match formula {
            Formula::Until(None, pair) if pair[0] == Formula::TRUE && pair[1] != Formula::TRUE => {
                pair[1].as_condition()
            }
            _ => None,
        };
        Ok(Sought {
            target: Target::new(formula, atoms)?,
            atom: condition.map(|condition| atoms.id(condition)),
            needs,
        })
    }

    fn branching(&mut self, formula: &Formula) -> Result<Plan, Unsupported> {
        if self.is_fair {
            return Err(
                "fairness applies to linear formulas, and to those of CTL that have a linear form",
            );
        }
        let needs = Needs::of(self.model, formula, true);
        let atoms = self.vocabulary.entry(needs.clone()).or_default();
        let invariant =
            if let Formula::EveryPath(path) = formula { path.as_always() } else { None };
        let refutation = invariant.and_then(|(_, body)| Ctl::new(&!body, atoms).ok());
        Ok(Plan::Branching {
            formula: Ctl::new(formula, atoms)?,
            is_existential: matches!(formula, Formula::SomePath(_)),
            refutation,
            needs,
        })
    }
}
