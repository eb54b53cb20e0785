//! The search of a model that is one place/transition net and no more.
//!
//! It has no clocks and no other part, so a state is a marking. The moves are those that the rig
//! takes.

use faultrig_sim::expr::View;
use faultrig_sim::ids::ActorId;
use faultrig_sim::model::Model;
use faultrig_sim::model::shape::NetShape;
use faultrig_sim::signal::Signals;
use faultrig_sim::step::{Cause, Halt};
use faultrig_sim::{DurationRange, Timer};
use hashbrown::HashMap;

use super::Census;
use super::atoms::Atoms;
use super::budget::{Budget, Stop};
use super::firing::Firings;
use super::machine::{Action, Choice, Label, Machine, Menu, Move, Running, Source, Supply, Tables};
use super::markings::Markings;

const LIVE: u32 = 0;
const DEAD: u32 = 1;

/// About how many successors are looked up together.
const BATCH: usize = 256;

/// Some markings in a row, with all their firings.
#[derive(Debug, Default)]
struct Batch {
    /// For each marking, where its firings end.
    ends: Vec<usize>,
    /// For each firing its transition, the marking after it, and the hash of that.
    transitions: Vec<usize>,
    successors: Vec<u64>,
    hashes: Vec<u64>,
}

pub(super) struct NetSearch<'a> {
    model: &'a Model,
    actor: ActorId,
    net: &'a NetShape,
    /// None if the graph is not to be kept.
    atoms: Option<&'a Atoms>,
    markings: Markings,
    /// How many of them have had their successors entered.
    expanded: usize,
    firings: Firings,
    bounds: Vec<u32>,
    has_fired: Vec<bool>,
    tables: Tables,
    /// By transition, and by its index among the enabled ones if there is a choice.
    labels: HashMap<(usize, Option<usize>), u32>,
    values: Vec<i64>,
}

