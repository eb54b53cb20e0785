//! How long things took.

use crate::time::Duration;

/// Durations to three significant digits, in constant memory.
#[derive(Clone, Debug, Default)]
pub struct Histogram {
    /// Made at the first sample, since most are never used.
    counts: Option<hdrhistogram::Histogram<u64>>,
    max: Duration,
}

/// The figures that are reported, each with its quantile.
pub const FIGURES: [(&str, f64); 5] =
    [("p50", 0.5), ("p90", 0.9), ("p99", 0.99), ("p99.9", 0.999), ("max", 1.0)];

/// Some twelve days. Longer samples count as this long, but for the maximum.
const LONGEST_NS: u64 = 1 << 50;

impl Histogram {
    /// Adds a sample.
    pub fn record(&mut self, sample: Duration) {
        let new = || {
            hdrhistogram::Histogram::new_with_max(LONGEST_NS, 3).expect("these bounds are valid")
        };
        self.counts.get_or_insert_with(new).saturating_record(sample.as_nanos());
        self.max = self.max.max(sample);
    }

    /// The number of samples.
    pub fn count(&self) -> u64 {
        self.counts.as_ref().map_or(0, hdrhistogram::Histogram::len)
    }

    /// The duration that this share of the samples does not exceed. The maximum is exact.
    pub fn quantile(&self, share: f64) -> Option<Duration> {
        let rounded_up = Duration::from_nanos(self.counts.as_ref()?.value_at_quantile(share));
        Some(if share >= 1.0 { self.max } else { rounded_up.min(self.max) })
    }

    /// The counts, in nanoseconds, if there are any.
    pub fn counts(&self) -> Option<&hdrhistogram::Histogram<u64>> {
        self.counts.as_ref()
    }
}
