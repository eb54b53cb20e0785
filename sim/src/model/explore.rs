//! What a search may add to a scenario.

use super::{FaultSpec, Model, Onset, Who};
use crate::ids::ActorId;
use crate::signal::{Role, SignalId, Type};
use crate::time::Duration;

/// The `[explore]` table, with its names resolved.
#[derive(Clone, Debug, Default)]
pub struct Explore {
    /// Dormant faults, each of which may begin at any time, up to its `times`.
    pub faults: Vec<ActorId>,
    /// How often they may begin in one run all together, if that is limited.
    pub max_faults: Option<u32>,
    /// Stimuli without a time, each of which may come again and again.
    pub requests: Vec<ActorId>,
    /// How many requests may come in one run.
    pub max_requests: u32,
}

impl Explore {
    pub(crate) const MAX_REQUESTS: u32 = 4;

    /// Each of its faults, as often as a search may begin it.
    pub fn beginnings(&self, model: &Model) -> impl Iterator<Item = ActorId> {
        let times = |actor| model.fault(actor).map_or(0, FaultSpec::most_injections);
        self.faults.iter().flat_map(move |&actor| std::iter::repeat_n(actor, times(actor)))
    }

    /// How often faults can begin in one run.
    pub fn most_faults(&self, model: &Model) -> usize {
        self.beginnings(model)
            .take(self.max_faults.map_or(usize::MAX, |most| most as usize))
            .count()
    }

    /// How many requests can come in one run.
    pub fn most_requests(&self) -> usize {
        if self.requests.is_empty() { 0 } else { self.max_requests as usize }
    }
}

/// A dormant fault or a request, with its time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Injection {
    /// The fault or the request.
    pub actor: ActorId,
    /// When it comes.
    pub at: Duration,
    /// How long the fault lasts, in place of its own `for`. It must not be zero, and a fault that
    /// [recurs](FaultSpec::recurs) has none.
    pub lasts: Option<Duration>,
}

/// A fault that a scenario could declare.
#[derive(Clone, Debug)]
pub struct PossibleFault<'a> {
    /// A part or a signal.
    pub target: &'a str,
    /// Its kind.
    pub kind: &'static str,
    /// Its other keys, as the inside of an inline table of TOML.
    pub settings: String,
    /// What tells it from others of its kind on its target.
    pub label: String,
}

/// A kind of fault that a part has declared.
#[derive(Clone, Debug)]
pub(crate) struct FaultKind {
    pub(crate) name: &'static str,
    /// The settings to try, each with its label. None, if it needs some and none are known.
    pub(crate) variants: Vec<(&'static str, &'static str)>,
}

impl Model {
    /// What the scenario allows a search to add, if it has an `[explore]` table.
    pub fn explore(&self) -> Option<&Explore> {
        self.explore.as_ref()
    }

    /// The faults that do not begin by themselves.
    pub fn dormant_faults(&self) -> impl Iterator<Item = (ActorId, &FaultSpec)> {
        self.faults().filter(|(_, fault)| matches!(fault.onset, Onset::Dormant))
    }

    /// The fault that the actor times, if it is one.
    pub fn fault(&self, actor: ActorId) -> Option<&FaultSpec> {
        let Who::Fault(id) = self.who(actor) else { return None };
        Some(&self.faults[id.index()])
    }

    /// If the actor is a request: its input, and the value unless that is an event.
    pub fn request(&self, actor: ActorId) -> Option<(SignalId, Option<i64>)> {
        let Who::Stimulus(index) = self.who(actor) else { return None };
        let stimulus = Some(&self.stimuli[index]).filter(|stimulus| stimulus.at.is_none())?;
        let set = stimulus.sets.first().map(|&(input, value)| (input, Some(value)));
        set.or(stimulus.fires.first().map(|&input| (input, None)))
    }

    /// Each part and kind of fault that cannot be tried without being given its settings.
    pub fn faults_that_need_settings(&self) -> impl Iterator<Item = (&str, &'static str)> {
        self.parts().zip(&self.parts).flat_map(|((_, name), part)| {
            let kinds = part.fault_kinds.iter().filter(|kind| kind.variants.is_empty());
            kinds.map(move |kind| (name, kind.name))
        })
    }

    /// Every fault that the parts and their ports support.
    pub fn possible_faults(&self) -> Vec<PossibleFault<'_>> {
        let mut faults = Vec::new();
        for ((_, target), part) in self.parts().zip(&self.parts) {
            for kind in &part.fault_kinds {
                faults.extend(kind.variants.iter().map(|&(label, settings)| PossibleFault {
                    target,
                    kind: kind.name,
                    settings: settings.into(),
                    label: label.into(),
                }));
            }
        }
        let ports =
            self.signals.iter().filter(|(_, port)| matches!(port.role, Role::Input | Role::Output));
        for (id, port) in ports {
            let mut add = |kind, label: String, settings: String| {
                faults.push(PossibleFault { target: &port.name, kind, settings, label });
            };
            let stuck_at = match port.ty {
                Type::Event => Vec::new(),
                Type::Bool | Type::Integer | Type::Count => vec![0, 1],
                Type::Real => vec![0],
                Type::Symbol => port.domain.iter().map(|symbol| symbol.0.into()).collect(),
            };
            for value in stuck_at.into_iter().map(|bare| self.signals.value(id, bare)) {
                // A JSON scalar is TOML too.
                add("stuck", value.to_string(), format!("value = {}", serde_json::json!(value)));
            }
            match port.ty {
                Type::Event => add("stuck", String::new(), String::new()),
                Type::Bool => add("inverted", String::new(), String::new()),
                _ => {}
            }
            add("delayed", String::new(), r#"by = "10ms..2s""#.into());
            if matches!(port.ty, Type::Bool | Type::Event) {
                add("chatter", String::new(), r#"for = "1ms..2s""#.into());
            }
        }
        faults
    }
}
