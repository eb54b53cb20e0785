//! The search of a model that is one place/transition net and no more.
//!
//! It has no clocks and no other part, so a state is a marking, packed into as few bits as its
//! places have needed so far. The moves are those that the rig takes.

use faultrig_sim::expr::View;
use faultrig_sim::model::{ActorId, Model};
use faultrig_sim::rig::{Cause, Halt};
use faultrig_sim::shape::NetShape;
use faultrig_sim::signal::Signals;
use faultrig_sim::{DurationRange, Timer};
use hashbrown::HashMap;

use super::Census;
use super::atoms::Atoms;
use super::budget::{Budget, Stop};
use super::machine::{Action, Choice, Label, Machine, Menu, Move, Running, Source, Supply, Tables};

/// Where a place is in a packed marking.
#[derive(Clone, Copy, Debug)]
struct Field {
    word: usize,
    shift: u32,
    most: u32,
}

#[derive(Debug)]
struct Layout {
    fields: Vec<Field>,
    words: usize,
}

impl Layout {
    /// With room for so many tokens in each place.
    fn new(room: &[u32]) -> Self {
        let (mut word, mut used) = (0, 0);
        let fields = room.iter().map(|&tokens| {
            let width = tokens.max(1).ilog2() + 1;
            if used + width > u64::BITS {
                (word, used) = (word + 1, 0);
            }
            used += width;
            Field { word, shift: used - width, most: u32::MAX >> (u32::BITS - width) }
        });
        Self { fields: fields.collect(), words: word + 1 }
    }

    fn unpack(&self, packed: &[u64], marking: &mut [u32]) {
        for (field, tokens) in self.fields.iter().zip(marking) {
            *tokens = (packed[field.word] >> field.shift) as u32 & field.most;
        }
    }

    fn pack(&self, marking: &[u32], packed: &mut Vec<u64>) {
        let start = packed.len();
        packed.resize(start + self.words, 0);
        for (field, &tokens) in self.fields.iter().zip(marking) {
            packed[start + field.word] |= u64::from(tokens) << field.shift;
        }
    }
}

/// Every marking found, in the order of the search.
#[derive(Debug)]
struct Markings {
    layout: Layout,
    packed: Vec<u64>,
    count: usize,
    /// Open addressing. Each slot is 0, or one more than a marking's number.
    slots: Vec<u32>,
}

fn hash(packed: &[u64]) -> u64 {
    packed.iter().fold(0, |hash, &word| {
        let wide = u128::from(hash ^ word ^ 0x243f_6a88_85a3_08d3) * 0x9e37_79b9_7f4a_7c15;
        (wide as u64 ^ (wide >> 64) as u64).wrapping_mul(0xd6e8_feb8_6659_fd93)
    })
}

impl Markings {
    fn get(&self, number: usize) -> &[u64] {
        &self.packed[number * self.layout.words..][..self.layout.words]
    }

    fn home(&self, packed: &[u64]) -> usize {
        (hash(packed) >> (u64::BITS - self.slots.len().ilog2())) as usize
    }

    fn number(&mut self, packed: &[u64], home: usize) -> u32 {
        let mut slot = home;
        while let Some(number) = self.slots[slot].checked_sub(1) {
            if self.get(number as usize).iter().zip(packed).all(|(a, b)| a == b) {
                return number;
            }
            slot = (slot + 1) & (self.slots.len() - 1);
        }
        self.packed.extend_from_slice(packed);
        self.count += 1;
        self.slots[slot] = self.count as u32;
        self.count as u32 - 1
    }

    /// The size of a table with room for so many more.
    fn slots_for(&self, more: usize) -> usize {
        (2 * (self.count + more)).next_power_of_two()
    }

    fn index(&mut self, slots: usize) {
        // The old table goes first, so that the two are never there together.
        self.slots = Vec::new();
        self.slots = vec![0; slots];
        for number in 0..self.count {
            let mut slot = self.home(self.get(number));
            while self.slots[slot] != 0 {
                slot = (slot + 1) & (slots - 1);
            }
            self.slots[slot] = number as u32 + 1;
        }
    }

