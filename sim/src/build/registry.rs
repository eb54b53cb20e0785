//! The kinds of part that a scenario may name.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::setup::Setup;
use crate::handle::Blueprint;
use crate::part::Part;

type Build = dyn Fn(&mut Setup<'_, '_>) -> Blueprint + Send + Sync;

/// The kinds of part, by the name that follows `kind =`.
#[derive(Clone)]
pub struct Registry(BTreeMap<&'static str, Arc<Build>>);

impl Registry {
    pub(crate) fn empty() -> Self {
        Self(BTreeMap::new())
    }

    /// Adds a kind, or replaces the one of that name. `build` reads the part's table and declares
    /// its ports and faults.
    pub fn add<P: Part>(
        &mut self,
        kind: &'static str,
        build: impl Fn(&mut Setup<'_, '_>) -> P + Send + Sync + 'static,
    ) -> &mut Self {
        self.0.insert(kind, Arc::new(move |setup| Blueprint::of(build(setup))));
        self
    }

    /// The names of all kinds, sorted.
    #[doc(hidden)]
    pub fn kinds(&self) -> impl Iterator<Item = &'static str> + '_ {
        self.0.keys().copied()
    }

    pub(crate) fn get(&self, kind: &str) -> Option<&Build> {
        self.0.get(kind).map(|build| &**build)
    }
}

impl std::fmt::Debug for Registry {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_list().entries(self.kinds()).finish()
    }
}
