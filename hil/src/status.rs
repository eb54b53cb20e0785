//! How a link is doing, as its thread tells the simulation.

use std::collections::BTreeSet;
use std::time::Instant;

use faultrig_sim::histogram::Histogram;

/// Why a session cannot start or go on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Trouble {
    /// What happened, and on which link.
    pub message: String,
    /// Whether the bench is at fault, so that nothing was started.
    pub is_bad_input: bool,
}

impl Trouble {
    pub(crate) fn on(link: &str, cause: impl std::fmt::Display) -> Self {
        Self { message: format!("link `{link}`: {cause}"), is_bad_input: false }
    }

    pub(crate) fn interrupted() -> Self {
        Self { message: "the run was interrupted".into(), is_bad_input: false }
    }
}

#[derive(Debug, Default)]
pub(crate) struct Status {
    /// When the first exchange that succeeded began.
    pub(crate) first_contact: Option<Instant>,
    /// When the latest one ended.
    pub(crate) last_contact: Option<Instant>,
    pub(crate) round_trip: Histogram,
    /// Exchanges that failed, and requests or connections that were refused.
    pub(crate) errors: u64,
    pub(crate) last_error: Option<String>,
    /// What makes it pointless to go on.
    pub(crate) fatal: Option<String>,
    /// The points of several registers that the peer has read or tried to write in pieces.
    pub(crate) torn: BTreeSet<usize>,
    /// Which outputs the peer has not had at their safe values, and why.
    pub(crate) unsafe_because: Option<String>,
}

impl Status {
    pub(crate) fn contact(&mut self, began: Instant) {
        self.first_contact.get_or_insert(began);
        self.last_contact = Some(Instant::now());
    }

    pub(crate) fn error(&mut self, cause: String) {
        self.errors += 1;
        self.last_error = Some(cause);
    }
}
