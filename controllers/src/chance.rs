//! Probabilities as a scenario gives them.

use faultrig_sim::Entry;

/// By how much decimals such as three times 0.3333333333 may miss 1.
pub(crate) const SLACK: f64 = 1e-9;

/// Reads the probabilities of all the alternatives in `table`, which must sum to 1.
pub(crate) fn distribution<'a>(
    table: Entry<'_>,
    entries: impl IntoIterator<Item = Option<Entry<'a>>>,
) -> Vec<f64> {
    let read: Vec<Option<f64>> = entries.into_iter().map(|entry| entry?.number(0.0, 1.0)).collect();
    if let Some(sum) =
        read.iter().copied().sum::<Option<f64>>().filter(|sum| (sum - 1.0).abs() > SLACK)
    {
        table.reject_key(format!("these probabilities sum to {}, not to 1", shown(sum)));
    }
    read.into_iter().map(Option::unwrap_or_default).collect()
}

/// Without the noise that adding leaves.
pub(crate) fn shown(sum: f64) -> f64 {
    (sum * 1e12).round() / 1e12 + 0.0
}
