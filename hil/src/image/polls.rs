//! The rhythm in which a peer polls a server.
//!
//! A poll is a round of requests. The next one begins with the first request that touches a
//! signal for a second time.

use std::time::{Duration, Instant};

use faultrig_sim::histogram::Histogram;

/// With fewer polls than this there is no telling a slow peer from one that has stalled.
const POLLS_FOR_A_RHYTHM: u64 = 3;

#[derive(Debug)]
pub(crate) struct Polls {
    /// By point, whether this poll has touched it.
    is_touched: Vec<bool>,
    began: Option<Instant>,
    lengths: Histogram,
}

impl Polls {
    pub(super) fn new(points: usize) -> Self {
        Self { is_touched: vec![false; points], began: None, lengths: Histogram::default() }
    }

    /// Notes a request for these points, and tells whether it begins a poll.
    pub(super) fn note_request(&mut self, points: &[usize], now: Instant) -> bool {
        if points.is_empty() {
            return false;
        }
        let begins = self.began.is_none() || points.iter().any(|&index| self.is_touched[index]);
        if begins {
            self.is_touched.fill(false);
            if let Some(previous) = self.began.replace(now) {
                self.record(now.saturating_duration_since(previous));
            }
        }
        for &index in points {
            self.is_touched[index] = true;
        }
        begins
    }

    /// Notes the length of a poll.
    pub(crate) fn record(&mut self, length: Duration) {
        self.lengths.record(length.into());
    }

    /// How many polls are over.
    pub(crate) fn count(&self) -> u64 {
        self.lengths.count()
    }

    /// The median length, once there are polls enough.
    pub(crate) fn usual(&self) -> Option<Duration> {
        let median = self.lengths.quantile(0.5).filter(|_| self.count() >= POLLS_FOR_A_RHYTHM);
        median.map(Duration::from)
    }

    pub(crate) fn longest(&self) -> Duration {
        self.lengths.quantile(1.0).unwrap_or_default().into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_usual_poll_is_a_whole_round_and_no_stall_changes_it() {
        let start = Instant::now();
        let mut polls = Polls::new(2);
        for at_ms in [0, 100, 200, 4_200, 4_300] {
            let at = start + Duration::from_millis(at_ms);
            assert_eq!(polls.usual().is_some(), at_ms == 4_300);
            assert!(polls.note_request(&[0], at));
            assert!(!polls.note_request(&[1], at + Duration::from_millis(1)));
        }
        assert_eq!(polls.usual().unwrap().as_millis(), 100);
    }
}
