//! Code as a decision tree over the values of its variables.

use faultrig_sim::limits;
use faultrig_source::span::Span;

use super::Translator;
use crate::blocks::rfb::target::Transition;
use crate::st::machine::{Machine, Trap};

impl Translator<'_> {
    /// Each outcome that some code has, with the conditions under which it does.
    pub(super) fn cases<T: Clone + PartialEq>(
        &self,
        variables: &[usize],
        place: Span,
        outcome: impl Fn(&mut Machine<'_>) -> Result<T, Trap>,
    ) -> Option<Vec<(Transition, T)>> {
        let count = variables
            .iter()
            .fold(1, |count: usize, &variable| count.saturating_mul(self.values[variable].len()));
        if count > limits::VALUATIONS {
            self.problems.error(
                place,
                format!(
                    "the variables that this names are past the limit of {} combinations of values",
                    limits::VALUATIONS
                ),
            );
            return None;
        }
        let outcomes = (0..count).map(|mut number| {
            let mut memory = self.block.code.initial.clone();
            for &variable in variables.iter().rev() {
                let values = &self.values[variable];
                memory[self.block.variables[variable].cell] = values[number % values.len()].1;
                number /= values.len();
            }
            outcome(&mut Machine::new(&self.block.code, &mut memory))
        });
        let outcomes = outcomes.collect::<Result<Vec<T>, Trap>>().map_err(|trap| {
            self.problems.error(
                trap.0,
                format!("this cannot be translated, since for some values it fails: {}", trap.1),
            )
        });
        Some(self.split(&outcomes.ok()?, variables, Transition::default()))
    }

    /// A decision tree. The outcomes are in the order in which the first variable changes slowest.
    fn split<T: Clone + PartialEq>(
        &self,
        outcomes: &[T],
        variables: &[usize],
        so_far: Transition,
    ) -> Vec<(Transition, T)> {
        let Some((&variable, rest)) = variables.split_first() else {
            return vec![(so_far, outcomes[0].clone())];
        };
        let parts: Vec<&[T]> =
            outcomes.chunks(outcomes.len() / self.values[variable].len()).collect();
        let case = |value: usize| {
            let mut narrowed = so_far.clone();
            let others =
                (0..parts.len()).filter(|&other| parts[other] != parts[value]).collect::<Vec<_>>();
            if !others.is_empty() && others.len() + 1 == parts.len() {
                narrowed.when.push(self.span_of(variable, value));
            } else {
                narrowed
                    .unless
                    .extend(others.into_iter().map(|other| self.span_of(variable, other)));
            }
            self.split(parts[value], rest, narrowed)
        };
        (0..parts.len())
            .filter(|&value| !parts[..value].contains(&parts[value]))
            .flat_map(case)
            .collect()
    }
}
