//! The graph of state classes as a Markov decision process.
//!
//! A state is a class with the atoms of the step that led there. Where a step has an open choice after
//! a chance, the process gets a state of its own in between, which no formula sees.

use super::budget::{Budget, Stop};
use super::classes::{Classes, Edge};
use super::intern::Values;
use super::machine::{Fork, Tables};
use super::mdp::{Action, Mdp};
use super::store::NodeId;

/// What a state of the process stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Stage {
    After {
        class: NodeId,
        valuation: u32,
    },
    /// The middle of a step, with a number of its own.
    Within(usize),
}

/// Its first state is the one before the values at time 0.
pub(super) struct Process<'a> {
    tables: &'a Tables,
    pub(super) stages: Values<Stage>,
    pub(super) mdp: Mdp,
}

impl<'a> Process<'a> {
    pub(super) fn new(
        tables: &'a Tables,
        classes: &Classes,
        budget: &Budget<'_>,
    ) -> Result<Self, Stop> {
        // What a state and an edge take, here and in the copies that solving makes.
        const STATE_BYTES: usize = 400;
        const EDGE_BYTES: usize = 300;
        let mut process = Self { tables, stages: Values::default(), mdp: Mdp::default() };
        let first = process.state(Stage::Within(0));
        let initial = classes
            .initial
            .iter()
            .zip(&tables.initial)
            .map(|(&(to, label), first)| Edge { from: 0, to, label, valuation: first.valuation });
        process.mdp.actions[first as usize] = process.actions(&initial.collect::<Vec<_>>());
        let (mut state, mut bytes) = (0, tables.bytes() + classes.bytes());
        while state < process.stages.len() {
            if let Stage::After { class, .. } = process.stages[state as u32] {
                let [start, end] = [class, class + 1]
                    .map(|class| classes.edges.partition_point(|edge| edge.from < class));
                let rests = tables
                    .menu(classes.store.key(class))
                    .can_rest
                    .then(|| vec![(state as u32, 1.0)]);
                process.mdp.actions[state] =
                    process.actions(&classes.edges[start..end]).into_iter().chain(rests).collect();
                bytes += STATE_BYTES + (end - start) * EDGE_BYTES;
                budget.allows(classes.store.len(), bytes)?;
            }
            state += 1;
        }
        Ok(process)
    }

    fn state(&mut self, stage: Stage) -> u32 {
        let state = self.stages.id(stage);
        self.mdp.actions.resize(self.stages.len(), Vec::new());
        state
    }

    /// The edges of one class, in which those of one cause stand together.
    fn actions(&mut self, edges: &[Edge]) -> Vec<Action> {
        let labels = &self.tables.labels;
        let steps = edges.chunk_by(|a, b| labels[a.label].cause == labels[b.label].cause);
        steps.flat_map(|step| self.after_answers(step, 0)).collect()
    }

    /// The ways in which a step can go on, for edges that agree in their first `depth` answers.
    fn after_answers(&mut self, edges: &[Edge], depth: usize) -> Vec<Action> {
        let labels = &self.tables.labels;
        let fork = |edge: &Edge| labels[edge.label].forks.get(depth).copied();
        let (mut open, mut drawn) = (Vec::new(), Action::new());
        for alike in edges.chunk_by(|a, b| fork(a) == fork(b)) {
            match fork(&alike[0]) {
                None => open.extend(alike.iter().map(|edge| {
                    vec![(
                        self.state(Stage::After { class: edge.to, valuation: edge.valuation }),
                        1.0,
                    )]
                })),
                Some(Fork { chance: None, .. }) => {
                    open.extend(self.after_answers(alike, depth + 1))
                }
                Some(Fork { chance: Some(bits), .. }) => {
                    let [outcomes] = <[Action; 1]>::try_from(self.after_answers(alike, depth + 1))
                        .unwrap_or_else(|several| {
                            let within = self.state(Stage::Within(self.stages.len()));
                            self.mdp.actions[within as usize] = several;
                            [vec![(within, 1.0)]]
                        });
                    drawn.extend(
                        outcomes
                            .into_iter()
                            .map(|(to, probability)| (to, probability * f64::from_bits(bits))),
                    );
                }
            }
        }
        open.extend((!drawn.is_empty()).then_some(drawn));
        open
    }
}
