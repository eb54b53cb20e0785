//! The graph of the state classes of a model alone.

use std::collections::BTreeSet;

use super::Census;
use super::budget::{Budget, Stop};
use super::machine::{LabelId, Machine, Move, StateId};
use super::path::{Delay, Hop, Path};
use super::standstill::{self, Way};
use super::store::{NodeId, Sharing, Store};
use super::zone::Zone;

#[derive(Clone, Copy, Debug)]
pub(super) struct Edge {
    pub(super) from: NodeId,
    pub(super) to: NodeId,
    pub(super) label: LabelId,
    /// The atoms at the step.
    pub(super) valuation: u32,
}

/// A class is a state just after a step, with all values that the clocks may then have.
#[derive(Debug)]
pub(super) struct Classes {
    pub(super) store: Store<StateId>,
    pub(super) initial: Vec<(NodeId, LabelId)>,
    /// In the order of `from`, if they are kept. They join nodes that stand for themselves.
    pub(super) edges: Vec<Edge>,
    /// The steps from classes in which time is held up, likewise.
    pub(super) ways: Vec<Way>,
    /// For each node, the one that it was first reached from, if any, and how.
    parents: Vec<(Option<NodeId>, LabelId)>,
    /// For each node that has been looked at, how many moves it has.
    degrees: Vec<u32>,
}

impl Classes {
    /// Searches breadth-first. If it stops, it is at the last node that has a degree.
    pub(super) fn explore(
        machine: &mut Machine<'_>,
        sharing: Sharing,
        keeps_edges: bool,
        budget: &Budget<'_>,
    ) -> (Self, Result<(), Stop>) {
        let mut classes = Self {
            store: Store::new(sharing),
            initial: Vec::new(),
            edges: Vec::new(),
            ways: Vec::new(),
            parents: Vec::new(),
            degrees: Vec::new(),
        };
        for &Move { to, label, .. } in &machine.tables.initial {
            let node = classes.reach(
                None,
                label,
                to,
                Zone::timeless().renamed(&machine.tables.labels[label].clocks),
            );
            classes.initial.push((node, label));
        }
        let ended = classes.expand_all(machine, keeps_edges, budget);
        let ended = ended.and_then(|()| classes.follow_ways(machine, budget));
        let Self { store, initial, edges, ways, .. } = &mut classes;
        ways.retain(|way| store.heir(way.from) == way.from);
        ways.sort_by_key(|way| way.from);
        for way in ways {
            way.to = store.heir(way.to);
        }
        edges.retain(|edge| store.heir(edge.from) == edge.from);
        edges.iter_mut().for_each(|edge| edge.to = store.heir(edge.to));
        initial.iter_mut().for_each(|(node, _)| *node = store.heir(*node));
        (classes, ended)
    }

    fn reach(
        &mut self,
        from: Option<NodeId>,
        label: LabelId,
        state: StateId,
        zone: Zone,
    ) -> NodeId {
        let (node, is_new) = self.store.insert(state, zone);
        if is_new {
            self.parents.push((from, label));
        }
        node
    }

    fn expand_all(
        &mut self,
        machine: &mut Machine<'_>,
        keeps_edges: bool,
        budget: &Budget<'_>,
    ) -> Result<(), Stop> {
        let mut moves = Vec::new();
        while self.degrees.len() < self.store.len() {
            budget.allows(self.store.len(), self.bytes() + machine.bytes())?;
            let from = self.degrees.len() as NodeId;
            self.degrees.push(0);
            let state = self.store.key(from);
            let waited = (self.store.heir(from) == from)
                .then(|| machine.tables.menu(state).wait(&self.store.zone(from), false));
            let Some(waited) = waited.flatten() else { continue };
            let menu = machine.tables.menu(state);
            let is_held = standstill::is_urgent(menu) && standstill::has_waiting_timer(menu);
            for choice in 0..machine.tables.menu(state).choices.len() {
                let Some(zone) = machine.tables.menu(state).choices[choice].allowed(&waited) else {
                    continue;
                };
                machine.moves(state, choice, &zone, budget, &mut moves)?;
                for &Move { to, label, valuation } in &moves {
                    let Some(zone) = machine.tables.labels[label].apply(&zone, None) else {
                        continue;
                    };
                    let to = self.reach(Some(from), label, to, zone);
                    self.degrees[from as usize] += 1;
                    let menu = machine.tables.menu(state);
                    if is_held && !menu.choices[choice].is_optional {
                        let is_due = standstill::due_guard(menu, &menu.choices[choice]);
                        self.ways.push(Way { from, to, label, is_due });
                    }
                    if keeps_edges {
                        self.edges.push(Edge { from, to, label, valuation });
                    }
                }
            }
        }
        Ok(())
    }

