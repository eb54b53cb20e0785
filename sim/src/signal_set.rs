//! The signals that an observer of a run cares about.

use fixedbitset::FixedBitSet;

use crate::signal::SignalId;

/// A bit for each signal, so that even that of a large model stays in the cache.
#[derive(Clone, Debug, Default)]
pub struct SignalSet(FixedBitSet);

impl SignalSet {
    /// Whether it has this signal.
    #[inline]
    pub fn contains(&self, id: SignalId) -> bool {
        self.0.contains(id.index())
    }

    /// Whether it has one of these.
    #[inline]
    pub fn contains_any(&self, ids: &[SignalId]) -> bool {
        !self.0.is_empty() && ids.iter().any(|&id| self.contains(id))
    }
}

impl FromIterator<SignalId> for SignalSet {
    fn from_iter<I: IntoIterator<Item = SignalId>>(ids: I) -> Self {
        Self(ids.into_iter().map(SignalId::index).collect())
    }
}
