//! A model in motion, one step at a time.

mod faults;
mod oscillation;
mod prefetch;
mod snapshot;
mod symbolic;

use std::sync::Arc;

use self::oscillation::OscillationDetector;
use self::prefetch::StepFootprint;
pub use self::symbolic::{Pending, SymbolicRig};
use crate::choice::Chooser;
use crate::handle::{Handle, Parts};
use crate::ids::ActorId;
use crate::kernel::Kernel;
use crate::kernel::faults::schedule;
use crate::limits;
use crate::material::Workpiece;
use crate::model::explore::Injection;
use crate::model::{Model, Who};
use crate::port::Timer;
use crate::signal::{SignalId, Signals};
use crate::step::{Cause, Halt, Step};
use crate::time::Time;

/// The parts of a model with their state.
pub struct Rig {
    model: Arc<Model>,
    parts: Parts,
    kernel: Kernel,
    /// The parts that react in this round.
    round: Vec<ActorId>,
    steps_at_instant: u32,
    /// By part, once there are many timers.
    footprints: Vec<StepFootprint>,
}

const STIMULUS: Timer = Timer::new(0);

impl Rig {
    /// A rig with its values at time 0, which [`Rig::last_step`] shows.
    pub fn new(model: Arc<Model>, chooser: &mut dyn Chooser) -> Result<Self, Halt> {
        Self::with_inputs(model, &[], chooser)
    }

    /// The same for an open model, with what the outside gives at time 0.
    pub fn with_inputs(
        model: Arc<Model>,
        inputs: &[(SignalId, i64)],
        chooser: &mut dyn Chooser,
    ) -> Result<Self, Halt> {
        let mut rig = Self::unstarted(model);
        rig.initialize(inputs, chooser)?;
        Ok(rig)
    }

    /// A rig that has yet to be [restarted](Rig::restart).
    pub fn unstarted(model: Arc<Model>) -> Self {
        Self {
            parts: Parts::spawn(&model),
            kernel: Kernel::new(&model),
            model,
            round: Vec::new(),
            steps_at_instant: 0,
            footprints: Vec::new(),
        }
    }

    /// Begins another run in place, with these dormant faults and requests scheduled. The timer of a
    /// request has its position among the requests as its number. The injections of one fault must
    /// be in the order of their times.
    pub fn restart(
        &mut self,
        injections: &[Injection],
        chooser: &mut dyn Chooser,
    ) -> Result<(), Halt> {
        for part in self.parts.iter_mut() {
            part.reset();
        }
        self.footprints.clear();
        self.end_all_faults();
        let earlier = std::mem::replace(&mut self.kernel, Kernel::new(&self.model));
        self.kernel.material.reuse_world_of(earlier.material);
        self.steps_at_instant = 0;
        let mut requests = 0..;
        for (position, injection) in injections.iter().enumerate() {
            let before = injections[..position].iter().rfind(|it| it.actor == injection.actor);
            let mut io = self.kernel.io(&self.model, chooser, injection.actor);
            match (self.model.who(injection.actor), before) {
                (Who::Fault(_), None) => schedule(injection, &mut io),
                (Who::Fault(id), Some(before)) => {
                    let interval = (Time::ZERO + injection.at) - (Time::ZERO + before.at);
                    self.kernel.faults[id.index()].add_beginning(interval);
                }
                _ => io.start(Timer::new(requests.next().unwrap_or(0)), injection.at.into()),
            }
        }
        self.initialize(&[], chooser)
    }

    fn initialize(
        &mut self,
        inputs: &[(SignalId, i64)],
        chooser: &mut dyn Chooser,
    ) -> Result<(), Halt> {
        let model = &*self.model;
        let kernel = &mut self.kernel;
        for &(signal, value) in inputs {
            kernel.feed(model, chooser, signal, value);
        }
        for wire in model.wires.iter().filter(|wire| !model.routes[wire.target.index()].is_event) {
            let value = wire.source.value(kernel.store.round_view());
            kernel.feed(model, chooser, wire.target, value);
        }
        kernel.stale_wires.clear();
        kernel.store.end_step();
        kernel.store.begin_step();
        kernel.schedule_faults(model, chooser);
        for (actor, _) in model.actors() {
            match model.who(actor) {
                Who::Part => kernel.ready_set.wake(actor),
                Who::Stimulus(index) => {
                    if let Some(at) = model.stimuli[index].at {
                        kernel.io(model, chooser, actor).start(STIMULUS, at);
                    }
                }
                Who::Fault(_) => {}
            }
        }
        self.settle(chooser)?;
        self.kernel.store.forget_edges(&self.model);
        self.end_step(chooser);
        Ok(())
    }

    /// The model that it runs.
    pub fn model(&self) -> &Arc<Model> {
        &self.model
    }

