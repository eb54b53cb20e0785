//! Whether a bench fits its scenario: all that is in use crosses, and no fault is out of reach.

use std::collections::{BTreeMap, BTreeSet};

use faultrig_sim::Entry;
use faultrig_sim::boundary::{Boundary, Target};
use faultrig_sim::ids::ActorId;
use faultrig_sim::model::{Model, Onset};
use faultrig_sim::signal::SignalId;
use faultrig_source::problem::quoted;

/// Which link, by its index, has each real part and each mapped signal.
#[derive(Debug, Default)]
pub(super) struct Layout {
    pub(super) boundary: Boundary,
    pub(super) parts: BTreeMap<ActorId, usize>,
    pub(super) signals: BTreeMap<SignalId, usize>,
}

impl Layout {
    /// The link behind which a signal's part is, unless that is simulated.
    fn side(&self, model: &Model, signal: SignalId) -> Option<usize> {
        self.parts.get(&model.owner(signal)?).copied()
    }

    /// The ports of real parts that are in use and not mapped, each with what uses it.
    pub(super) fn missing(&self, model: &Model) -> BTreeMap<SignalId, String> {
        let name = |signal: SignalId| &model.signals()[signal].name;
        let is_missing = |signal: &SignalId| {
            self.side(model, *signal).is_some() && !self.signals.contains_key(signal)
        };
        let mut missing = BTreeMap::new();
        for (input, sources) in model.wiring() {
            match self.side(model, input) {
                // The outside drives it now, and the wire is gone.
                None if self.signals.contains_key(&input) => {}
                // The real part can do without it if it has all that the wire reads.
                Some(link) if is_missing(&input) => {
                    let is_there = |source: &&SignalId| {
                        self.side(model, **source) == Some(link)
                            || self.signals.get(source) == Some(&link)
                    };
                    missing.extend(
                        sources
                            .iter()
                            .find(|source| !is_there(source))
                            .map(|&source| (input, format!("`{}` drives it", name(source)))),
                    );
                }
                _ => missing.extend(
                    sources
                        .into_iter()
                        .filter(is_missing)
                        .map(|source| (source, format!("the wire to `{}` reads it", name(input)))),
                ),
            }
        }
        missing.extend(
            model
                .stimulated()
                .filter(is_missing)
                .map(|input| (input, "a stimulus drives it".into())),
        );
        for (_, fault) in model.faults() {
            missing.extend(
                fault
                    .reads()
                    .into_iter()
                    .filter(is_missing)
                    .map(|read| (read, format!("the fault `{}` waits for it", fault.name))),
            );
        }
        missing
    }

    /// Reports each misfit at the `replaces` of the link concerned.
    pub(super) fn check(&self, model: &Model, replaces: &[Entry<'_>]) {
        let name = |signal: SignalId| &model.signals()[signal].name;
        for (signal, why) in self.missing(model) {
            self.side(model, signal).inspect(|&link| {
                replaces[link].reject_key(format!("`{}` is not mapped, but {why}", name(signal)))
            });
        }
        for (input, sources) in
            model.wiring().filter(|&(input, _)| self.side(model, input).is_none())
        {
            if let Some(&link) = self
                .signals
                .get(&input)
                .filter(|_| sources.iter().all(|&source| self.side(model, source).is_none()))
            {
                replaces[link].reject_key(format!(
                    "`{}` has two sources: this link, and a wire from parts that are simulated",
                    name(input)
                ));
            }
        }
        for &(part, network) in model.talkers() {
            let a = self.parts.get(&part);
            let b = self.parts.get(&network);
            if let Some(&link) = a.or(b).filter(|_| a.is_some() != b.is_some()) {
                let names = quoted([model.actor_name(part), model.actor_name(network)]);
                replaces[link].reject_key(format!("messages cannot cross to hardware, so of {names} both or neither must be replaced"));
            }
        }
        self.check_faults(model, replaces);
        for (&part, &link) in &self.parts {
            let neighbours = model
                .neighbours_of(&BTreeSet::from([part]))
                .into_iter()
                .filter(|other| !self.parts.contains_key(other));
            let names = quoted(neighbours.map(|other| model.actor_name(other)));
            if !names.is_empty() {
                let message = format!(
                    "the real `{}` cannot move or work on the simulated pieces of {names}",
                    model.actor_name(part)
                );
                replaces[link].problems().warn(replaces[link].node().key_span, message);
            }
        }
    }

    fn check_faults(&self, model: &Model, replaces: &[Entry<'_>]) {
        let due = model.faults().filter(|(actor, fault)| {
            !matches!(fault.onset, Onset::Dormant) && !self.boundary.injected.contains(actor)
        });
        for (_, fault) in due {
            let out_of_reach = match fault.target() {
                Some(Target::Part(part)) => self
                    .parts
                    .get(&part)
                    .map(|&link| (link, format!("the real part `{}`", model.actor_name(part)))),
                Some(Target::Signal(signal)) if !self.signals.contains_key(&signal) => {
                    self.side(model, signal).map(|link| {
                        (link, format!("`{}`, which is not mapped", model.signals()[signal].name))
                    })
                }
                _ => None,
            };
            if let Some((link, target)) = out_of_reach {
                let help = format!(
                    "if the other side or an operator brings it about, say so: injects = [\"{}\"]",
                    fault.name
                );
                let message = format!("the fault `{}` is aimed at {target}", fault.name);
                replaces[link].problems().error_with_help(
                    replaces[link].node().key_span,
                    message,
                    Some(help),
                );
            }
        }
    }
}
