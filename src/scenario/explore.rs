//! The `[explore]` table: what a search may add to a scenario.

use faultrig_sim::Entry;
use faultrig_sim::problem::suggest;
use wildmatch::WildMatch;

/// Checks the table. `run` adds nothing to a scenario, but a mistake here is a mistake all the same.
pub(super) fn check(entry: Entry<'_>, faults: &[&str]) {
    let mut fields = entry.fields();
    for item in fields.items("faults") {
        if let Some(pattern) = item
            .text()
            .filter(|pattern| !faults.iter().any(|name| WildMatch::new(pattern).matches(name)))
        {
            item.problems().error_with_help(
                item.node().place,
                format!("`{pattern}` matches no fault"),
                suggest(pattern, faults.iter().copied()),
            );
        }
    }
    fields.optional("max_faults").and_then(|most| most.integer(0, u32::MAX.into()));
}
