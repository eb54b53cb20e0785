//! Cycles against absolute deadlines, so that lateness does not add up.

use std::time::{Duration, Instant};

use faultrig_sim::Time;
use faultrig_sim::histogram::Histogram;

const LEAST_MARGIN: Duration = Duration::from_micros(200);
const MOST_MARGIN: Duration = Duration::from_millis(1);

/// It covers the worst oversleeping of late, and forgets that over some thousands of cycles.
fn margin_after(margin: Duration, overslept: Duration) -> Duration {
    (margin - margin / 2_000).max(overslept.saturating_mul(2)).clamp(LEAST_MARGIN, MOST_MARGIN)
}

#[derive(Debug)]
pub(crate) struct Pacer {
    start: Instant,
    cycle: Duration,
    speed: f64,
    next: Instant,
    /// How long before a deadline it stops sleeping.
    margin: Duration,
    pub(crate) lateness: Histogram,
    /// Cycles that did not begin before the next was due.
    pub(crate) overruns: u64,
}

impl Pacer {
    pub(crate) fn new(start: Instant, cycle: Duration, speed: f64) -> Self {
        Self {
            start,
            cycle,
            speed,
            next: Instant::now(),
            margin: LEAST_MARGIN,
            lateness: Histogram::default(),
            overruns: 0,
        }
    }

    /// The simulated time that a time on the wall stands for.
    pub(crate) fn simulated(&self, wall: Duration) -> faultrig_sim::Duration {
        faultrig_sim::Duration::from_nanos((wall.as_nanos() as f64 * self.speed) as u64)
    }

    /// The simulated time at an instant, in whole microseconds.
    pub(crate) fn time_at(&self, instant: Instant) -> Time {
        let ns = self.simulated(instant.saturating_duration_since(self.start)).as_nanos();
        Time::from_nanos(ns - ns % 1_000).min(Time::MAX)
    }

    /// The instant that a simulated time stands for.
    pub(crate) fn instant_at(&self, time: Time) -> Instant {
        self.start + Duration::from_nanos((time.as_nanos() as f64 / self.speed) as u64)
    }

    /// Waits for the next cycle, and gives the simulated time then.
    pub(crate) fn wait(&mut self) -> Time {
        // The system wakes a thread too coarsely, so it sleeps only up to a margin and then spins.
        // A thread that never sleeps is one that a busy system puts aside for long.
        let margin = self.margin.min(self.cycle / 2);
        let alarm = self.next.checked_sub(margin);
        let mut overslept = Duration::ZERO;
        if let Some(alarm) = alarm.filter(|&alarm| alarm > Instant::now()) {
            std::thread::sleep(alarm.saturating_duration_since(Instant::now()));
            overslept = alarm.elapsed();
        }
        self.margin = margin_after(self.margin, overslept);
        while Instant::now() < self.next {
            std::thread::yield_now();
        }
        let now = Instant::now();
        self.arrive(now);
        self.time_at(now)
    }

    fn arrive(&mut self, now: Instant) {
        let late = now.saturating_duration_since(self.next);
        let skipped =
            u32::try_from(late.as_nanos() / self.cycle.as_nanos()).unwrap_or(u32::MAX - 1);
        self.lateness.record(late.into());
        self.overruns += u64::from(skipped);
        self.next += self.cycle * (skipped + 1);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_margin_follows_how_late_the_system_wakes_a_thread() {
        let us = Duration::from_micros;
        let after = [(200, 50), (200, 400), (1_000, 0), (200, 90_000)]
            .map(|(margin, overslept)| margin_after(us(margin), us(overslept)));
        assert_eq!(after, [200_000, 800_000, 999_500, 1_000_000].map(Duration::from_nanos));
    }

    #[test]
    fn a_late_cycle_moves_no_deadline() {
        let ms = Duration::from_millis;
        let mut pacer = Pacer::new(Instant::now(), ms(10), 2.0);
        let first = pacer.next;
        // Due at 0, 10 and 20 ms. The third begins at 45 ms, when those of 30 and 40 are past.
        for at in [ms(3), ms(10), ms(45)] {
            pacer.arrive(first + at);
        }
        assert_eq!((pacer.next - first, pacer.overruns), (ms(50), 2));
        assert_eq!(pacer.instant_at(Time::from_nanos(90_000_000)), pacer.start + ms(45));
        assert_eq!(pacer.time_at(pacer.start + ms(45)), Time::from_nanos(90_000_000));
    }
}
