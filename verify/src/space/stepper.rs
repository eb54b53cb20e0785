//! Finds the moves of a state by having the rig take its steps.

use std::sync::Arc;

use faultrig_sim::expr::View;
use faultrig_sim::ids::ActorId;
use faultrig_sim::model::Model;
use faultrig_sim::rig::{Pending, SymbolicRig};
use faultrig_sim::signal::Signals;
use faultrig_sim::step::Cause;
use faultrig_sim::{Duration, Timer};

use super::atoms::{Atoms, Counters, Needs};
use super::budget::{Budget, Stop};
use super::intern::{Strings, Values};
use super::machine::{
    Action, Choice, Label, Machine, Menu, Move, Running, Source, StateId, Supply, Tables,
};
use super::prober::{Prober, STARTED, Trail};
use super::zone::{Guard, Zone};

/// The part of a state that decides its menu.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
struct Control {
    timers: Vec<Running>,
    /// The optional faults, in order, each as often as it may still begin.
    faults: Vec<ActorId>,
    faults_left: usize,
    requests_left: usize,
    is_starting: bool,
    /// Whether no step can change anything, unless something optional comes.
    is_quiet: bool,
    /// Whether something optional is certain to come.
    is_waiting: bool,
}

impl Control {
    fn menu(&self, requests: &[ActorId]) -> Menu {
        let mut menu = Menu {
            timers: self.timers.clone(),
            can_rest: self.is_quiet && !self.is_waiting,
            ..Menu::default()
        };
        for (position, &Running { timer, range, clock, barred_by }) in
            self.timers.iter().enumerate()
        {
            menu.is_urgent |= clock == 0;
            for clock in [clock, barred_by].into_iter().filter(|&clock| clock != 0) {
                menu.limits.resize(menu.limits.len().max(clock), Duration::from_nanos(u64::MAX));
                menu.limits[clock - 1] = menu.limits[clock - 1].min(range.max());
            }
            let reached = (clock != 0).then(|| Guard::at_least(clock, range.min()));
            let guards = reached
                .into_iter()
                .chain((barred_by != 0).then(|| Guard::above(barred_by, Duration::ZERO)))
                .collect();
            menu.choices.extend(timer.map(|(actor, timer)| Choice {
                cause: Cause::Timer(actor, timer),
                running: Some(position),
                guards,
                is_optional: false,
            }));
        }
        let untimed =
            |cause, is_optional| Choice { cause, running: None, guards: Vec::new(), is_optional };
        // A fault that may come again has a `for`, so a timer of it runs for as long as it lasts.
        let is_over = |fault: &&ActorId| {
            self.timers
                .iter()
                .all(|running| running.timer.is_none_or(|(actor, _)| actor != **fault))
        };
        let faults = self.faults.chunk_by(ActorId::eq).map(|times| &times[0]).filter(is_over);
        let optional = faults.chain(requests.iter().filter(|_| self.requests_left > 0));
        menu.choices
            .extend(optional.map(|&actor| untimed(Cause::Timer(actor, Timer::new(0)), true)));
        if self.is_starting {
            (menu.choices, menu.is_urgent) = (vec![untimed(Cause::Start, false)], true);
        }
        menu
    }
}

/// How a model is to be searched.
#[derive(Clone, Copy, Debug)]
pub(super) struct Setting<'a> {
    pub(super) model: &'a Arc<Model>,
    pub(super) atoms: &'a Atoms,
    pub(super) needs: &'a Needs,
    pub(super) horizon: Option<Duration>,
    /// Into how many stretches the time of an interrupted timer is cut.
    pub(super) stretches: u64,
}

/// A state is a list of numbers: one for each component of the rig, then those of its counters, its
/// control, and perhaps its events.
#[derive(Debug)]
pub(super) struct Stepper<'a> {
    setting: Setting<'a>,
    rig: SymbolicRig,
    has_events: bool,
    counters: Counters,
    components: Vec<Strings>,
    counts: Values<Vec<i64>>,
    controls: Values<Control>,
    states: Strings,
    /// The number of what each component of the rig now is.
    loaded: Vec<u32>,
    /// By signal.
    is_of_net: Vec<bool>,
    is_touched: Vec<bool>,
    bytes: Vec<u8>,
    component_bytes: usize,
}