impl<'a> NetSearch<'a> {
    pub(super) fn run(
        model: &'a Model,
        (actor, net): (ActorId, &'a NetShape),
        atoms: Option<&'a Atoms>,
        budget: &Budget<'_>,
    ) -> (Machine<'a>, Census, Result<(), Stop>) {
        let bounds: Vec<u32> = net.places.iter().map(|&(_, tokens)| tokens).collect();
        let markings = Markings::new(&bounds);
        let mut search = Self {
            model,
            actor,
            net,
            atoms,
            firings: Firings::new(net, &markings.layout),
            markings,
            expanded: 0,
            bounds,
            has_fired: vec![false; net.transitions.len()],
            tables: Tables::default(),
            labels: HashMap::new(),
            values: vec![0; model.signals().count()],
        };
        let own_step = Running {
            timer: Some((actor, Timer::new(0))),
            range: DurationRange::ZERO,
            clock: 0,
            barred_by: 0,
        };
        let choice = Choice {
            cause: Cause::Timer(actor, Timer::new(0)),
            running: Some(0),
            guards: Vec::new(),
            is_optional: false,
        };
        let live = Menu {
            timers: vec![own_step],
            choices: vec![choice],
            is_urgent: true,
            ..Menu::default()
        };
        search.tables.menus = vec![live, Menu { can_rest: true, ..Menu::default() }];
        let mut census = Census::default();
        let ended = search.explore(&mut census, budget);
        census.states = search.markings.count as u64;
        (search.finish(&ended), census, ended)
    }

    fn explore(&mut self, census: &mut Census, budget: &Budget<'_>) -> Result<(), Stop> {
        let mut batch = Batch::default();
        while self.expanded < self.markings.count {
            // The compiler unrolls the loops over a marking whose size it knows.
            match self.markings.layout.words {
                1 => self.expand(1, &mut batch, census, budget),
                2 => self.expand(2, &mut batch, census, budget),
                words => self.expand(words, &mut batch, census, budget),
            }?;
        }
        budget.allows(self.markings.count, 0)
    }

    /// Enters the successors of the next markings, or else widens the places for them.
    #[inline(always)]
    fn expand(
        &mut self,
        words: usize,
        batch: &mut Batch,
        census: &mut Census,
        budget: &Budget<'_>,
    ) -> Result<(), Stop> {
        self.gather(words, batch);
        let Batch { ends, transitions, successors, hashes } = batch;
        let bytes = self.markings.bytes_with(transitions.len()) + self.tables.bytes();
        budget.allows(self.markings.count, bytes)?;
        if ends.is_empty() {
            return self.widen(transitions);
        }
        self.markings.reserve(transitions.len());
        self.markings.prepare(successors, words, hashes);
        let mut start = 0;
        for &end in &*ends {
            if self.markings.count as u64 > budget.states {
                return Err(Stop::States);
            }
            let (enabled, first) = (&transitions[start..end], self.tables.moves.len());
            for firing in start..end {
                self.has_fired[transitions[firing]] = true;
                let to =
                    self.markings.number(&successors[firing * words..][..words], hashes[firing]);
                if self.atoms.is_some() {
                    let label = self.label(enabled, firing - start);
                    self.tables.moves.push(Move { to, label, valuation: 0 });
                }
            }
            if let Some(atoms) = self.atoms {
                self.enter(atoms, self.expanded, enabled);
                if !enabled.is_empty() {
                    self.tables.remember(self.expanded as u32, 0, first);
                }
            }
            census.transitions += enabled.len() as u64;
            census.deadlocks += u64::from(enabled.is_empty());
            (self.expanded, start) = (self.expanded + 1, end);
        }
        Ok(())
    }

    /// Fills the batch, up to the first marking with a successor that does not fit the layout.
    #[inline(always)]
    fn gather(&mut self, words: usize, Batch { ends, transitions, successors, .. }: &mut Batch) {
        ends.clear();
        transitions.clear();
        successors.clear();
        for number in self.expanded..self.markings.count {
            let (marking, start) = (self.markings.get(number, words), transitions.len());
            self.firings.enabled(marking, &mut self.bounds, transitions);
            for &transition in &transitions[start..] {
                if !self.firings.fire(transition, marking, successors) {
                    return;
                }
            }
            ends.push(transitions.len());
            if transitions.len() >= BATCH {
                return;
            }
        }
    }

    /// Makes room for the successors of the next marking, which enables these transitions.
    #[cold]
    fn widen(&mut self, enabled: &[usize]) -> Result<(), Stop> {
        let layout = &self.markings.layout;
        let marking = self.markings.get(self.expanded, layout.words);
        let mut room: Vec<u32> = layout.fields.iter().map(|field| field.most).collect();
        for (index, &transition) in enabled.iter().enumerate() {
            let transition = &self.net.transitions[transition];
            for &(place, given) in &transition.gives {
                let taken = transition.takes.iter().find(|(from, _)| *from == place);
                let left = layout.fields[place].tokens(marking) - taken.map_or(0, |arc| arc.1);
                let Some(tokens) = left.checked_add(given) else {
                    let name = &self.model.signals()[self.net.places[place].0].name;
                    let message =
                        format!("the place `{name}` is past the limit of {} tokens", u32::MAX);
                    let halt = Halt { message, actor: self.actor, span: None, is_limit: true };
                    return Err(Stop::Halt(Box::new(halt), self.label(enabled, index)));
                };
                room[place] = room[place].max(tokens);
            }
        }
        self.markings.widen(&room);
        self.firings = Firings::new(self.net, &self.markings.layout);
        Ok(())
    }

    /// Enters a marking into the tables.
    fn enter(&mut self, atoms: &Atoms, number: usize, enabled: &[usize]) {
        let (layout, transitions) = (&self.markings.layout, &self.net.transitions);
        let marking = layout.unpack(self.markings.get(number, layout.words));
        for (&(place, _), tokens) in self.net.places.iter().zip(marking) {
            self.values[place.index()] = tokens.into();
        }
        transitions.iter().for_each(|transition| self.values[transition.enabled.index()] = 0);
        enabled.iter().for_each(|&index| self.values[transitions[index].enabled.index()] = 1);
        self.values[Signals::DEADLOCK.index()] = enabled.is_empty().into();
        let mut valuation = Vec::new();
        atoms.evaluate(View::at_rest(&self.values), &mut valuation);
        let valuation = self.tables.valuations.id(&valuation);
        self.tables.add_state(if enabled.is_empty() { DEAD } else { LIVE }, valuation);
    }

    /// The label for the enabled transition with this index.
    fn label(&mut self, enabled: &[usize], index: usize) -> u32 {
        let (transition, pick) = (enabled[index], (enabled.len() > 1).then_some(index));
        *self.labels.entry((transition, pick)).or_insert_with(|| {
            let actions = vec![
                Action::Timer(self.actor, Timer::new(0)),
                Action::Transition(self.net.transitions[transition].signal),
            ];
            let label = Label::of(Cause::Timer(self.actor, Timer::new(0)));
            self.tables.labels.id(Label {
                picks: pick.into_iter().collect(),
                sources: vec![Source::Started(0)],
                actions,
                ..label
            })
        })
    }

    fn finish(mut self, ended: &Result<(), Stop>) -> Machine<'a> {
        for number in self.expanded..self.markings.count {
            let (marking, mut enabled) =
                (self.markings.get(number, self.markings.layout.words), Vec::new());
            self.firings.enabled(marking, &mut self.bounds, &mut enabled);
            self.atoms.into_iter().for_each(|atoms| self.enter(atoms, number, &enabled));
        }
        if self.atoms.is_some() {
            let Tables { moves, states, initial, labels, .. } = &mut self.tables;
            moves
                .iter_mut()
                .for_each(|found| found.valuation = states[found.to as usize].valuation);
            let label =
                labels.id(Label { sources: vec![Source::Started(0)], ..Label::of(Cause::Initial) });
            initial.push(Move { to: 0, label, valuation: states[0].valuation });
        }
        let sightings = &mut self.tables.sightings;
        sightings.bounds =
            self.net.places.iter().map(|&(place, _)| place).zip(self.bounds).collect();
        sightings.has_fired = self
            .net
            .transitions
            .iter()
            .map(|transition| transition.signal)
            .zip(self.has_fired)
            .collect();
        // A search that has ended has left no move unknown, so nobody learns this reason.
        Machine {
            tables: self.tables,
            supply: Supply::Ended(ended.clone().err().unwrap_or(Stop::States)),
        }
    }
}
