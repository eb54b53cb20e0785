//! What the parts share, and how their writes reach each other at the end of a round.

pub(crate) mod faults;
mod queue;
pub(crate) mod ready_set;
mod store;
mod timers;

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use self::faults::FaultState;
use self::ready_set::ReadySet;
use self::store::SignalStore;
use self::timers::Timers;
use crate::choice::Chooser;
use crate::footprint::Prefetcher;
use crate::ids::{ActorId, FaultId};
use crate::io::{Context, Io};
use crate::material::store::Material;
use crate::message::{Fate, Message};
use crate::model::{Model, Route};
use crate::signal::SignalId;
use crate::step::{Cause, Halt};
use crate::time::Time;

#[derive(Debug)]
pub(crate) struct Kernel {
    pub(crate) now: Time,
    /// The number of the step.
    pub(crate) steps: u64,
    /// Steps that are left out between this one and the next.
    pub(crate) skipped_steps: u64,
    /// Up to when steps that change nothing may be left out.
    pub(crate) skips_until: Option<Time>,
    pub(crate) cause: Cause,
    /// Whether another timer was due at the same time.
    pub(crate) was_tie: bool,
    /// The round within the step, from 0.
    pub(crate) round: u32,
    pub(crate) store: SignalStore,
    pub(crate) timers: Timers,
    pub(crate) material: Material,
    pub(crate) faults: Vec<FaultState>,
    /// How often each part has come back from a crash.
    pub(crate) restarts: Vec<u32>,
    /// The part that this step brings back from a crash.
    pub(crate) restarted: Option<ActorId>,
    pub(crate) ready_set: ReadySet,
    /// The parts that react in the start step.
    pub(crate) starters: Vec<ActorId>,
    /// Event inputs that their own parts have fired in this round.
    pub(crate) echoes: Vec<SignalId>,
    pub(crate) outbox: Vec<(ActorId, Message)>,
    pub(crate) inboxes: Vec<Vec<Message>>,
    /// What happened to messages in this step.
    pub(crate) traffic: Vec<(Fate, Message)>,
    pub(crate) warnings: BTreeMap<ActorId, String>,
    pub(crate) halt: Option<Halt>,
    /// Computed wires to evaluate, first the ones that others depend on. One may stand twice.
    pub(crate) stale_wires: BinaryHeap<Reverse<u32>>,
    /// The memory for a step to come.
    pub(crate) prefetcher: Prefetcher,
}

impl Kernel {
    pub(crate) fn new(model: &Model) -> Self {
        let parts = model.parts.len();
        Self {
            now: Time::ZERO,
            steps: 0,
            skipped_steps: 0,
            skips_until: None,
            cause: Cause::Initial,
            was_tie: false,
            round: 0,
            store: SignalStore::new(model),
            timers: Timers::new(model.actors.len()),
            material: Material::new(model),
            faults: model.faults.iter().map(|fault| FaultState::new(model, fault)).collect(),
            restarts: vec![0; parts],
            restarted: None,
            ready_set: ReadySet::new(model),
            starters: Vec::new(),
            echoes: Vec::new(),
            outbox: Vec::new(),
            inboxes: vec![Vec::new(); parts],
            traffic: Vec::new(),
            warnings: BTreeMap::new(),
            halt: None,
            stale_wires: BinaryHeap::new(),
            prefetcher: Prefetcher::default(),
        }
    }

    /// Whether nothing more can happen by itself: no timer runs but those of scanners at rest.
    #[inline]
    pub(crate) fn is_quiet(&self, model: &Model) -> bool {
        let resting = model.scanners.iter().filter(|&&(_, at_rest)| self.store.value(at_rest) != 0);
        self.timers.count() <= model.scanners.len()
            && self.timers.count() == resting.count()
            && self.starters.is_empty()
    }