const UNKNOWN: u32 = u32::MAX;

impl<'a> Stepper<'a> {
    /// A machine that has its initial moves, or as many as it got to.
    pub(super) fn machine(
        setting: Setting<'a>,
        budget: &Budget<'_>,
    ) -> (Machine<'a>, Result<(), Stop>) {
        let (model, mut tables) = (setting.model, Tables::default());
        let mut is_of_net = vec![false; model.signals().count()];
        for (_, net) in model.nets() {
            tables.sightings.bounds.extend(net.places.iter().copied());
            tables
                .sightings
                .has_fired
                .extend(net.transitions.iter().map(|transition| (transition.signal, false)));
        }
        (tables.sightings.bounds.keys().chain(tables.sightings.has_fired.keys()))
            .for_each(|id| is_of_net[id.index()] = true);
        let rig = SymbolicRig::new(model.clone());
        let mut stepper = Self {
            setting,
            has_events: setting.atoms.involve_events(),
            counters: Counters::new(setting.needs.counters.clone(), setting.atoms),
            components: (0..rig.components()).map(|_| Strings::default()).collect(),
            counts: Values::default(),
            controls: Values::default(),
            states: Strings::default(),
            loaded: vec![UNKNOWN; rig.components()],
            is_of_net,
            is_touched: Vec::new(),
            bytes: Vec::new(),
            component_bytes: 0,
            rig,
        };
        let explore = model.explore().cloned().unwrap_or_default();
        let faults_left = explore.most_faults(model);
        let requests_left = explore.most_requests();
        let faults =
            if faults_left == 0 { Vec::new() } else { explore.beginnings(model).collect() };
        let control = Control { faults, faults_left, requests_left, ..Control::default() };
        let mut initial = Vec::new();
        let ended = stepper.try_every_answer(
            &mut tables,
            (&[], &control),
            Label::of(Cause::Initial),
            &Zone::timeless(),
            budget,
            &mut initial,
        );
        tables.initial = initial;
        (Machine { tables, supply: Supply::Rig(Box::new(stepper)) }, ended.map(drop))
    }

    pub(super) fn bytes(&self) -> usize {
        const COUNTS_BYTES: usize = 100;
        self.states.bytes() + self.component_bytes + self.counts.len() * COUNTS_BYTES
    }

    fn numbers(&self, state: StateId) -> Vec<u32> {
        postcard::from_bytes(self.states.get(state)).expect("a state is read as it was written")
    }

    pub(super) fn step(
        &mut self,
        tables: &mut Tables,
        state: StateId,
        choice: usize,
        zone: &Zone,
        budget: &Budget<'_>,
        moves: &mut Vec<Move>,
    ) -> Result<(), Stop> {
        let (numbers, menu) = (self.numbers(state), tables.states[state as usize].menu);
        let Choice { cause, running, guards, is_optional } =
            tables.menus[menu as usize].choices[choice].clone();
        let (mut control, mut label) =
            (self.controls[menu].clone(), Label { guards, is_optional, ..Label::of(cause) });
        label.dues.extend(running.map(|position| (position, true)));
        if let Cause::Timer(actor, timer) = cause {
            label.actions.push(Action::Timer(actor, timer));
            if is_optional && self.setting.model.is_stimulus(actor) {
                control.requests_left -= 1;
            } else if is_optional {
                control.faults_left -= 1;
                if control.faults_left == 0 {
                    control.faults.clear();
                } else if let Ok(position) = control.faults.binary_search(&actor) {
                    control.faults.remove(position);
                }
            }
        }
        if self.try_every_answer(tables, (&numbers, &control), label, zone, budget, moves)? {
            let first = tables.moves.len();
            tables.moves.extend_from_slice(moves);
            tables.remember(state, choice, first);
        }
        Ok(())
    }

