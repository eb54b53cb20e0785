//! What the peer has told the rig, and when.

use std::time::{Duration, Instant};

use faultrig_sim::signal::Type;

use crate::bench::point::Point;
use crate::format::Raw;
use crate::lags::{LagLog, Spell, Tolerance};

/// A program counts once a scan, so a counter may be ahead by the events of so much more time.
const COUNTER_LEEWAY: Duration = Duration::from_millis(50);

/// A moment at which the rig learnt a value.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sample {
    pub(crate) raw: Raw,
    /// The value is no older than this.
    pub(crate) asked: Instant,
    /// When it counts for the simulation.
    pub(crate) arrived: Instant,
}

/// A look at the first sample after the end of a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Probe {
    Off,
    Armed,
    Differs,
}

/// One signal that comes in.
#[derive(Debug)]
pub(crate) struct Inlet {
    pub(crate) first: Option<Sample>,
    pub(crate) latest: Option<Sample>,
    /// Whether the simulation took the first sample as the value at time 0.
    pub(crate) is_known_from_start: bool,
    /// The gaps between its samples.
    pub(crate) gaps: LagLog,
    /// How often a counter has jumped in a way that no events explain.
    pub(crate) resets: u64,
    /// Whether the next sample is to be compared with the one before, and then whether it differed.
    pub(crate) probe: Probe,
}

impl Inlet {
    pub(super) fn new(tolerance: Tolerance) -> Self {
        Self {
            first: None,
            latest: None,
            is_known_from_start: false,
            gaps: LagLog::new(tolerance),
            resets: 0,
            probe: Probe::Off,
        }
    }

    /// Takes in a sample. Gives the bare value or the number of occurrences, if there is news.
    pub(super) fn take(&mut self, point: &Point, sample: Sample) -> Result<Option<i64>, String> {
        let value = match point.ty {
            Type::Event => None,
            _ => Some(point.decode(sample.raw)?),
        };
        let Some(previous) = self.latest.replace(sample) else {
            // There is no telling what happened before, so an event only gets its baseline.
            self.first = Some(sample);
            return Ok(value);
        };
        let gap = sample.arrived.saturating_duration_since(previous.asked);
        self.gaps.add(Spell::new(previous.arrived, sample.arrived, gap));
        if self.probe == Probe::Armed {
            self.probe = if sample.raw == previous.raw { Probe::Off } else { Probe::Differs };
        }
        if sample.raw == previous.raw {
            return Ok(None);
        }
        if point.ty != Type::Event {
            return Ok(value);
        }
        if point.is_pulse() {
            return Ok((sample.raw != 0).then_some(1));
        }
        let occurrences =
            counted(previous.raw, sample.raw, point.counter_mask(), point.max_rate, gap);
        if occurrences.is_none() {
            self.resets += 1;
        }
        Ok(occurrences.map(i64::from))
    }
}

/// How many events a counter has counted within `gap`, unless it must have been reset: it went
/// backwards, or further than `max_rate` events a second can take it.
fn counted(before: Raw, now: Raw, mask: Raw, max_rate: f64, gap: Duration) -> Option<Raw> {
    let ahead = now.wrapping_sub(before) & mask;
    let most = (max_rate * (gap + COUNTER_LEEWAY).as_secs_f64()).ceil();
    (ahead <= mask / 2 && f64::from(ahead) <= most).then_some(ahead)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_counter_wraps_and_a_jump_that_is_too_large_for_its_time_is_a_reset() {
        let within =
            |before, now, ms| counted(before, now, 0xFFFF, 1_000.0, Duration::from_millis(ms));
        assert_eq!(within(7, 9, 10), Some(2));
        assert_eq!(within(0xFFFE, 2, 10), Some(4));
        assert_eq!(within(9, 0, 10), None);
        assert_eq!(within(40_000, 0, 10), None, "25,536 ahead by way of the wrap");
        assert_eq!(within(7, 5_000, 10), None);
        assert_eq!(within(7, 5_000, 5_000), Some(4_993));
    }
}