    /// The time of the next step, unless nothing more can happen.
    #[inline]
    pub fn next_time(&self) -> Option<Time> {
        if self.kernel.starters.is_empty() {
            self.first_timer().map(|(due, ..)| due)
        } else {
            Some(Time::ZERO)
        }
    }

    #[inline]
    fn first_timer(&self) -> Option<(Time, ActorId, Timer)> {
        let is_over = !self.model.scanners.is_empty()
            && !self.model.is_open
            && self.kernel.is_quiet(&self.model);
        if is_over { None } else { self.kernel.timers.first() }
    }

    /// Lets it leave out [idle](Step::is_idle) steps before a time, for the rest of this run.
    pub fn skip_idle_steps(&mut self, until: Time) {
        self.kernel.skips_until = Some(until);
    }

    /// Takes the next step, and tells whether there was one.
    pub fn step(&mut self, chooser: &mut dyn Chooser) -> Result<bool, Halt> {
        if self.kernel.timers.queue.is_long() {
            self.prefetch(chooser);
        }
        let cause = if !self.kernel.starters.is_empty() {
            Cause::Start
        } else if let Some((due, actor, timer)) = self.first_timer() {
            let timers = &self.kernel.timers;
            let is_due = |&(actor, timer): &(ActorId, Timer)| {
                timers.get(actor, timer).is_some_and(|running| running.due == due)
            };
            let (actor, timer) = chooser.overrule(due).filter(is_due).unwrap_or((actor, timer));
            self.advance_to(due, actor)?;
            Cause::Timer(actor, timer)
        } else {
            return Ok(false);
        };
        self.take_step(cause, chooser).map(|()| true)
    }

    #[inline]
    fn take_step(&mut self, cause: Cause, chooser: &mut dyn Chooser) -> Result<(), Halt> {
        self.begin_step(cause);
        if let Cause::Timer(actor, timer) = cause {
            self.expire(actor, timer, chooser);
        } else {
            for part in std::mem::take(&mut self.kernel.starters) {
                self.kernel.ready_set.wake(part);
            }
        }
        self.settle(chooser)?;
        self.end_step(chooser);
        Ok(())
    }

    /// Takes a step for what the outside gives: values, and for events numbers of occurrences.
    /// No timer may be due before `time`.
    pub fn step_from_outside(
        &mut self,
        time: Time,
        inputs: &[(SignalId, i64)],
        chooser: &mut dyn Chooser,
    ) -> Result<(), Halt> {
        if time != self.kernel.now {
            self.kernel.now = time;
            self.steps_at_instant = 0;
        }
        self.begin_step(Cause::Outside);
        self.take_in(inputs, chooser);
        self.settle(chooser)?;
        self.end_step(chooser);
        Ok(())
    }

    fn take_in(&mut self, inputs: &[(SignalId, i64)], chooser: &mut dyn Chooser) {
        for &(signal, value) in inputs {
            if self.model.routes[signal.index()].is_event {
                self.kernel.store.add(signal, value)
            } else {
                self.kernel.store.write(signal, value)
            }
        }
        self.kernel.commit(&self.model, chooser);
    }