    /// Takes a step again and again. Tells whether it has the same moves in any zone.
    fn try_every_answer(
        &mut self,
        tables: &mut Tables,
        (numbers, control): (&[u32], &Control),
        label: Label,
        zone: &Zone,
        budget: &Budget<'_>,
        moves: &mut Vec<Move>,
    ) -> Result<bool, Stop> {
        let (mut trail, mut is_general) = (Trail::default(), true);
        loop {
            self.load(numbers);
            let pending =
                (0..).zip(&control.timers).filter_map(|(rank, &Running { timer, range, .. })| {
                    timer.map(|(actor, timer)| Pending { actor, timer, range, rank })
                });
            let mut prober = Prober::new(
                &mut trail,
                label.clone(),
                &control.timers,
                zone,
                self.setting.stretches,
            );
            let stepped = self.rig.step(label.cause, pending, &mut prober);
            if let Err(halt) = stepped.and_then(|()| prober.within_limit(self.setting.model)) {
                self.rig = SymbolicRig::new(self.setting.model.clone());
                self.loaded.fill(UNKNOWN);
                return Err(Stop::Halt(Box::new(halt), tables.labels.id(prober.label)));
            }
            is_general &= prober.narrowed.is_none();
            tables.is_approximate |= prober.is_approximate;
            self.arrive(tables, control, prober.label, moves);
            if !trail.advance() {
                return Ok(is_general);
            }
            if moves.len().is_multiple_of(1_024) {
                budget.allows(
                    tables.states.len(),
                    tables.bytes() + self.bytes() + size_of_val(&moves[..]),
                )?;
            }
        }
    }

    /// The values of the signals in a state.
    pub(super) fn values(&mut self, state: StateId) -> &[i64] {
        self.load(&self.numbers(state));
        self.rig.last_step().view.now
    }

    /// Brings the rig into a state, by changing the components that differ.
    fn load(&mut self, numbers: &[u32]) {
        let Some(&[counts, control, ..]) = numbers.get(self.loaded.len()..) else { return };
        for (component, (loaded, &wanted)) in self.loaded.iter_mut().zip(numbers).enumerate() {
            if std::mem::replace(loaded, wanted) != wanted {
                self.rig.restore(component, self.components[component].get(wanted));
            }
        }
        self.counters
            .signals
            .iter()
            .zip(&self.counts[counts])
            .for_each(|(&id, &count)| self.rig.force(id, count));
        let control = &self.controls[control];
        self.rig.force(Signals::DEADLOCK, (control.is_quiet && !control.is_waiting).into());
    }

    /// Notes the state that the rig has come to, and the move there.
    fn arrive(
        &mut self,
        tables: &mut Tables,
        before: &Control,
        mut label: Label,
        moves: &mut Vec<Move>,
    ) {
        if label.forks.iter().all(|fork| fork.chance.is_none()) {
            label.forks = Vec::new();
        }
        self.rig.touched(&mut self.is_touched);
        for (component, strings) in self
            .components
            .iter_mut()
            .enumerate()
            .filter(|(component, _)| self.is_touched[*component])
        {
            self.bytes.clear();
            self.rig.save(component, &mut self.bytes);
            let bytes_before = strings.bytes();
            self.loaded[component] = strings.id(&self.bytes);
            self.component_bytes += strings.bytes() - bytes_before;
        }
        let step = self.rig.last_step();
        for &id in step.changes.iter().filter(|id| self.is_of_net[id.index()]) {
            if let Some(bound) = tables.sightings.bounds.get_mut(&id) {
                *bound = (*bound).max(step.view.now[id.index()] as u32);
            } else {
                tables.sightings.has_fired.insert(id, true);
                label.actions.push(Action::Transition(id));
            }
        }
        let counts = self.counts.id(self.counters.reduced(step.view.now));
        let timers = self.timers_after(&before.timers, &mut label);
        let control = Control {
            timers,
            is_starting: self.rig.is_starting(),
            is_quiet: self.rig.is_quiet(),
            is_waiting: false,
            faults: before.faults.clone(),
            ..*before
        };
        let (is_initial, label) = (label.cause == Cause::Initial, tables.labels.id(label));
        let has_options = control.faults_left + control.requests_left > 0;
        let controls = if self.setting.needs.foresight && control.is_quiet && has_options {
            let over =
                Control { timers: control.timers.clone(), is_quiet: true, ..Control::default() };
            vec![over, Control { is_waiting: true, ..control }]
        } else {
            vec![control]
        };
        moves.extend(
            controls
                .into_iter()
                .map(|control| self.note_state(tables, control, counts, is_initial, label)),
        );
    }

