//! Numbers that change over the time of a run.

use std::collections::BTreeMap;

/// A stretch that includes both its ends, in nanoseconds, with a value.
#[derive(Clone, Copy, Debug)]
pub(super) struct Span {
    pub(super) from_ns: u64,
    pub(super) to_ns: u64,
    pub(super) value: u64,
}

/// Each value by the first nanosecond that has it. It begins at 0.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Timeline(BTreeMap<u64, u64>);

impl Timeline {
    /// At each instant the highest value of the spans that cover it, or else 0.
    pub(super) fn highest(spans: impl IntoIterator<Item = Span>) -> Self {
        let mut ends = BTreeMap::<u64, Vec<(u64, isize)>>::from([(0, Vec::new())]);
        for Span { from_ns, to_ns, value } in spans {
            ends.entry(from_ns).or_default().push((value, 1));
            ends.entry(to_ns.saturating_add(1)).or_default().push((value, -1));
        }
        // How many spans of each value cover the instant.
        let mut covering = BTreeMap::<u64, isize>::new();
        let highest = ends.into_iter().map(|(at_ns, changes)| {
            for (value, change) in changes {
                *covering.entry(value).or_default() += change;
            }
            covering.retain(|_, count| *count != 0);
            (at_ns, covering.last_key_value().map_or(0, |(&value, _)| value))
        });
        Self(highest.collect())
    }

    pub(super) fn at(&self, at_ns: u64) -> u64 {
        self.0.range(..=at_ns).next_back().map_or(0, |(_, &value)| value)
    }

    /// The instants at which it may change, with its value from each on.
    pub(super) fn changes(&self) -> impl Iterator<Item = (u64, u64)> {
        self.0.iter().map(|(&at_ns, &value)| (at_ns, value))
    }
}

/// At most `most` values, from the lowest up, such that each of `values` has one that is no lower
/// and as near as that number allows.
pub(super) fn ceilings(mut values: Vec<u64>, most: usize) -> Vec<u64> {
    values.sort_unstable();
    let mut ratio = 1.1;
    loop {
        let mut ceilings: Vec<u64> = Vec::new();
        let mut lowest = 0.0;
        for &value in &values {
            match ceilings.last_mut() {
                Some(ceiling) if value as f64 <= lowest * ratio => *ceiling = value,
                _ => {
                    lowest = value.max(1) as f64;
                    ceilings.push(value);
                }
            }
        }
        if ceilings.len() <= most.max(1) {
            return ceilings;
        }
        ratio *= 1.25;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_highest_of_overlapping_spans_counts_up_to_and_including_its_end() {
        let spans = [(2, 9, 1), (4, 5, 7), (5, 6, 3)];
        let line =
            Timeline::highest(spans.map(|(from_ns, to_ns, value)| Span { from_ns, to_ns, value }));
        let values: Vec<u64> = (0..=10).map(|at_ns| line.at(at_ns)).collect();
        assert_eq!(values, [0, 0, 1, 1, 7, 7, 3, 1, 1, 1, 0]);
    }

    #[test]
    fn near_values_share_a_ceiling_and_far_ones_only_if_they_must() {
        let values = vec![10, 11, 100, 104, 5_000];
        assert_eq!(ceilings(values.clone(), 3), [11, 104, 5_000]);
        assert_eq!(ceilings(values.clone(), 2), [104, 5_000]);
        assert_eq!(ceilings(values, 1), [5_000]);
    }
}
