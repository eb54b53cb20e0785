//! The search for a path of the model that satisfies a target.

mod at_horizon;

use faultrig_sim::step::Cause;

use super::budget::{Budget, Stop};
use super::cycle::{Brake, Debt, Edge, accepting_cycles};
use super::intern::Values;
use super::linear::{Phase, Target};
use super::machine::{Action, Machine, Move, Source, StateId};
use super::path::{Delay, Hop, OpenWindow, Path};
use super::store::{NodeId, Sharing, Store};
use super::tableau::{Position, Successor, Tableau};
use super::zone::{Guard, Zone};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Key {
    state: StateId,
    automaton: u32,
    phase: Phase,
    /// The kind of position that a node is just after.
    after: Position,
}

/// One way to go on from a node: how long to wait, and what the automaton makes of the wait.
#[derive(Clone, Debug)]
struct Wait {
    delay: Delay,
    /// The phase at the instant that it ends.
    phase: Phase,
    /// The state of the automaton, and what it has put off meanwhile, if any time has passed.
    automaton: (u32, Option<u32>),
}

pub(super) struct Product<'s, 'a> {
    machine: &'s mut Machine<'a>,
    target: &'s Target,
    tableau: Tableau<'s>,
    budget: &'s Budget<'s>,
    store: Store<Key>,
    /// For each node, the one that it was first reached from, if any, and how.
    parents: Vec<(Option<NodeId>, Hop)>,
    /// Those that can be on a cycle that satisfies the target.
    edges: Vec<Edge>,
    debts: Values<Vec<Debt>>,
    is_fair: bool,
    /// The last hop of each path after which nothing more is owed, with the node that it is from.
    found: Vec<(Option<NodeId>, Hop)>,
    wanted: usize,
    /// Of the nodes from which the horizon cuts a window short, the one where it is open longest.
    cut_short: Option<(NodeId, OpenWindow)>,
}

/// What a search has found.
pub(super) struct Searched {
    /// The best first.
    pub(super) paths: Vec<Path>,
    /// Whether it has got to its end.
    pub(super) ended: Result<(), Stop>,
    /// A path on which a window is still open at the horizon, and undecided.
    pub(super) cut_short: Option<Path>,
}

impl<'s, 'a> Product<'s, 'a> {
    /// Searches breadth-first for up to `wanted` paths that end, so the first is a shortest one.
    pub(super) fn search(
        machine: &'s mut Machine<'a>,
        target: &'s Target,
        sharing: Sharing,
        (is_fair, wanted): (bool, usize),
        budget: &'s Budget<'s>,
    ) -> Searched {
        let (parents, edges, debts) = Default::default();
        let mut product = Self {
            machine,
            target,
            tableau: Tableau::new(target),
            budget,
            store: Store::new(sharing),
            parents,
            edges,
            debts,
            is_fair,
            found: Vec::new(),
            wanted,
            cut_short: None,
        };
        let ended = product.explore();
        let mut paths: Vec<Path> =
            product.found.iter().take(wanted).map(|&last| product.path_to(last)).collect();
        if paths.is_empty() && !matches!(ended, Err(Stop::Memory | Stop::Interrupted)) {
            paths = product.lassos();
        }
        let cut_short = product.cut_short.map(|(node, window)| Path {
            open_window: Some(window),
            ..product.path_to(product.parents[node as usize])
        });
        Searched { paths, ended, cut_short }
    }

    fn explore(&mut self) -> Result<(), Stop> {
        self.begin()?;
        let (mut node, mut moves) = (0, Vec::new());
        while self.found.len() < self.wanted && (node as usize) < self.store.len() {
            // Looking for cycles takes about as much again as the edges.
            let own_bytes = self.store.bytes()
                + size_of_val(&self.parents[..])
                + 2 * size_of_val(&self.edges[..]);
            self.budget.allows(
                self.store.len(),
                own_bytes + self.tableau.bytes() + self.machine.bytes(),
            )?;
            if self.store.heir(node) == node {
                self.expand(node, &mut moves)?;
            }
            node += 1;
        }
        Ok(())
    }

