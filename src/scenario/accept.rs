//! The `[accept]` table: the gaps that a scenario means to have, each with its reason.

use faultrig_sim::{Entry, Fields};
use serde::{Deserialize, Serialize};
use wildmatch::WildMatch;

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Rule {
    /// A name, in which `*` and `?` stand for anything.
    pattern: String,
    reason: String,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Accept(Vec<Rule>);

impl Accept {
    /// Reads the table, if the file has one.
    pub(crate) fn read(root: &mut Fields<'_>) -> Self {
        let mut accept = Self::default();
        for (key, entry) in root.entries("accept") {
            accept.add(key.into(), entry);
        }
        accept
    }

    fn add(&mut self, pattern: String, entry: Entry<'_>) {
        // TOML takes `plc.Spare` without quotes for a table `plc`.
        if entry.node().as_table().is_some() {
            for (key, inner) in entry.entries() {
                self.add(format!("{pattern}.{key}"), inner);
            }
            return;
        }
        match entry.node().as_text().map(str::trim).filter(|reason| !reason.is_empty()) {
            Some(reason) => {
                self.0.push(Rule { pattern: pattern.replace('`', ""), reason: reason.into() })
            }
            None => entry
                .reject(format!("say in quotes why `{pattern}` is accepted, as in \"not fitted\"")),
        }
    }

    /// The reason of the name itself, or else of the first pattern that matches it.
    pub(crate) fn reason_for(&self, name: &str) -> Option<&str> {
        let exact = self.0.iter().find(|rule| rule.pattern == name);
        let matches = |rule: &&Rule| WildMatch::new(&rule.pattern).matches(name);
        exact.or_else(|| self.0.iter().find(matches)).map(|rule| rule.reason.as_str())
    }
}