    /// Lends the kernel to a fault or a stimulus, which use timers as a part does.
    pub(crate) fn io<'a>(
        &'a mut self,
        model: &'a Model,
        chooser: &'a mut dyn Chooser,
        actor: ActorId,
    ) -> Io<'a> {
        Io::new(Context { model, kernel: self, chooser, actor }, &[])
    }

    #[inline(always)]
    pub(crate) fn end_round(&mut self, model: &Model, chooser: &mut dyn Chooser) {
        self.store.begin_round();
        self.commit(model, chooser);
        self.round += 1;
        self.prefetcher.go_on();
    }

    /// Makes all that was written in a round visible, and wakes whoever it concerns.
    #[inline(always)]
    pub(crate) fn commit(&mut self, model: &Model, chooser: &mut dyn Chooser) {
        let others = self.material.orders.len() | self.outbox.len() | self.echoes.len();
        if others | self.store.written.len() | self.stale_wires.len() != 0 {
            self.commit_routed(model, chooser);
        }
        self.store.publish_copies(&mut self.ready_set);
    }

    /// All but the plain copies.
    #[inline(never)]
    fn commit_routed(&mut self, model: &Model, chooser: &mut dyn Chooser) {
        if !self.material.orders.is_empty() {
            self.material.commit(model, self.now, chooser, |spot, contents| {
                let spot = &model.spots[spot.index()];
                for &user in &spot.users {
                    self.ready_set.wake(user);
                }
                if let Some(count) = spot.count {
                    self.store.write(count, contents.pieces.into());
                }
            });
        }
        if !self.outbox.is_empty() {
            for (part, message) in self.outbox.drain(..) {
                self.inboxes[part.index()].push(message);
                self.ready_set.parts[part.index()].has_mail = true;
                self.ready_set.wake(part);
            }
        }
        for position in 0..self.store.written.len() {
            let id = self.store.written[position];
            let driven = self.store.take_driven(id);
            self.pass(model, chooser, id, 0, driven);
        }
        self.store.written.clear();
        while let Some(input) = self.echoes.pop() {
            self.publish(model, chooser, input, model.routes[input.index()].taps.len(), 1);
        }

        let mut previous = None;
        while let Some(Reverse(index)) = self.stale_wires.pop() {
            if previous.replace(index) != Some(index) {
                let wire = &model.wires[index as usize];
                let value = if model.routes[wire.target.index()].is_event {
                    wire.source.occurrences(self.store.round_view(), self.cause != Cause::Initial)
                } else {
                    wire.source.value(self.store.round_view())
                };
                self.feed(model, chooser, wire.target, value);
            }
        }
    }

    /// Gives an input what its wire carries: a value, or a number of occurrences.
    #[inline]
    pub(crate) fn feed(
        &mut self,
        model: &Model,
        chooser: &mut dyn Chooser,
        input: SignalId,
        carried: i64,
    ) {
        if self.store.drive(input, carried) {
            self.pass(model, chooser, input, 0, carried);
        }
    }

    /// Sends a value or a number of occurrences through the signal's faults, from the one at
    /// `stage` on, and publishes what comes out.
    #[inline(always)]
    pub(crate) fn pass(
        &mut self,
        model: &Model,
        chooser: &mut dyn Chooser,
        id: SignalId,
        stage: usize,
        carried: i64,
    ) {
        // Only an output is copied, and only to inputs.
        if let Some((route, carried)) = self.publish(model, chooser, id, stage, carried) {
            for &input in &route.copies {
                if self.store.drive(input, carried) {
                    self.publish(model, chooser, input, 0, carried);
                }
            }
        }
    }

    /// The same for one signal alone. Gives what came out, if that was a change.
    #[inline(always)]
    fn publish<'m>(
        &mut self,
        model: &'m Model,
        chooser: &mut dyn Chooser,
        id: SignalId,
        stage: usize,
        mut carried: i64,
    ) -> Option<(&'m Route, i64)> {
        let route = &model.routes[id.index()];
        if !route.taps.is_empty() {
            carried = self.tap_from(model, chooser, &route.taps[stage..], carried)?;
        }
        if !self.store.show(id, carried) {
            return None;
        }
        if let Some(reader) = route.reader.filter(|_| carried != 0 || !route.ignores_falls) {
            self.ready_set.wake(reader);
        }
        for &wire in &route.wires {
            self.stale_wires.push(Reverse(wire));
        }
        Some((route, carried))
    }

    #[inline(never)]
    fn tap_from(
        &mut self,
        model: &Model,
        chooser: &mut dyn Chooser,
        faults: &[FaultId],
        carried: i64,
    ) -> Option<i64> {
        faults.iter().try_fold(carried, |carried, &fault| self.tap(model, chooser, fault, carried))
    }
}