    /// The anchor's clock may have started before time 0, so that the anchor can be at any time.
    fn begin(&mut self) -> Result<(), Stop> {
        let last_phase = if self.target.marks.is_empty() { 0 } else { self.target.anchor_phase() };
        for Move { to, label, valuation } in self.machine.tables.initial.clone() {
            for phase in 0..=last_phase {
                let mut zone = Some(Zone::timeless());
                if phase > 0 {
                    zone = Zone::timeless()
                        .renamed(&[0])
                        .later(false)
                        .within(self.phase_guards(phase, 1));
                }
                let Some(zone) = zone.and_then(|zone| {
                    self.machine.tables.labels[label].apply(&zone, (phase > 0).then_some(1))
                }) else {
                    continue;
                };
                let hop = Hop { delay: Delay::Zero, label: Some(label), state: to, phase };
                for &successor in
                    self.read(Tableau::START, valuation, phase, Position::Step)?.iter()
                {
                    self.reach(None, hop, Position::Step, successor, zone.clone(), &[]);
                }
            }
        }
        Ok(())
    }

    fn read(
        &mut self,
        state: u32,
        valuation: u32,
        phase: Phase,
        position: Position,
    ) -> Result<std::rc::Rc<[Successor]>, Stop> {
        self.tableau.read(state, &self.machine.tables.valuations, valuation, phase, position)
    }

    fn phase_guards(&self, phase: Phase, clock: usize) -> Vec<Guard> {
        if self.target.has_clock_in(phase) {
            super::path::phase_guards(&self.target.marks, phase, clock)
        } else {
            Vec::new()
        }
    }

    fn reach(
        &mut self,
        from: Option<NodeId>,
        hop: Hop,
        after: Position,
        (automaton, put_off): Successor,
        zone: Zone,
        enabled: &[Action],
    ) {
        if self.tableau.owes_nothing(automaton) {
            return self.found.push((from, hop));
        }
        let (to, is_new) =
            self.store.insert(Key { state: hop.state, automaton, phase: hop.phase, after }, zone);
        if is_new {
            self.parents.push((from, hop));
        }
        if let Some(from) = from.filter(|_| self.can_repeat(hop, after)) {
            let taken =
                hop.label.map_or(&[][..], |label| &self.machine.tables.labels[label].actions);
            let passed_over: Vec<Action> =
                enabled.iter().copied().filter(|action| !taken.contains(action)).collect();
            let mut debts: Vec<Debt> =
                self.tableau.put_offs[put_off].iter().copied().map(Debt::Until).collect();
            if !passed_over.is_empty() {
                for brake in self.brakes(from, hop) {
                    debts.extend(passed_over.iter().map(|&action| Debt::Action(action, brake)));
                }
            }
            let passed_over =
                passed_over.into_iter().map(|action| Debt::Action(action, Brake::NoWait));
            self.edges.push(Edge {
                from,
                to,
                hop,
                debts: self.debts.id(debts),
                passed_over: self.debts.id(passed_over.collect()),
            });
        }
    }

    /// What would keep time from growing without bound, if every hop of a cycle had it.
    fn brakes(&self, from: NodeId, hop: Hop) -> Vec<Brake> {
        let tables = &self.machine.tables;
        let menu = tables.menu(self.store.key(from).state);
        let sources = hop.label.iter().flat_map(|&label| &tables.labels[label].sources);
        let mut brakes: Vec<Brake> = sources
            .filter_map(|source| match *source {
                Source::Kept(position) => Some(Brake::Timer(menu.timers[position].timer)),
                Source::Started(_) => None,
            })
            .collect();
        if menu.is_urgent || hop.delay == Delay::Zero {
            brakes.push(Brake::NoWait);
        }
        brakes
    }

    /// Whether a hop can be on a cycle that satisfies the target. For a target that shows in a finite
    /// time, only one on which a window never closes can.
    fn can_repeat(&self, hop: Hop, after: Position) -> bool {
        let takes_time = |guard: &Guard| guard.plus == 0 && guard.bound.nanos() < 0;
        let is_timeless = |label| !self.machine.tables.labels[label].guards.iter().any(takes_time);
        after == Position::Rest
            || if self.target.has_clock_in(hop.phase) {
                hop.label.is_some_and(is_timeless)
            } else {
                !self.target.is_finite
            }
    }

