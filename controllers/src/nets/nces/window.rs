//! Timed arcs, each open for a stretch of the time since the marking of its place last changed.

use faultrig_sim::{Duration, Io, Timer};
use serde::{Deserialize, Serialize};

use super::net::Window;
use super::{Nces, State, after_timer};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Phase {
    /// Its time has yet to be started.
    Unset,
    Early,
    Open,
    /// Or its place is empty.
    Over,
}

impl Nces {
    fn window_timer(&self, index: usize) -> Timer {
        after_timer(self.net.timed.len() + index)
    }

    fn enter(&self, index: usize, phase: Phase, state: &mut State, io: &mut Io<'_>) {
        let Window { range, cell, .. } = self.net.windows[index];
        let timer = self.window_timer(index);
        match phase {
            Phase::Early if range.min() == Duration::ZERO => {
                return self.enter(index, Phase::Open, state, io);
            }
            Phase::Early => io.start(timer, range.min().into()),
            Phase::Open => io.start(
                timer,
                Duration::from_nanos(range.max().as_nanos() - range.min().as_nanos()).into(),
            ),
            Phase::Unset | Phase::Over => io.cancel(timer),
        }
        state.phases[index] = phase;
        state.cells[cell] = (phase == Phase::Open).into();
        state.scratch.marked.update(cell, state.cells[cell]);
    }

    fn restart(&self, index: usize, tokens: u32, state: &mut State, io: &mut Io<'_>) {
        self.enter(index, if tokens > 0 { Phase::Early } else { Phase::Over }, state, io);
    }

    /// Opens and closes them as a reaction begins. One that is due to open now does, whatever came first.
    pub(super) fn tend_windows(&self, state: &mut State, io: &mut Io<'_>) {
        for (index, window) in self.net.windows.iter().enumerate() {
            let timer = self.window_timer(index);
            match state.phases[index] {
                Phase::Unset => self.restart(index, state.cells[window.place], state, io),
                Phase::Early if io.expired(timer) || io.is_due(timer) => {
                    self.enter(index, Phase::Open, state, io)
                }
                Phase::Open if io.expired(timer) => self.enter(index, Phase::Over, state, io),
                phase => state.cells[window.cell] = (phase == Phase::Open).into(),
            }
        }
    }

    /// For a marking that is about to become `tokens`.
    pub(super) fn restart_windows(&self, tokens: &[u32], state: &mut State, io: &mut Io<'_>) {
        for (index, &Window { place, .. }) in self.net.windows.iter().enumerate() {
            if tokens[place] != state.cells[place] {
                self.restart(index, tokens[place], state, io);
            }
        }
    }
}
