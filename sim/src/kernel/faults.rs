//! The life of a fault, and what the signal faults do to a value on its way.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::Kernel;
use crate::choice::Chooser;
use crate::expr::View;
use crate::ids::FaultId;
use crate::io::Io;
use crate::io::delay_line::DelayLine;
use crate::model::explore::Injection;
use crate::model::{Effect, FaultSpec, Model, Onset, Recurrence, Tap};
use crate::port::Timer;
use crate::signal::SignalId;
use crate::time::{Duration, DurationRange};

pub(crate) const BEGIN: Timer = Timer::new(0);
pub(crate) const END: Timer = Timer::new(1);
const FLIP: Timer = Timer::new(2);

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct FaultState {
    pub(crate) is_active: bool,
    /// Whether it still waits for its `when`.
    is_armed: bool,
    /// The value that last reached a signal fault.
    input: i64,
    /// Whether a chattering signal is now the wrong way round.
    is_flipped: bool,
    held_back: DelayLine<i64>,
    /// From each beginning that is still to come to the next, if those are listed.
    intervals: VecDeque<Duration>,
    /// How often `repeat` may still bring it back, unless that has no end.
    repeats_left: Option<u32>,
}

impl FaultState {
    pub(crate) fn new(model: &Model, fault: &FaultSpec) -> Self {
        let input = if let Effect::Tap(signal, _) = fault.effect {
            model.signals[signal].initial
        } else {
            0
        };
        let Recurrence { times, repeat, ref intervals } = fault.recurrence;
        Self {
            is_armed: matches!(fault.onset, Onset::When(..)),
            input,
            intervals: intervals.iter().copied().collect(),
            repeats_left: repeat.and(times).map(|times| times - 1),
            ..Self::default()
        }
    }

    /// As it begins: how long it is until it does so again, if it does.
    pub(crate) fn next_interval(&mut self, fault: &FaultSpec) -> Option<DurationRange> {
        if let Some(listed) = self.intervals.pop_front() {
            return Some(listed.into());
        }
        if let Some(left) = &mut self.repeats_left {
            *left = left.checked_sub(1)?;
        }
        fault.recurrence.repeat
    }

    /// Has it begin once more, so long after the last beginning that it has.
    pub(crate) fn add_beginning(&mut self, interval: Duration) {
        self.intervals.push_back(interval);
    }
}

pub(crate) fn schedule(&Injection { at, lasts, .. }: &Injection, io: &mut Io<'_>) {
    io.start(BEGIN, at.into());
    if let Some(lasts) = lasts {
        io.start(END, DurationRange::from(at) + lasts.into());
    }
}

impl Kernel {
    pub(crate) fn schedule_faults(&mut self, model: &Model, chooser: &mut dyn Chooser) {
        for (actor, fault) in model.faults() {
            if let Onset::At(at) = fault.onset {
                self.io(model, chooser, actor).start(BEGIN, at);
            }
        }
    }

    /// Starts the delay of each fault whose `when` holds at the end of this step.
    #[inline(never)]
    pub(crate) fn trigger_faults(&mut self, model: &Model, chooser: &mut dyn Chooser) {
        for &id in &model.conditional_faults {
            if let Onset::When(condition, delay) = &model.faults[id.index()].onset
                && self.faults[id.index()].is_armed
                && (condition.holds(self.store.step_view())
                    || condition.holds(View::at_rest(self.store.step_view().now)))
            {
                self.faults[id.index()].is_armed = false;
                self.io(model, chooser, model.fault_actor(id)).start(BEGIN, *delay);
            }
        }
    }

    /// What a signal fault lets through now, of a value or a number of occurrences.
    pub(crate) fn tap(
        &mut self,
        model: &Model,
        chooser: &mut dyn Chooser,
        id: FaultId,
        carried: i64,
    ) -> Option<i64> {
        let Effect::Tap(signal, tap) = model.faults[id.index()].effect else {
            return Some(carried);
        };
        let is_event = model.routes[signal.index()].is_event;
        let state = &mut self.faults[id.index()];
        let is_news = if is_event {
            carried != 0
        } else {
            std::mem::replace(&mut state.input, carried) != carried
        };
        match tap {
            _ if !state.is_active => Some(carried),
            Tap::Stuck(value) => Some(value),
            Tap::Inverted => Some((carried == 0).into()),
            Tap::Chatter(_) if state.is_flipped => Some((carried == 0).into()),
            Tap::Chatter(_) => Some(carried),
            Tap::Delayed(by) => {
                if is_news {
                    let mut line = std::mem::take(&mut state.held_back);
                    line.push(
                        carried,
                        Some(0),
                        by,
                        &mut self.io(model, chooser, model.fault_actor(id)),
                    );
                    self.faults[id.index()].held_back = line;
                }
                None
            }
        }
    }

    /// Acts out a signal fault after one of its timers has run out.
    pub(crate) fn disturb(
        &mut self,
        model: &Model,
        chooser: &mut dyn Chooser,
        id: FaultId,
        signal: SignalId,
        tap: Tap,
    ) {
        let route = &model.routes[signal.index()];
        let stage =
            route.taps.iter().position(|&other| other == id).expect("a signal lists its faults");
        let mut state = std::mem::take(&mut self.faults[id.index()]);
        let mut io = self.io(model, chooser, model.fault_actor(id));
        let mut released = Vec::new();
        match (tap, state.is_active) {
            (Tap::Chatter(period), true) => {
                io.start(FLIP, period);
                if route.is_event { released.push(1) } else { state.is_flipped = !state.is_flipped }
            }
            (Tap::Chatter(_), false) => {
                io.cancel(FLIP);
                state.is_flipped = false;
            }
            (Tap::Delayed(_), true) => released = state.held_back.arrivals(&io),
            (Tap::Delayed(_), false) => released = state.held_back.take(&mut io, |_| true),
            (Tap::Stuck(_) | Tap::Inverted, _) => {}
        }
        let input = state.input;
        self.faults[id.index()] = state;
        for carried in released {
            self.pass(model, chooser, signal, stage + 1, carried);
        }
        if !route.is_event {
            self.pass(model, chooser, signal, stage, input);
        }
    }
}