    fn expand(&mut self, node: NodeId, moves: &mut Vec<Move>) -> Result<(), Stop> {
        let (key, zone) = (self.store.key(node), self.store.zone(node));
        let Key { state, automaton, phase, after } = key;
        let (at_rest, menu) =
            (self.machine.tables.states[state as usize].valuation, self.machine.tables.menu(state));
        let (can_rest, own_clock) = (menu.can_rest, menu.limits.len() + 1);
        let has_horizon = menu.horizon().is_some();
        // The phase while time passes.
        let passing = phase + phase % 2;
        let later = if after == Position::Rest { None } else { menu.wait(&zone, true) };
        // Even at the horizon, the instant comes to its end.
        let can_wait = later.is_some()
            || (after != Position::Rest
                && menu.choices.iter().all(|choice| choice.cause != Cause::Start)
                && zone.clone().within(menu.none_is_due()).is_some());
        let stay = |phase| Hop { delay: Delay::Positive, label: None, state, phase };

        if can_rest && !self.target.has_clock_in(passing) {
            for &successor in self.read(automaton, at_rest, passing, Position::Rest)?.iter() {
                self.reach(
                    Some(node),
                    Hop { delay: Delay::Zero, ..stay(passing) },
                    Position::Rest,
                    successor,
                    Zone::timeless(),
                    &[],
                );
            }
        }
        if can_rest && has_horizon && after != Position::Rest {
            self.rest_past_the_horizon(node, passing)?;
        }
        let mut waits = Vec::new();
        if after == Position::Step {
            let starts_clock =
                phase == 0 && !self.target.marks.is_empty() && !self.target.looks_back;
            let phases = std::iter::once(phase).chain(starts_clock.then_some(1));
            waits.extend(phases.map(|phase| Wait {
                delay: Delay::Zero,
                phase,
                automaton: (automaton, None),
            }));
        }
        if can_wait {
            for &(waited, put_off) in
                self.read(automaton, at_rest, passing, Position::Stretch)?.iter()
            {
                if self.tableau.owes_nothing(waited) {
                    self.reach(
                        Some(node),
                        stay(passing),
                        Position::Stretch,
                        (waited, put_off),
                        Zone::timeless(),
                        &[],
                    );
                    return Ok(());
                }
                if has_horizon && !can_rest {
                    self.note_open_window(node, &zone, passing);
                }
                let next_mark = Some(passing + 1).filter(|&phase| self.target.has_clock_in(phase));
                let phases = std::iter::once(passing).chain(next_mark);
                waits.extend(phases.map(|phase| Wait {
                    delay: Delay::Positive,
                    phase,
                    automaton: (waited, Some(put_off)),
                }));
            }
        }
        waits.retain(|wait| wait.delay == Delay::Zero || later.is_some());
        self.join_alike(&mut waits, phase);

        let enabled =
            if self.is_fair { self.surely_enabled(state, &zone, moves)? } else { Vec::new() };
        for wait in waits {
            let waited = match wait.delay {
                Delay::Zero => Some(zone.clone()),
                Delay::Any => self.machine.tables.menu(state).wait(&zone, false),
                Delay::Positive => later.clone(),
            };
            // The anchor's clock is the last. If it has not been running, it starts now.
            let clock = if self.target.has_clock_in(phase) { own_clock } else { 0 };
            let Some(waited) =
                waited.and_then(|waited| waited.within(self.phase_guards(wait.phase, clock)))
            else {
                continue;
            };
            let clock = self.target.has_clock_in(wait.phase).then_some(clock);
            if wait.phase % 2 == 1 && wait.delay != Delay::Zero {
                self.pass_instant(node, &wait, &waited, clock)?;
            }
            self.take_steps(node, &wait, (&waited, clock), &enabled, moves)?;
        }
        Ok(())
    }

    /// Where a wait makes no difference to the automaton, one class serves for none and for some.
    fn join_alike(&self, waits: &mut Vec<Wait>, phase: Phase) {
        for index in (0..waits.len()).rev() {
            let Wait { delay: Delay::Positive, phase: arriving, automaton: (state, _) } =
                waits[index]
            else {
                continue;
            };
            let is_alike = |other: &Wait| {
                other.delay == Delay::Zero && (other.phase, other.automaton.0) == (arriving, state)
            };
            // What the stretch has fulfilled counts for both, which can only add paths.
            if let Some(alike) = waits.iter().position(is_alike).filter(|_| phase.is_multiple_of(2))
            {
                waits[alike] = Wait { delay: Delay::Any, ..waits.remove(index) };
            }
        }
    }

    fn after_wait(
        &mut self,
        wait: &Wait,
        valuation: u32,
        position: Position,
    ) -> Result<Vec<Successor>, Stop> {
        let (state, meanwhile) = wait.automaton;
        let successors = self.read(state, valuation, wait.phase, position)?;
        let both = |&(state, put_off): &Successor| {
            (
                state,
                meanwhile
                    .map_or(put_off, |meanwhile| self.tableau.put_off_by_both(meanwhile, put_off)),
            )
        };
        Ok(successors.iter().map(both).collect())
    }

