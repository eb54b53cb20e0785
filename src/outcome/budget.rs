//! Bounds on latencies, from the `[budget]` table of a bench.

use faultrig_sim::histogram::FIGURES;
use faultrig_sim::{Duration, Entry};

use super::latency::Latencies;

#[derive(Clone, Debug)]
pub(crate) struct Budget {
    pub(crate) latency: String,
    pub(crate) figure: &'static str,
    quantile: f64,
    pub(crate) limit: Duration,
    /// After the run, unless there was no sample.
    pub(crate) measured: Option<Duration>,
}

impl Budget {
    /// The budgets for one of the `known` latencies.
    pub(crate) fn read(latency: &str, entry: Entry<'_>, known: &[String]) -> Vec<Self> {
        let mut fields = entry.fields();
        if !known.iter().any(|name| name == latency) {
            entry.problems().unknown(
                entry.node().key_span,
                "latency",
                latency,
                known.iter().map(String::as_str),
            );
            fields.abandon();
        }
        let budget = |(figure, quantile)| {
            Some(Self {
                latency: latency.into(),
                figure,
                quantile,
                limit: fields.optional(figure)?.duration()?,
                measured: None,
            })
        };
        FIGURES.into_iter().filter_map(budget).collect()
    }

    pub(crate) fn measure(&self, latencies: &Latencies) -> Self {
        Self {
            measured: latencies
                .get(&self.latency)
                .and_then(|histogram| histogram.quantile(self.quantile)),
            ..self.clone()
        }
    }

    /// A latency that was never measured is not within its budget.
    pub(crate) fn is_kept(&self) -> bool {
        self.measured.is_some_and(|measured| measured <= self.limit)
    }
}

impl std::fmt::Display for Budget {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { latency, figure, limit, .. } = self;
        match self.measured {
            Some(measured) => {
                write!(f, "{figure} of {latency} is {measured}, with a budget of {limit}")
            }
            None => write!(
                f,
                "{latency} has a budget of {limit} for its {figure}, but was never measured"
            ),
        }
    }
}
