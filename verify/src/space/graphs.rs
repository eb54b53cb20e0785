//! The graph of a model, in the forms that the exports need.

use std::sync::Arc;

use faultrig_sim::model::Model;
use faultrig_sim::signal::{SignalId, Type};
use faultrig_sim::step::Cause;

use super::atoms::{Atoms, Needs};
use super::classes::Classes;
use super::judge::Space;
use super::machine::{Action, Supply};
use super::probability::Question;
use super::process::Process;
use super::stepper::{Setting, Stepper};
use super::store::Sharing;
use super::{Options, Pulse, Unfinished, mdp};
use crate::formula::{Formula, Query};

/// For each state of a process, whether it decides an `until`, and how; and whether the `until` is negated.
pub(crate) type Labelling = (Vec<Option<bool>>, bool);

/// The graph of a model as a Markov decision process, which starts in its first state.
pub(crate) struct DecisionProcess {
    /// For each state its actions, and for each of those the next states with their probabilities.
    pub(crate) actions: Vec<Vec<mdp::Action>>,
    /// One for each path formula, if its probability can be computed.
    pub(crate) labellings: Vec<Option<Labelling>>,
}

pub(crate) fn decision_process(
    model: &Arc<Model>,
    asked: &[Option<(Query, Formula)>],
    options: &Options,
) -> Result<DecisionProcess, Unfinished> {
    let (pulse, mut atoms) = (Pulse::default(), Atoms::default());
    let questions: Vec<_> = asked
        .iter()
        .map(|asked| {
            asked.as_ref().and_then(|(query, path)| Question::new(*query, path, &mut atoms).ok())
        })
        .collect();
    let paths = asked
        .iter()
        .zip(&questions)
        .filter_map(|(asked, question)| question.and(asked.clone()))
        .map(|(_, path)| path);
    let (needs, budget) =
        (Needs::of(model, &Formula::All(paths.collect()), false), options.budget(&pulse));
    let mut space = Space::of_rig(
        Setting { model, atoms: &atoms, needs: &needs, horizon: None, stretches: 1 },
        &budget,
    );
    let made = space.graph(&budget).and_then(|(tables, classes)| {
        let process = Process::new(tables, classes, &budget)?;
        let label = |question: Question| {
            Some((question.outcomes(tables, classes, &process)?, question.is_negated))
        };
        Ok(DecisionProcess {
            labellings: questions.into_iter().map(|question| label(question?)).collect(),
            actions: process.mdp.actions,
        })
    });
    made.map_err(|stop| Unfinished::new(stop, model, &space.machine, options, &pulse))
}

/// The graph of a model, for people to look at.
#[derive(Clone, Debug, Default)]
pub struct StateGraph {
    /// For each class, the signals that are not zero, with their values.
    pub states: Vec<Vec<(SignalId, i64)>>,
    /// The classes that it may start in.
    pub initial: Vec<usize>,
    /// From where, to where, and the names of the transitions that fire, or else whose timer runs out.
    pub steps: Vec<(usize, usize, Vec<String>)>,
}

/// The graph of the model alone.
pub fn state_graph(model: &Arc<Model>, options: &Options) -> Result<StateGraph, Unfinished> {
    let (pulse, needs, atoms) = (Pulse::default(), Needs::default(), Atoms::default());
    let setting =
        Setting { model, atoms: &atoms, needs: &needs, horizon: options.horizon, stretches: 1 };
    let (mut machine, started) = Stepper::machine(setting, &options.budget(&pulse));
    let (classes, ended) =
        Classes::explore(&mut machine, Sharing::Joined, true, &options.budget(&pulse));
    started.and(ended).map_err(|stop| Unfinished::new(stop, model, &machine, options, &pulse))?;

    let nodes: Vec<u32> = classes.nodes().collect();
    let position = |node: u32| nodes.partition_point(|&other| other < node);
    let (tables, mut graph) = (&machine.tables, StateGraph::default());
    if let Supply::Rig(stepper) = &mut machine.supply {
        let shown = model.signals().iter().filter(|&(id, signal)| {
            signal.ty != Type::Event
                && !model.is_statistic(id)
                && signal.role != faultrig_sim::signal::Role::Probe
        });
        let shown: Vec<SignalId> = shown.map(|(id, _)| id).collect();
        for &node in &nodes {
            let values = stepper.values(classes.store.key(node));
            graph.states.push(
                shown
                    .iter()
                    .map(|&id| (id, values[id.index()]))
                    .filter(|&(_, value)| value != 0)
                    .collect(),
            );
        }
    }
    graph.initial = classes.initial.iter().map(|&(node, _)| position(node)).collect();
    for edge in &classes.edges {
        let label = &tables.labels[edge.label];
        let fired = label.actions.iter().filter_map(|action| {
            if let Action::Transition(id) = *action {
                Some(model.signals()[id].name.clone())
            } else {
                None
            }
        });
        let mut names: Vec<String> = fired.collect();
        if names.is_empty() {
            names.push(
                if let Cause::Timer(actor, _) = label.cause {
                    model.actor_name(actor)
                } else {
                    "start"
                }
                .into(),
            );
        }
        graph.steps.push((position(edge.from), position(edge.to), names));
    }
    Ok(graph)
}
