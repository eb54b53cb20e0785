//! From the tables of a scenario to a checked [`Model`].

mod explore;
mod faults;
pub(crate) mod registry;
pub(crate) mod setup;
mod stimuli;
mod wires;

use std::collections::{BTreeMap, BTreeSet};

use faultrig_source::problem::{Problems, suggest};
use faultrig_source::span::Span;

use self::faults::FaultDraft;
use self::registry::Registry;
use self::setup::Setup;
pub use self::setup::files::Files;
use self::setup::files::NoFiles;
use crate::config::{Entry, Fields, Node};
use crate::datasheet::Datasheet;
use crate::expr::Expr;
use crate::ids::{ActorId, FaultId};
use crate::limits;
use crate::material::Spot;
use crate::model::{Actor, Model, PartSpec, Route, SpotSpec};
use crate::signal::{Role, Signal, SignalId, Signals, Type};

/// Turns the text of a wire or a `when` into an expression, and reports what is wrong with it.
/// The last argument is the input that it will drive; without one it is a condition.
pub type Compile = fn(Entry<'_>, &Signals, Option<SignalId>) -> Option<Expr>;

/// Builds the parts, faults, wires, stimuli and requests under `root`. The model may be run only
/// if no error was reported.
pub fn build<'a>(
    root: &mut Fields<'a>,
    registry: &Registry,
    files: &'a dyn Files,
    compile: Compile,
) -> Model {
    let parts = list_parts(root);
    let mut builder = Builder::new(parts, files, root.entry().problems());
    builder.draft_faults(root.entries("fault"));
    for part in (0..builder.directory.parts.len() as u32).map(ActorId) {
        builder.add_part(part, registry);
    }
    builder.check_names();
    builder.finish_faults(compile);
    let wired = builder.add_wires(root.entries("wire"), compile);
    builder.add_stimuli(root.items("stimulus"), &wired);
    if let Some(explore) = root.optional("explore") {
        let faults: Vec<&str> = root.entries("fault").into_iter().map(|(name, _)| name).collect();
        builder.add_explore(explore, &faults, &wired);
    }
    builder.model
}

/// What a kind declares when its table is empty.
pub fn datasheet(registry: &Registry, kind: &str) -> Option<Datasheet> {
    let table = Node::default();
    let problems = Problems::default();
    let entry = Entry::new(&table, &problems);
    let mut builder = Builder::new(vec![("part", entry)], &NoFiles, &problems);
    builder.datasheet = Some(Datasheet::default());
    let keys = {
        let mut setup = builder.setup(ActorId(0), entry.fields());
        registry.get(kind)?(&mut setup);
        setup.fields.asked().to_vec()
    };
    Some(Datasheet { keys, ..builder.datasheet.take()? })
}

/// The parts under `plant` and `controller`, sorted by name.
fn list_parts<'a>(root: &mut Fields<'a>) -> Vec<(&'a str, Entry<'a>)> {
    let mut parts = BTreeMap::new();
    for (name, entry) in root.entries("plant").into_iter().chain(root.entries("controller")) {
        if name.is_empty() || name.contains(['.', '`']) {
            entry.reject_key("the name of a part cannot be empty or contain a dot or a backtick");
        } else if parts.len() == limits::PARTS {
            entry.reject_key(format!("this is one more than the limit of {} parts", limits::PARTS));
            return Vec::new();
        } else if parts.insert(name, entry).is_some() {
            entry.reject_key(format!("`{name}` is the name of a plant part and of a controller"));
        }
    }
    parts.into_iter().collect()
}

/// The names that parts may refer to before their owners are built.
pub(crate) struct Directory<'a> {
    pub(crate) parts: Vec<(&'a str, Entry<'a>)>,
    pub(crate) message_types: BTreeSet<&'static str>,
    pub(crate) message_uses: Vec<(String, Span)>,
    problems: &'a Problems,
}

impl Directory<'_> {
    fn find_part(&self, name: &str) -> Option<ActorId> {
        self.parts
            .binary_search_by_key(&name, |&(name, _)| name)
            .ok()
            .map(|index| ActorId(index as u32))
    }

    pub(crate) fn resolve_part(&self, name: &str, span: Span) -> Option<ActorId> {
        let found = self.find_part(name);
        if found.is_none() {
            self.problems.unknown(span, "part", name, self.parts.iter().map(|&(name, _)| name));
        }
        found
    }
}

pub(crate) struct Builder<'a> {
    pub(crate) model: Model,
    pub(crate) directory: Directory<'a>,
    pub(crate) files: &'a dyn Files,
    pub(crate) faults: Vec<FaultDraft<'a>>,
    pub(crate) faults_by_part: BTreeMap<ActorId, Vec<FaultId>>,
    spots: BTreeMap<String, Spot>,
    pub(crate) spot_uses: Vec<(Spot, Entry<'a>)>,
    /// Each signal that follows another, with the name of that one.
    pub(crate) observations: Vec<(SignalId, String)>,
    /// Filled only when a kind is built for its reference.
    pub(crate) datasheet: Option<Datasheet>,
}

impl<'a> Builder<'a> {
    fn new(parts: Vec<(&'a str, Entry<'a>)>, files: &'a dyn Files, problems: &'a Problems) -> Self {
        let actors = parts
            .iter()
            .map(|(name, entry)| Actor { name: (*name).into(), span: entry.node().key_span })
            .collect();
        let mut model = Model { actors, ..Model::default() };
        model.routes.resize(model.signals.count(), Route::default());
        Self {
            model,
            directory: Directory {
                parts,
                message_types: BTreeSet::new(),
                message_uses: Vec::new(),
                problems,
            },
            files,
            faults: Vec::new(),
            faults_by_part: BTreeMap::new(),
            spots: BTreeMap::new(),
            spot_uses: Vec::new(),
            observations: Vec::new(),
            datasheet: None,
        }
    }

