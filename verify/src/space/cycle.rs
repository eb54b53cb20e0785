//! Cycles that a path may go round for ever.

use std::collections::{BTreeMap, VecDeque};

use faultrig_sim::Timer;
use faultrig_sim::ids::ActorId;
use hashbrown::HashMap;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;

use super::intern::Values;
use super::linear::TermId;
use super::machine::Action;
use super::path::Hop;
use super::store::NodeId;

/// Different cycles that are offered, in case one has no times that repeat.
const MOST_CYCLES: usize = 4;

/// Something that an edge leaves undone, and that no path may leave undone for ever.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Debt {
    Until(TermId),
    /// It could go at once and did not, which matters under weak fairness. That rules a cycle out
    /// only if time stands still on it, so the debt names what holds time up.
    Action(Action, Brake),
}

/// What keeps time from growing without bound on a cycle, if it is on all of its edges.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Brake {
    /// No time passes before the step.
    NoWait,
    /// This timer goes on running, and cannot for longer than its range. None is the horizon.
    Timer(Option<(ActorId, Timer)>),
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Edge {
    pub(super) from: NodeId,
    pub(super) to: NodeId,
    pub(super) hop: Hop,
    pub(super) debts: u32,
    /// The actions that could go at once and did not, as a number among the lists of debts.
    pub(super) passed_over: u32,
}

/// Cycles with no debt on all their edges, those that begin at the lowest nodes first. `edges` is in
/// the order of `from`.
pub(super) fn accepting_cycles(
    nodes: usize,
    edges: &[Edge],
    debts: &Values<Vec<Debt>>,
) -> Vec<Vec<Edge>> {
    let graph = DiGraph::<(), ()>::from_edges(edges.iter().map(|edge| (edge.from, edge.to)));
    // Each component goes by its lowest node.
    let mut components: Vec<NodeId> = (0..nodes as NodeId).collect();
    for members in kosaraju_scc(&graph) {
        let lowest = members.iter().min().map_or(0, |lowest| lowest.index() as NodeId);
        members.iter().for_each(|member| components[member.index()] = lowest);
    }
    let is_inner = |edge: &Edge| components[edge.from as usize] == components[edge.to as usize];
    let mut lasting = BTreeMap::<NodeId, Vec<Debt>>::new();
    for edge in edges.iter().filter(|edge| is_inner(edge)) {
        let lasting = lasting
            .entry(components[edge.from as usize])
            .or_insert_with(|| debts[edge.debts].clone());
        lasting.retain(|debt| debts[edge.debts].contains(debt));
    }
    let walker = Walker { edges, is_inner };
    let cycle = |start: NodeId| {
        let mut cycle = walker.shortest(start, |_| true);
        let mut unpaid = debts[cycle[0].debts].clone();
        loop {
            unpaid.retain(|debt| cycle.iter().all(|edge| debts[edge.debts].contains(debt)));
            let here = cycle[cycle.len() - 1].to;
            cycle.extend(match unpaid.is_empty() {
                true if here == start => return cycle,
                true => walker.shortest(here, |edge| edge.to == start),
                false => walker.shortest(here, |edge| {
                    unpaid.iter().any(|debt| !debts[edge.debts].contains(debt))
                }),
            });
        }
    };
    lasting
        .into_iter()
        .filter(|(_, debts)| debts.is_empty())
        .take(MOST_CYCLES)
        .map(|(start, _)| cycle(start))
        .collect()
}

struct Walker<'a, F> {
    edges: &'a [Edge],
    is_inner: F,
}

impl<F: Fn(&Edge) -> bool> Walker<'_, F> {
    /// The shortest walk within a component that ends with such an edge. The component must have one.
    fn shortest(&self, start: NodeId, is_wanted: impl Fn(&Edge) -> bool) -> Vec<Edge> {
        let (mut reached_by, mut waiting) =
            (HashMap::<NodeId, Edge>::new(), VecDeque::from([start]));
        loop {
            let node = waiting.pop_front().expect("every edge of a component can be reached");
            let first = self.edges.partition_point(|edge| edge.from < node);
            for edge in self.edges[first..]
                .iter()
                .take_while(|edge| edge.from == node)
                .filter(|edge| (self.is_inner)(edge))
            {
                if is_wanted(edge) {
                    let mut walk: Vec<Edge> = std::iter::successors(Some(*edge), |edge| {
                        reached_by.get(&edge.from).copied()
                    })
                    .collect();
                    walk.reverse();
                    return walk;
                }
                if edge.to != start && !reached_by.contains_key(&edge.to) {
                    reached_by.insert(edge.to, *edge);
                    waiting.push_back(edge.to);
                }
            }
        }
    }
}