    /// Adds the ways from the urgent classes without a timer that a held class leads to. To keep
    /// those of all urgent classes would double the memory for a model that has no timers.
    fn follow_ways(&mut self, machine: &mut Machine<'_>, budget: &Budget<'_>) -> Result<(), Stop> {
        let mut followed = BTreeSet::new();
        let mut moves = Vec::new();
        let mut next = 0;
        while let Some(way) = self.ways.get(next) {
            next += 1;
            let from = self.store.heir(way.to);
            let state = self.store.key(from);
            let menu = machine.tables.menu(state);
            let is_between = standstill::is_urgent(menu) && !standstill::has_waiting_timer(menu);
            if !is_between || !followed.insert(from) {
                continue;
            }
            budget.allows(self.store.len(), self.bytes() + machine.bytes())?;
            let Some(waited) = menu.wait(&self.store.zone(from), false) else { continue };
            for index in 0..menu.choices.len() {
                let choice = &machine.tables.menu(state).choices[index];
                let Some(zone) = choice.allowed(&waited).filter(|_| !choice.is_optional) else {
                    continue;
                };
                machine.moves(state, index, &zone, budget, &mut moves)?;
                for &Move { to, label, .. } in &moves {
                    if let Some(zone) = machine.tables.labels[label].apply(&zone, None) {
                        let to = self.reach(Some(from), label, to, zone);
                        self.ways.push(Way { from, to, label, is_due: None });
                    }
                }
            }
        }
        Ok(())
    }

    /// The nodes that stand for themselves.
    pub(super) fn nodes(&self) -> impl Iterator<Item = NodeId> {
        (0..self.store.len() as NodeId).filter(|&node| self.store.heir(node) == node)
    }

    pub(super) fn census(&self, machine: &Machine<'_>) -> Census {
        let mut census = Census::default();
        for node in self.nodes() {
            census.states += 1;
            census.transitions += u64::from(self.degrees.get(node as usize).copied().unwrap_or(0));
            census.deadlocks += u64::from(machine.tables.menu(self.store.key(node)).can_rest);
        }
        census
    }

    /// The way by which a node was first reached.
    pub(super) fn path_to(&self, node: NodeId) -> Path {
        let nodes = std::iter::successors(Some(node), |&node| self.parents[node as usize].0);
        let hop = |node: NodeId| Hop {
            delay: Delay::Any,
            label: Some(self.parents[node as usize].1),
            state: self.store.key(node),
            phase: 0,
        };
        let mut hops: Vec<Hop> = nodes.map(hop).collect();
        hops.reverse();
        Path { hops, ..Path::default() }
    }

    /// The way into the step in which the search has stopped.
    pub(super) fn path_to_halt(&self, label: LabelId) -> Path {
        let last = self.degrees.len().checked_sub(1);
        Path {
            halt: Some(label),
            ..last.map(|node| self.path_to(node as NodeId)).unwrap_or_default()
        }
    }

    pub(super) fn bytes(&self) -> usize {
        self.store.bytes()
            + size_of_val(&self.edges[..])
            + size_of_val(&self.ways[..])
            + size_of_val(&self.parents[..])
            + size_of_val(&self.degrees[..])
    }
}
