//! How late the changes of a signal may have crossed a link, in bounded memory.
//!
//! Polls that are alike are merged into one spell, which keeps the longest of them. So the log
//! never understates a lag, and a single stall stays a spell of its own.

use std::time::{Duration, Instant};

use faultrig_sim::limits;

/// A stretch of wall time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Spell {
    pub(crate) from: Instant,
    pub(crate) to: Instant,
    /// The longest lag in it.
    pub(crate) longest: Duration,
    shortest: Duration,
}

impl Spell {
    pub(crate) fn new(from: Instant, to: Instant, lag: Duration) -> Self {
        Self { from, to, longest: lag, shortest: lag }
    }

    fn joined(self, other: Self) -> Self {
        Self {
            from: self.from.min(other.from),
            to: self.to.max(other.to),
            longest: self.longest.max(other.longest),
            shortest: self.shortest.min(other.shortest),
        }
    }

    /// How much doubt it stands for: its lag times its length.
    fn area(self) -> f64 {
        self.longest.as_secs_f64() * (self.to - self.from).as_secs_f64()
    }
}

/// When two spells count as alike.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tolerance {
    /// A difference of up to this much is jitter.
    pub(crate) jitter: Duration,
    /// A longer lag may turn out to be a blind stretch, and is kept by itself.
    pub(crate) longest: Duration,
}

#[derive(Clone, Debug)]
pub(crate) struct LagLog {
    tolerance: Tolerance,
    spells: Vec<Spell>,
}

impl LagLog {
    pub(crate) fn new(tolerance: Tolerance) -> Self {
        Self { tolerance, spells: Vec::new() }
    }

    pub(crate) fn spells(&self) -> &[Spell] {
        &self.spells
    }

    /// Adds a spell that ends no earlier than those before it.
    pub(crate) fn add(&mut self, spell: Spell) {
        if let Some(last) = self.spells.last_mut() {
            let joined = last.joined(spell);
            let is_alike = joined.longest <= joined.shortest * 5 / 4 + self.tolerance.jitter;
            let is_adjacent = spell.from <= last.to + joined.longest;
            if is_alike && is_adjacent && joined.longest <= self.tolerance.longest {
                *last = joined;
                return;
            }
        }
        if self.spells.len() == limits::LAGS {
            self.coarsen();
        }
        self.spells.push(spell);
    }

    /// Makes room by merging the neighbours for which that adds the least doubt.
    fn coarsen(&mut self) {
        let cost =
            |pair: &[Spell]| pair[0].joined(pair[1]).area() - pair[0].area() - pair[1].area();
        let mut costs: Vec<f64> = self.spells.chunks_exact(2).map(cost).collect();
        costs.sort_by(f64::total_cmp);
        let median = costs[costs.len() / 2];
        for pair in std::mem::take(&mut self.spells).chunks(2) {
            match *pair {
                [first, second] if cost(pair) <= median => self.spells.push(first.joined(second)),
                _ => self.spells.extend_from_slice(pair),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The log of polls with these gaps between them, and each gap as a spell.
    fn log_of(gaps_ms: impl IntoIterator<Item = u64>) -> (LagLog, Vec<Spell>) {
        let tolerance =
            Tolerance { jitter: Duration::from_millis(5), longest: Duration::from_millis(250) };
        let mut log = LagLog::new(tolerance);
        let mut gaps = Vec::new();
        let mut now = Instant::now();
        for gap in gaps_ms.into_iter().map(Duration::from_millis) {
            gaps.push(Spell::new(now, now + gap, gap));
            log.add(Spell::new(now, now + gap, gap));
            now += gap;
        }
        (log, gaps)
    }

    #[test]
    fn even_polls_are_one_spell_and_each_stall_is_its_own() {
        let (log, _) = log_of([20, 21, 24, 20, 300, 300, 20, 22]);
        let longest: Vec<u128> = log.spells().iter().map(|it| it.longest.as_millis()).collect();
        assert_eq!(longest, [24, 300, 300, 22]);
    }

    #[test]
    fn a_full_log_still_covers_every_gap_and_keeps_a_stall_apart() {
        let ragged = (0..20_000).map(|poll| if poll == 77 { 4_000 } else { 10 + poll % 2 * 40 });
        let (log, gaps) = log_of(ragged);
        assert!(log.spells().len() <= limits::LAGS);
        for gap in gaps {
            let covers =
                |it: &Spell| it.from <= gap.from && gap.to <= it.to && gap.longest <= it.longest;
            assert!(log.spells().iter().any(covers));
        }
        let stall = log.spells().iter().find(|it| it.longest.as_secs() == 4).unwrap();
        assert_eq!(stall.to - stall.from, Duration::from_secs(4));
    }
}
