//! The least and the greatest probability of reaching a goal, by interval iteration.
//!
//! Each maximal end component becomes one state, with the option of staying in it for ever as a
//! failure. Every path then ends in success or in failure, so there is one fixed point, to which a
//! lower and an upper bound both converge. Where the probability is 0 or 1, the graph alone says so.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;

use faultrig_sim::limits;

use super::budget::{Budget, Stop};

/// States with their probabilities.
pub(super) type Action = Vec<(u32, f64)>;

#[derive(Debug, Default)]
pub(super) struct Mdp {
    /// By state. It starts in the first.
    pub(super) actions: Vec<Vec<Action>>,
}

/// What is known of a probability.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Chance {
    Never,
    Surely,
    /// It is neither 0 nor 1, and within these.
    Between([f64; 2]),
}

const SUCCESS: u32 = 0;
const FAILURE: u32 = 1;

impl Mdp {
    /// The strongly connected components, each after all that it leads to.
    fn components(&self, is_kept: impl Fn(usize, usize) -> bool) -> Vec<Vec<usize>> {
        let mut graph = DiGraph::<(), ()>::new();
        (0..self.actions.len()).for_each(|_| _ = graph.add_node(()));
        for (state, actions) in self.actions.iter().enumerate() {
            let kept = actions.iter().enumerate().filter(|&(action, _)| is_kept(state, action));
            graph.extend_with_edges(
                kept.flat_map(|(_, action)| action).map(|&(to, _)| (state as u32, to)),
            );
        }
        kosaraju_scc(&graph)
            .into_iter()
            .map(|component| component.into_iter().map(|node| node.index()).collect())
            .collect()
    }

    /// For each state the number of its maximal end component, or one of its own, and for each of its
    /// actions whether that stays in the component.
    fn end_components(
        &self,
        outcomes: &[Option<bool>],
        budget: &Budget<'_>,
    ) -> Result<(Vec<u32>, Vec<Vec<bool>>), Stop> {
        let mut stays: Vec<Vec<bool>> = self
            .actions
            .iter()
            .zip(outcomes)
            .map(|(actions, outcome)| vec![outcome.is_none(); actions.len()])
            .collect();
        let (mut numbers, mut has_shrunk) = (vec![0; self.actions.len()], true);
        while std::mem::take(&mut has_shrunk) {
            budget.goes_on()?;
            for (number, component) in
                (0..).zip(self.components(|state, action| stays[state][action]))
            {
                component.into_iter().for_each(|state| numbers[state] = number);
            }
            for (state, actions) in self.actions.iter().enumerate() {
                for (action, stays) in
                    actions.iter().zip(&mut stays[state]).filter(|(_, stays)| **stays)
                {
                    *stays = action.iter().all(|&(to, _)| numbers[to as usize] == numbers[state]);
                    has_shrunk |= !*stays;
                }
            }
        }
        Ok((numbers, stays))
    }

    /// The least and the greatest probability of coming to a state whose outcome is true before one whose outcome is false.
    pub(super) fn extremes(
        &self,
        outcomes: &[Option<bool>],
        budget: &Budget<'_>,
    ) -> Result<[Chance; 2], Stop> {
        let (numbers, stays) = self.end_components(outcomes, budget)?;
        let image = |state: usize| {
            outcomes[state]
                .map_or(numbers[state] + 2, |is_goal| if is_goal { SUCCESS } else { FAILURE })
        };
        let mut quotient = Self { actions: vec![Vec::new(); self.actions.len() + 2] };
        for (state, actions) in
            self.actions.iter().enumerate().filter(|&(state, _)| outcomes[state].is_none())
        {
            let own = image(state);
            // An action that may lead back is taken until it does not, so only its other outcomes count.
            let onward = |action: &Action| {
                action
                    .iter()
                    .map(|&(to, probability)| (image(to as usize), probability))
                    .filter(|&(to, _)| to != own)
                    .collect::<Action>()
            };
            let mapped = actions
                .iter()
                .zip(&stays[state])
                .map(|(action, &stays)| if stays { Action::new() } else { onward(action) });
            quotient.actions[own as usize].extend(
                mapped.map(|action| if action.is_empty() { vec![(FAILURE, 1.0)] } else { action }),
            );
        }
        let (order, start) = (quotient.components(|_, _| true), image(0) as usize);
        Ok([
            quotient.solve(&order, start, false, budget)?,
            quotient.solve(&order, start, true, budget)?,
        ])
    }

    /// The states from which `end` has some probability: under some choice, or under every one.
    fn leading_to(&self, end: u32, is_under_every: bool) -> Vec<bool> {
        let mut sources = vec![Vec::new(); self.actions.len()];
        for (state, actions) in self.actions.iter().enumerate() {
            for (index, action) in actions.iter().enumerate() {
                action.iter().for_each(|&(to, _)| sources[to as usize].push((state, index)));
            }
        }
        let mut leads: Vec<Vec<bool>> =
            self.actions.iter().map(|actions| vec![false; actions.len()]).collect();
        let mut lacking: Vec<usize> = self
            .actions
            .iter()
            .map(|actions| if is_under_every { actions.len().max(1) } else { 1 })
            .collect();
        let mut found = vec![end as usize];
        lacking[end as usize] = 0;
        while let Some(to) = found.pop() {
            for &(state, action) in &sources[to] {
                if lacking[state] > 0 && !std::mem::replace(&mut leads[state][action], true) {
                    lacking[state] -= 1;
                    found.extend((lacking[state] == 0).then_some(state));
                }
            }
        }
        lacking.into_iter().map(|lacking| lacking == 0).collect()
    }

    fn solve(
        &self,
        order: &[Vec<usize>],
        start: usize,
        is_greatest: bool,
        budget: &Budget<'_>,
    ) -> Result<Chance, Stop> {
        let (may_succeed, may_fail) =
            (self.leading_to(SUCCESS, !is_greatest), self.leading_to(FAILURE, is_greatest));
        if !may_succeed[start] || !may_fail[start] {
            return Ok(if may_succeed[start] { Chance::Surely } else { Chance::Never });
        }
        let first = |(&may_succeed, &may_fail): (&bool, &bool)| {
            [f64::from(may_succeed && !may_fail), f64::from(may_succeed)]
        };
        let mut bounds: Vec<[f64; 2]> = may_succeed.iter().zip(&may_fail).map(first).collect();
        let (best, mut updates) = (if is_greatest { f64::max } else { f64::min }, 0);
        for component in order {
            let open: Vec<usize> = component
                .iter()
                .rev()
                .copied()
                .filter(|&state| may_succeed[state] && may_fail[state])
                .collect();
            loop {
                let mut has_moved = false;
                for &state in &open {
                    let mean = |action: &Action, end: usize| {
                        let (sum, weight) =
                            action.iter().fold((0.0, 0.0), |(sum, weight), &(to, probability)| {
                                (sum + probability * bounds[to as usize][end], weight + probability)
                            });
                        sum / weight
                    };
                    let [low, high] = [0, 1].map(|end| {
                        self.actions[state]
                            .iter()
                            .map(|action| mean(action, end))
                            .reduce(best)
                            .unwrap_or(0.0)
                    });
                    let narrowed = [low.max(bounds[state][0]), high.min(bounds[state][1])];
                    has_moved |= std::mem::replace(&mut bounds[state], narrowed) != narrowed;
                }
                updates += open.len() as u64;
                budget.goes_on()?;
                if !has_moved || updates > limits::UPDATES {
                    break;
                }
            }
        }
        Ok(Chance::Between(bounds[start]))
    }
}
