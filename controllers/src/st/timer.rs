//! `TON`, `TOF` and `TP`.
//!
//! A timer does not note when it started, since a state knows no absolute time. It has an age, to which
//! the PLC adds each scan, whether or not the program calls it.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TimerKind {
    OnDelay,
    OffDelay,
    Pulse,
}

pub(crate) const TIMERS: [(&str, TimerKind); 3] =
    [("TON", TimerKind::OnDelay), ("TOF", TimerKind::OffDelay), ("TP", TimerKind::Pulse)];

/// The cells of a timer. The first four are its pins.
pub(crate) const IN: usize = 0;
pub(crate) const PT: usize = 1;
const Q: usize = 2;
pub(crate) const ET: usize = 3;
const WAS_IN: usize = 4;
const IS_TIMING: usize = 5;
const AGE: usize = 6;
pub(crate) const CELLS: usize = 7;

/// Past `oldest`, no preset could tell one age from another.
#[inline]
pub(crate) fn grow_older(timer: &mut [i64], by_ns: i64, oldest_ns: i64) {
    if timer[IS_TIMING] != 0 {
        timer[AGE] = timer[AGE].saturating_add(by_ns).min(oldest_ns);
    }
}

impl TimerKind {
    /// Gives the time that it has left, if it is timing.
    #[inline]
    pub(crate) fn call(self, timer: &mut [i64], keeps_elapsed: bool) -> Option<i64> {
        let (is_in, was_in, preset) = (timer[IN] != 0, timer[WAS_IN] != 0, timer[PT].max(0));
        let (starts, clears) = match self {
            Self::OnDelay => (is_in && !was_in, !is_in),
            Self::OffDelay => (!is_in && was_in, is_in),
            Self::Pulse => (is_in && !was_in, false),
        };
        let is_timing = (starts || timer[IS_TIMING] != 0) && !clears;
        let has_ended = is_timing && timer[AGE] >= preset;
        let is_timing = is_timing && !has_ended;
        timer[Q] = match self {
            Self::OnDelay => is_in && !is_timing,
            Self::OffDelay => is_in || is_timing,
            Self::Pulse => is_timing,
        }
        .into();
        if keeps_elapsed {
            timer[ET] = match self {
                _ if is_timing => timer[AGE],
                Self::Pulse if !is_in => 0,
                _ if clears => 0,
                _ if has_ended => preset,
                _ => timer[ET],
            };
        }
        (timer[WAS_IN], timer[IS_TIMING]) = (is_in.into(), is_timing.into());
        timer[AGE] *= i64::from(is_timing);
        is_timing.then(|| preset - timer[AGE])
    }
}