    fn repack(&mut self, layout: Layout) {
        let (mut marking, mut packed) = (vec![0; layout.fields.len()], Vec::new());
        for number in 0..self.count {
            self.layout.unpack(self.get(number), &mut marking);
            layout.pack(&marking, &mut packed);
        }
        (self.layout, self.packed) = (layout, packed);
        self.index(self.slots.len());
    }
}

/// A transition, for markings in one layout.
#[derive(Debug)]
struct Firing {
    takes: Vec<(usize, u32)>,
    /// The places that it leaves fuller, and by how much.
    gains: Vec<(usize, u32)>,
    /// What it adds to each word, modulo 2^64.
    change: Vec<u64>,
}

fn firings(net: &NetShape, layout: &Layout) -> Vec<Firing> {
    let firing = |transition: &faultrig_sim::shape::TransitionShape| {
        let taken = |place| {
            transition
                .takes
                .iter()
                .find(|(from, _)| *from == place)
                .map_or(0, |&(_, weight)| weight)
        };
        let gains = transition
            .gives
            .iter()
            .map(|&(place, weight)| (place, weight.saturating_sub(taken(place))));
        let mut change = vec![0_u64; layout.words];
        for (arcs, sign) in [(&transition.gives, 1), (&transition.takes, u64::MAX)] {
            for &(place, weight) in arcs {
                let Field { word, shift, .. } = layout.fields[place];
                change[word] =
                    change[word].wrapping_add((u64::from(weight) << shift).wrapping_mul(sign));
            }
        }
        Firing {
            takes: transition.takes.clone(),
            gains: gains.filter(|&(_, gain)| gain > 0).collect(),
            change,
        }
    };
    net.transitions.iter().map(firing).collect()
}

const LIVE: u32 = 0;
const DEAD: u32 = 1;

pub(super) struct NetSearch<'a> {
    model: &'a Model,
    actor: ActorId,
    net: &'a NetShape,
    /// None if the graph is not to be kept.
    atoms: Option<&'a Atoms>,
    markings: Markings,
    firings: Vec<Firing>,
    bounds: Vec<u32>,
    has_fired: Vec<bool>,
    tables: Tables,
    /// By transition, and by its index among the enabled ones if there is a choice.
    labels: HashMap<(usize, Option<usize>), u32>,
    marking: Vec<u32>,
    enabled: Vec<usize>,
    values: Vec<i64>,
}