    fn setup(&mut self, part: ActorId, fields: Fields<'a>) -> Setup<'_, 'a> {
        Setup {
            builder: self,
            fields,
            part,
            outputs: Vec::new(),
            fault_kinds: Vec::new(),
            shape: None,
            ignores_case: false,
        }
    }

    fn add_part(&mut self, part: ActorId, registry: &Registry) {
        let (name, entry) = self.directory.parts[part.index()];
        let mut fields = entry.fields();
        let kind = fields.optional("kind");
        if kind.is_none() && entry.node().as_table().is_some() {
            // Most often this is an override of an included part, under a misspelt name.
            let others =
                self.directory.parts.iter().filter(|(_, other)| other.node().get("kind").is_some());
            let help = suggest(name, others.map(|&(name, _)| name))
                .map(|help| format!("to change a part that exists: {help}"));
            entry.problems().error_with_help(
                entry.node().key_span,
                format!("the part `{name}` has no `kind`"),
                help,
            );
        }
        let build = kind.and_then(|entry| {
            let kind = entry.text()?;
            registry.get(kind).or_else(|| {
                entry.unknown("kind", kind, registry.kinds());
                None
            })
        });
        let Some(build) = build else {
            fields.abandon();
            return self.model.signals.mark_unbuilt(name);
        };
        let first_signal = self.model.routes.len() as u32;
        let mut setup = self.setup(part, fields);
        let blueprint = build(&mut setup);
        let Setup { outputs, fault_kinds, shape, .. } = setup;
        self.reject_unclaimed_faults(part, &fault_kinds);
        self.model.parts.push(PartSpec {
            kind: kind.and_then(Entry::text).unwrap_or_default().into(),
            blueprint: Box::new(blueprint),
            signals: (first_signal, self.model.routes.len() as u32),
            outputs,
            fault_kinds,
            shape,
            is_probed: false,
            is_real: false,
        });
    }

    pub(crate) fn add_signal(&mut self, signal: Signal, owner: Option<ActorId>) -> SignalId {
        let is_event = signal.ty == Type::Event;
        self.model.routes.push(Route {
            is_event,
            steers: !is_event && !matches!(signal.role, Role::Tally | Role::Probe),
            owner,
            reader: owner.filter(|_| signal.role == Role::Input),
            ..Route::default()
        });
        self.model.signals.add(signal)
    }

    pub(crate) fn use_spot(&mut self, name: &str, user: ActorId) -> Spot {
        let spot = *self.spots.entry(name.into()).or_insert_with(|| {
            self.model.spots.push(SpotSpec { name: name.into(), ..SpotSpec::default() });
            Spot(self.model.spots.len() as u32 - 1)
        });
        self.model.spots[spot.index()].users.push(user);
        spot
    }

    /// Checks that the spots and the types of message that were named have been declared.
    fn check_names(&self) {
        let declared = || {
            self.model
                .spots
                .iter()
                .filter(|spot| spot.count.is_some())
                .map(|spot| spot.name.as_str())
        };
        for (spot, entry) in &self.spot_uses {
            let spot = &self.model.spots[spot.index()];
            if spot.count.is_none() && !self.model.signals.is_unbuilt(&spot.name) {
                entry.unknown("spot", &spot.name, declared());
            }
        }
        let Directory { message_types, message_uses, problems, .. } = &self.directory;
        for (name, span) in
            message_uses.iter().filter(|(name, _)| !message_types.contains(name.as_str()))
        {
            problems.unknown(*span, "type of message", name, message_types.iter().copied());
        }
    }

    /// Compiles an expression that the run depends on, which makes all that it reads state.
    fn steering(
        &mut self,
        entry: Entry<'_>,
        target: Option<SignalId>,
        compile: Compile,
    ) -> Option<Expr> {
        let expr = compile(entry, &self.model.signals, target)?;
        if expr.signals().contains(&Signals::DEADLOCK) {
            entry.reject("`deadlock` is for properties: whatever it set off would make it untrue");
            return None;
        }
        expr.walk(&mut |expr| {
            if let Expr::Signal(id) = *expr {
                self.model.routes[id.index()].steers = true;
                self.model.watch(id);
            }
        });
        Some(expr)
    }

    /// The input that a wire or a stimulus names.
    fn resolve_input(&self, name: &str, span: Span) -> Option<SignalId> {
        let signals = &self.model.signals;
        let problems = self.directory.problems;
        let id = signals.resolve(name, span, problems)?;
        if signals.is_alias(&name.trim().replace('`', ""), id) {
            problems.error(
                span,
                format!(
                    "`{name}` has two sources: it is already wired to `{}` inside its part",
                    signals[id].name
                ),
            );
            return None;
        }
        if signals[id].role != Role::Input {
            let owner = self.model.routes[id.index()].owner;
            let inputs = signals.iter().filter(|(other, signal)| {
                signal.role == Role::Input && self.model.routes[other.index()].owner == owner
            });
            let help = suggest(name, inputs.map(|(_, signal)| signal.name.as_str()));
            problems.error_with_help(
                span,
                format!("`{name}` is not an input, so only its own part can drive it"),
                help,
            );
            return None;
        }
        Some(id)
    }
}