    fn note_state(
        &mut self,
        tables: &mut Tables,
        control: Control,
        counts: u32,
        is_initial: bool,
        label: u32,
    ) -> Move {
        let is_deadlock = control.is_quiet && !control.is_waiting;
        if is_initial {
            self.rig.force(Signals::DEADLOCK, is_deadlock.into())
        } else {
            self.rig.set_deadlock(is_deadlock)
        }
        let menu = self.controls.id(control);
        if menu as usize == tables.menus.len() {
            let requests =
                self.setting.model.explore().map_or(&[][..], |explore| &explore.requests);
            tables.menus.push(self.controls[menu].menu(requests));
        }
        let view = self.rig.last_step().view;
        let valuation_at = |view, bytes: &mut Vec<u8>, tables: &mut Tables| {
            self.setting.atoms.evaluate(view, bytes);
            tables.valuations.id(bytes)
        };
        let at_step = self.has_events.then(|| valuation_at(view, &mut self.bytes, tables));

        let numbers: Vec<u32> = (self.loaded.iter().copied().chain([counts, menu]))
            .chain(at_step.filter(|_| self.setting.needs.events))
            .collect();
        self.bytes.clear();
        self.bytes = postcard::to_extend(&numbers, std::mem::take(&mut self.bytes))
            .expect("numbers are plain data");
        let to = self.states.id(&self.bytes);
        if to as usize == tables.states.len() {
            let at_rest = at_step.filter(|_| self.setting.needs.events);
            let valuation = at_rest
                .unwrap_or_else(|| valuation_at(View::at_rest(view.now), &mut self.bytes, tables));
            tables.add_state(menu, valuation);
        }
        Move { to, label, valuation: at_step.unwrap_or(tables.states[to as usize].valuation) }
    }

    /// The timers that now run, with their clocks numbered anew. The label is told what they were.
    fn timers_after(&self, before: &[Running], label: &mut Label) -> Vec<Running> {
        let Label { cause, clocks, sources, dues, .. } = label;
        let mut clock_for = |old: usize| {
            1 + clocks.iter().position(|&known| known == old).unwrap_or_else(|| {
                clocks.push(old);
                clocks.len() - 1
            })
        };
        // The horizon is the last timer, and to the rig unknown.
        let horizon = self.setting.horizon.map(|horizon| {
            let rank = if *cause == Cause::Initial {
                STARTED + u64::from(label.starts)
            } else {
                before.len() as u64 - 1
            };
            (None, horizon.into(), rank)
        });
        let pending = self
            .rig
            .pending()
            .map(|Pending { actor, timer, range, rank }| (Some((actor, timer)), range, rank));
        let running = |(timer, range, rank): (_, faultrig_sim::DurationRange, u64)| {
            let kept = before.get(rank as usize);
            sources.push(if kept.is_some() {
                Source::Kept(rank as usize)
            } else {
                Source::Started((rank - STARTED) as u32)
            });
            let clock = if range.max() == Duration::ZERO {
                0
            } else {
                clock_for(kept.map_or(0, |kept| kept.clock))
            };
            // One that is not due now cannot run out at this instant, whatever its range allows.
            let is_barred = range.min() != range.max() && dues.contains(&(rank as usize, false));
            let barred_by = if is_barred {
                Some(0)
            } else {
                kept.map(|kept| kept.barred_by).filter(|&old| old != 0)
            };
            Running { timer, range, clock, barred_by: barred_by.map_or(0, &mut clock_for) }
        };
        pending.chain(horizon).map(running).collect()
    }

    /// What has the most states by itself, with their number.
    pub(super) fn most_varied(&self) -> (Varied, usize) {
        let of_rig = self.components.iter().enumerate().map(|(component, strings)| {
            (self.rig.owner(component).map_or(Varied::Pieces, Varied::Actor), strings.len())
        });
        let all =
            of_rig.chain([(Varied::Counters(self.counters.signals.clone()), self.counts.len())]);
        all.max_by_key(|(_, states)| *states).expect("there are the counters at least")
    }
}

/// A part of a state.
#[derive(Clone, Debug)]
pub(super) enum Varied {
    Actor(ActorId),
    Pieces,
    Counters(Vec<faultrig_sim::signal::SignalId>),
}
