//! The lines of the summary about latencies and pacing.

use faultrig_sim::Duration;
use faultrig_sim::histogram::FIGURES;

use super::text::{BAD, GOOD, columns, plain};
use crate::outcome::budget::Budget;
use crate::outcome::latency::Latencies;
use crate::outcome::{HardwareReport, Outcome};
use crate::wording::counted;

/// To three digits, which is what a histogram keeps.
fn rounded(duration: Duration) -> String {
    let unit_ns = 10_u64.pow(duration.as_nanos().checked_ilog10().unwrap_or(0).saturating_sub(2));
    Duration::from_nanos((duration.as_nanos() + unit_ns / 2) / unit_ns * unit_ns).to_string()
}

pub(super) fn latencies(latencies: &Latencies) -> Vec<String> {
    const MOST: usize = 12;
    if latencies.is_empty() {
        return Vec::new();
    }
    let heading = ["latency", "count"]
        .into_iter()
        .chain(FIGURES.map(|(name, _)| name))
        .map(String::from)
        .collect();
    let rows = latencies.iter().take(MOST).map(|(name, histogram)| {
        let figures =
            FIGURES.map(|(_, share)| histogram.quantile(share).map(rounded).unwrap_or_default());
        [plain(name), histogram.count().to_string()].into_iter().chain(figures).collect()
    });
    let more = (latencies.len() > MOST)
        .then(|| format!("and {} more; --json has all", latencies.len() - MOST));
    columns(&std::iter::once(heading).chain(rows).collect::<Vec<_>>())
        .into_iter()
        .chain(more)
        .collect()
}

pub(super) fn hardware(outcome: &Outcome) -> Vec<String> {
    let Some(HardwareReport { closed, budgets, .. }) = &outcome.hardware else { return Vec::new() };
    let cycles = counted(closed.lateness.count(), "cycle");
    let overruns = counted(closed.overruns, "overrun");
    let budget = |budget: &Budget| {
        let (style, word) = if budget.is_kept() { (GOOD, "kept") } else { (BAD, "over") };
        format!("{style}{word}{style:#}  {}", plain(&budget.to_string()))
    };
    let pacing = format!(
        "{cycles}, {overruns}; simulated times may be off by up to {}",
        rounded(closed.uncertainty)
    );
    std::iter::once(pacing).chain(budgets.iter().map(budget)).collect()
}