    /// Reaches a mark at an instant at which no step happens.
    fn pass_instant(
        &mut self,
        node: NodeId,
        wait: &Wait,
        waited: &Zone,
        clock: Option<usize>,
    ) -> Result<(), Stop> {
        let state = self.store.key(node).state;
        let successors = self.after_wait(
            wait,
            self.machine.tables.states[state as usize].valuation,
            Position::Instant,
        )?;
        let menu = self.machine.tables.menu(state);

        let later =
            (!successors.is_empty()).then(|| menu.wait(&self.store.zone(node), true)).flatten();
        let zone = later.and_then(|later| later.within(waited.guards().chain(menu.none_is_due())));
        let Some(zone) = zone
            .map(|zone| zone.renamed(&(1..=menu.limits.len()).chain(clock).collect::<Vec<_>>()))
        else {
            return Ok(());
        };
        let hop = Hop { delay: Delay::Positive, label: None, state, phase: wait.phase };
        successors.into_iter().for_each(|successor| {
            self.reach(Some(node), hop, Position::Instant, successor, zone.clone(), &[])
        });
        Ok(())
    }

    fn take_steps(
        &mut self,
        node: NodeId,
        wait: &Wait,
        (waited, clock): (&Zone, Option<usize>),
        enabled: &[Action],
        moves: &mut Vec<Move>,
    ) -> Result<(), Stop> {
        let state = self.store.key(node).state;
        for choice in 0..self.machine.tables.menu(state).choices.len() {
            let Some(zone) = self.machine.tables.menu(state).choices[choice].allowed(waited) else {
                continue;
            };
            self.machine.moves(state, choice, &zone, self.budget, moves)?;
            for &Move { to, label, valuation } in &*moves {
                for successor in self.after_wait(wait, valuation, Position::Step)? {
                    let Some(zone) = self.machine.tables.labels[label].apply(&zone, clock) else {
                        break;
                    };
                    let hop =
                        Hop { delay: wait.delay, label: Some(label), state: to, phase: wait.phase };
                    self.reach(Some(node), hop, Position::Step, successor, zone, enabled);
                }
            }
        }
        Ok(())
    }

    /// What can be done at once anywhere in a zone, and is not optional.
    fn surely_enabled(
        &mut self,
        state: StateId,
        zone: &Zone,
        moves: &mut Vec<Move>,
    ) -> Result<Vec<Action>, Stop> {
        let is_sure = |guards: &[Guard]| guards.iter().all(|guard| !zone.meets(guard.opposite()));
        let mut actions = Vec::new();
        for choice in 0..self.machine.tables.menu(state).choices.len() {
            let offered = &self.machine.tables.menu(state).choices[choice];
            if !offered.is_optional && is_sure(&offered.guards) {
                self.machine.moves(state, choice, zone, self.budget, moves)?;
                let labels = moves.iter().map(|found| &self.machine.tables.labels[found.label]);
                actions.extend(
                    labels.filter(|label| is_sure(&label.guards)).flat_map(|label| &label.actions),
                );
            }
        }
        actions.sort_unstable();
        actions.dedup();
        Ok(actions)
    }

    fn path_to(&self, last: (Option<NodeId>, Hop)) -> Path {
        let back =
            std::iter::successors(Some(last), |&(from, _)| Some(self.parents[from? as usize]));
        let mut hops: Vec<Hop> = back.map(|(_, hop)| hop).collect();
        hops.reverse();
        Path { hops, marks: self.target.marks.clone(), ..Path::default() }
    }

    fn lassos(&mut self) -> Vec<Path> {
        let store = &self.store;
        self.edges.retain(|edge| store.heir(edge.from) == edge.from);
        self.edges.iter_mut().for_each(|edge| edge.to = store.heir(edge.to));
        let lasso = |cycle: Vec<Edge>| {
            let rests = self.store.key(cycle[0].from).after == Position::Rest;
            let is_always_passed_over = |action: &Debt| {
                cycle.iter().all(|edge| self.debts[edge.passed_over].contains(action))
            };
            Path {
                cycle: cycle.iter().filter(|_| !rests).map(|edge| edge.hop).collect(),
                must_take_time: self.debts[cycle[0].passed_over].iter().any(is_always_passed_over),
                ..self.path_to(self.parents[cycle[0].from as usize])
            }
        };
        accepting_cycles(self.store.len(), &self.edges, &self.debts)
            .into_iter()
            .map(lasso)
            .collect()
    }
}