    /// What happened in the latest step.
    #[inline]
    pub fn last_step(&self) -> Step<'_> {
        let kernel = &self.kernel;
        Step {
            number: kernel.steps,
            was_tie: kernel.was_tie,
            time: kernel.now,
            cause: kernel.cause,
            view: kernel.store.step_view(),
            changes: kernel.store.changes(),
            traffic: &kernel.traffic,
            movements: &kernel.material.movements,
        }
    }

    /// The workpieces that are in the plant, by their numbers.
    pub fn workpieces(&self) -> Vec<Workpiece<'_>> {
        self.kernel.material.workpieces(&self.model)
    }

    /// The first warning of each part that gave one.
    pub fn warnings(&self) -> impl Iterator<Item = (ActorId, &str)> {
        self.kernel.warnings.iter().map(|(&part, message)| (part, message.as_str()))
    }

    #[inline]
    fn advance_to(&mut self, time: Time, actor: ActorId) -> Result<(), Halt> {
        self.steps_at_instant = if time == self.kernel.now { self.steps_at_instant + 1 } else { 0 };
        if self.steps_at_instant >= limits::STEPS_AT_ONE_INSTANT || time > Time::MAX {
            return Err(self.cannot_reach(time, actor));
        }
        self.kernel.now = time;
        Ok(())
    }

    #[cold]
    fn cannot_reach(&self, time: Time, actor: ActorId) -> Halt {
        let name = self.model.actor_name(actor);
        let is_limit = time > Time::MAX;
        let message = if is_limit {
            format!(
                "a timer of `{name}` is due past the limit of {} simulated years",
                limits::RUN_YEARS
            )
        } else {
            format!(
                "time stands still at {time}: `{name}` is in a zero-delay loop, past the limit of {} steps at one instant",
                limits::STEPS_AT_ONE_INSTANT
            )
        };
        Halt { message, actor, span: None, is_limit }
    }

    #[inline(always)]
    fn begin_step(&mut self, cause: Cause) {
        let kernel = &mut self.kernel;
        kernel.cause = cause;
        kernel.round = 0;
        kernel.restarted = None;
        kernel.store.begin_step();
        kernel.traffic.clear();
        kernel.material.movements.clear();
        kernel.steps += 1 + std::mem::take(&mut kernel.skipped_steps);
        kernel.was_tie = false;
    }

    #[inline]
    fn expire(&mut self, actor: ActorId, timer: Timer, chooser: &mut dyn Chooser) {
        self.kernel.timers.stop(actor, timer);
        self.kernel.was_tie =
            self.kernel.timers.first().is_some_and(|(due, ..)| due == self.kernel.now);
        match self.model.who(actor) {
            Who::Part => self.kernel.ready_set.wake(actor),
            Who::Fault(fault) => self.advance_fault(fault, timer, chooser),
            Who::Stimulus(index) => self.stimulate(actor, index, chooser),
        }
    }

    #[inline(never)]
    fn stimulate(&mut self, actor: ActorId, index: usize, chooser: &mut dyn Chooser) {
        let stimulus = &self.model.stimuli[index];
        let kernel = &mut self.kernel;
        for &(input, value) in &stimulus.sets {
            kernel.store.write(input, value);
        }
        for &input in &stimulus.fires {
            kernel.store.add(input, 1);
        }
        if let Some(every) = stimulus.every {
            kernel.io(&self.model, chooser, actor).start(STIMULUS, every);
        }
        kernel.commit(&self.model, chooser);
    }

    /// Runs rounds until nobody has anything left to react to.
    #[inline(always)]
    fn settle(&mut self, chooser: &mut dyn Chooser) -> Result<(), Halt> {
        let Self { model, kernel, parts, .. } = self;
        let model = &**model;
        // Most steps are a short chain of parts that react one after the other.
        while kernel.round < limits::ROUNDS / 2
            && kernel.halt.is_none()
            && let Some(only) = kernel.ready_set.take_only()
        {
            kernel.react(model, chooser, only, &mut parts[only]);
            kernel.end_round(model, chooser);
        }
        if kernel.ready_set.is_asleep() && kernel.halt.is_none() {
            Ok(())
        } else {
            self.settle_together(chooser)
        }
    }

    #[inline(never)]
    fn settle_together(&mut self, chooser: &mut dyn Chooser) -> Result<(), Halt> {
        let Self { model, kernel, parts, round, .. } = self;
        let model = &**model;
        let mut oscillation = None;
        while !kernel.ready_set.is_asleep() && kernel.halt.is_none() {
            kernel.ready_set.take_all(round);
            // By half the limit, the parts that only started the loop have long been quiet.
            if kernel.round >= limits::ROUNDS / 2 {
                OscillationDetector::note(&mut oscillation, model, kernel, round)?;
            }
            for &actor in &*round {
                kernel.react(model, chooser, actor, &mut parts[actor]);
            }
            kernel.end_round(model, chooser);
        }
        kernel.halt.take().map_or(Ok(()), Err)
    }

    #[inline(always)]
    fn end_step(&mut self, chooser: &mut dyn Chooser) {
        let kernel = &mut self.kernel;
        if !self.model.conditional_faults.is_empty() {
            kernel.trigger_faults(&self.model, chooser);
        }
        if kernel.is_quiet(&self.model) && !self.model.is_open {
            kernel.feed(&self.model, chooser, Signals::DEADLOCK, 1);
        }
        kernel.store.end_step();
    }
}

impl Kernel {
    /// Lets a part that was woken react, unless it is down or real.
    #[inline(always)]
    fn react(
        &mut self,
        model: &Model,
        chooser: &mut dyn Chooser,
        actor: ActorId,
        part: &mut dyn Handle,
    ) {
        let flags = &mut self.ready_set.parts[actor.index()];
        flags.has_reacted = true;
        if flags.is_ordinary() {
            return part.react(self, actor, model, chooser);
        }
        std::hint::cold_path();
        flags.has_mail = false;
        if flags.can_react() {
            part.react(self, actor, model, chooser);
        }
        self.inboxes[actor.index()].clear();
    }
}

impl std::fmt::Debug for Rig {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Rig")
            .field("now", &self.kernel.now)
            .field("steps", &self.kernel.steps)
            .finish_non_exhaustive()
    }
}
