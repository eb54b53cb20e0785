//! How long things took.

use serde::{Deserialize, Serialize};

use crate::time::Duration;

/// Durations to three significant digits, in constant memory.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(from = "Stored", into = "Stored")]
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
        self.count_in(sample.as_nanos(), 1);
        self.max = self.max.max(sample);
    }

    fn count_in(&mut self, sample_ns: u64, count: u64) {
        let new = || {
            hdrhistogram::Histogram::new_with_max(LONGEST_NS, 3).expect("these bounds are valid")
        };
        self.counts.get_or_insert_with(new).saturating_record_n(sample_ns, count);
    }

    fn buckets(&self) -> impl Iterator<Item = (u64, u64)> {
        let buckets = self.counts.iter().flat_map(hdrhistogram::Histogram::iter_recorded);
        buckets.map(|bucket| (bucket.value_iterated_to(), bucket.count_at_value()))
    }

    /// Adds all samples of another.
    pub fn absorb(&mut self, other: &Self) {
        for (sample_ns, count) in other.buckets() {
            self.count_in(sample_ns, count);
        }
        self.max = self.max.max(other.max);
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

/// A histogram in a file.
#[derive(Serialize, Deserialize)]
struct Stored {
    max_ns: u64,
    /// The longest duration in each bucket that has samples, in nanoseconds, with their number.
    buckets: Vec<(u64, u64)>,
}

impl From<Histogram> for Stored {
    fn from(histogram: Histogram) -> Self {
        Self { max_ns: histogram.max.as_nanos(), buckets: histogram.buckets().collect() }
    }
}

impl From<Stored> for Histogram {
    fn from(stored: Stored) -> Self {
        let mut histogram = Self { counts: None, max: Duration::from_nanos(stored.max_ns) };
        for (sample_ns, count) in stored.buckets {
            histogram.count_in(sample_ns, count);
        }
        histogram
    }
}