impl<'a> NetSearch<'a> {
    pub(super) fn run(
        model: &'a Model,
        (actor, net): (ActorId, &'a NetShape),
        atoms: Option<&'a Atoms>,
        budget: &Budget<'_>,
    ) -> (Machine<'a>, Census, Result<(), Stop>) {
        let marking: Vec<u32> = net.places.iter().map(|&(_, tokens)| tokens).collect();
        let (layout, mut packed) = (Layout::new(&marking), Vec::new());
        layout.pack(&marking, &mut packed);
        let mut search = Self {
            model,
            actor,
            net,
            atoms,
            firings: firings(net, &layout),
            markings: Markings { layout, packed, count: 1, slots: Vec::new() },
            bounds: marking.clone(),
            has_fired: vec![false; net.transitions.len()],
            tables: Tables::default(),
            labels: HashMap::new(),
            marking,
            enabled: Vec::new(),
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
        let (mut successors, mut homes) = (Vec::new(), Vec::new());
        let mut number = 0;
        while number < self.markings.count {
            self.look_at(number);
            let slots = self.markings.slots_for(self.enabled.len()).max(self.markings.slots.len());
            budget.allows(
                self.markings.count,
                size_of_val(&self.markings.packed[..])
                    + slots * size_of::<u32>()
                    + self.tables.bytes(),
            )?;
            if slots > self.markings.slots.len() {
                self.markings.index(slots);
            }
            self.make_room()?;
            census.transitions += self.enabled.len() as u64;
            census.deadlocks += u64::from(self.enabled.is_empty());

            successors.clear();
            for &transition in &self.enabled {
                let words = self.markings.get(number).iter().zip(&self.firings[transition].change);
                successors.extend(words.map(|(word, change)| word.wrapping_add(*change)));
                self.has_fired[transition] = true;
            }
            let successors = successors.chunks_exact(self.markings.layout.words);
            homes.clear();
            homes.extend(successors.clone().map(|packed| self.markings.home(packed)));
            // Reading all slots first has their cache misses overlap.
            std::hint::black_box(
                homes.iter().fold(0, |all, &home| all | self.markings.slots[home]),
            );
            let first = self.tables.moves.len();
            for (index, (packed, &home)) in successors.zip(&homes).enumerate() {
                let to = self.markings.number(packed, home);
                if self.atoms.is_some() {
                    let label = self.label(index);
                    self.tables.moves.push(Move { to, label, valuation: 0 });
                }
            }
            if self.atoms.is_some() && !self.enabled.is_empty() {
                self.tables.remember(number as u32, 0, first);
            }
            number += 1;
        }
        budget.allows(self.markings.count, 0)
    }

    /// Unpacks a marking, finds what it enables, and enters it into the tables.
    fn look_at(&mut self, number: usize) {
        self.markings.layout.unpack(self.markings.get(number), &mut self.marking);
        self.enabled.clear();
        for (transition, firing) in self.firings.iter().enumerate() {
            if firing.takes.iter().all(|&(place, weight)| self.marking[place] >= weight) {
                self.enabled.push(transition);
            }
        }
        let Some(atoms) = self.atoms else { return };
        for (&(place, _), &tokens) in self.net.places.iter().zip(&self.marking) {
            self.values[place.index()] = tokens.into();
        }
        self.net
            .transitions
            .iter()
            .for_each(|transition| self.values[transition.enabled.index()] = 0);
        self.enabled.iter().for_each(|&transition| {
            self.values[self.net.transitions[transition].enabled.index()] = 1
        });
        self.values[Signals::DEADLOCK.index()] = self.enabled.is_empty().into();
        let mut valuation = Vec::new();
        atoms.evaluate(View::at_rest(&self.values), &mut valuation);
        let valuation = self.tables.valuations.id(&valuation);
        self.tables.add_state(if self.enabled.is_empty() { DEAD } else { LIVE }, valuation);
    }

    /// Widens the places that a successor would overflow.
    fn make_room(&mut self) -> Result<(), Stop> {
        let mut is_too_narrow = false;
        for index in 0..self.enabled.len() {
            for &(place, gain) in &self.firings[self.enabled[index]].gains {
                let Some(tokens) = self.marking[place].checked_add(gain) else {
                    let name = &self.model.signals()[self.net.places[place].0].name;
                    let message =
                        format!("the place `{name}` is past the limit of {} tokens", u32::MAX);
                    return Err(Stop::Halt(
                        Box::new(Halt { message, actor: self.actor, place: None, is_limit: true }),
                        self.label(index),
                    ));
                };
                if tokens > self.bounds[place] {
                    self.bounds[place] = tokens;
                    is_too_narrow |= tokens > self.markings.layout.fields[place].most;
                }
            }
        }
        if is_too_narrow {
            self.markings.repack(Layout::new(&self.bounds));
            self.firings = firings(self.net, &self.markings.layout);
        }
        Ok(())
    }

    /// The label for the enabled transition with this index.
    fn label(&mut self, index: usize) -> u32 {
        let (transition, pick) = (self.enabled[index], (self.enabled.len() > 1).then_some(index));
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
        if self.atoms.is_some() {
            (self.tables.states.len()..self.markings.count).for_each(|number| self.look_at(number));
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
