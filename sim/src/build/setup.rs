//! What a kind of part is given while it is built.

pub(crate) mod files;
mod messages;
mod workpieces;

use std::marker::PhantomData;

use faultrig_source::problem::Problems;
use faultrig_source::span::Span;

use super::{Builder, Directory};
use crate::config::{Entry, Fields, Node};
use crate::datasheet::{Parameter, Port};
use crate::ids::ActorId;
use crate::material::Spot;
use crate::model::explore::FaultKind;
use crate::model::shape::NetShape;
use crate::model::{Ability, Effect};
use crate::port::{EventInput, EventOutput, Fault, Input, Output, SignalValue, Tally};
use crate::signal::{Role, Signal, SignalId, Symbol, Type};
use crate::time::DurationRange;

/// Reads the table of one part, and declares the part's ports and faults.
///
/// Every declaration takes a line of documentation, from which the reference of the kind is made.
/// A mistake in the table is reported and a stand-in returned, so building never stops early.
pub struct Setup<'s, 'a> {
    pub(crate) builder: &'s mut Builder<'a>,
    pub(crate) fields: Fields<'a>,
    pub(crate) part: ActorId,
    /// The signals that a crash clears.
    pub(crate) outputs: Vec<SignalId>,
    /// The kinds of fault that the part has declared.
    pub(crate) fault_kinds: Vec<FaultKind>,
    pub(crate) shape: Option<NetShape>,
    pub(crate) ignores_case: bool,
}

impl<'a> Setup<'_, 'a> {
    /// Says what this kind of part is.
    pub fn summary(&mut self, doc: &'static str) {
        if let Some(sheet) = &mut self.builder.datasheet {
            sheet.summary = doc;
        }
    }

    /// A parameter that must be given.
    pub fn required(&mut self, key: &'static str, doc: &'static str) -> Option<Entry<'a>> {
        self.document(Parameter { key, default: None, doc });
        self.fields.required(key)
    }

    /// A parameter that may be left out. `default` tells the reader what holds then.
    pub fn optional(
        &mut self,
        key: &'static str,
        default: &'static str,
        doc: &'static str,
    ) -> Option<Entry<'a>> {
        self.document(Parameter { key, default: Some(default), doc });
        self.fields.optional(key)
    }

    /// A parameter that is a duration or a range of them.
    ///
    /// # Panics
    ///
    /// When `default` is no such thing, which is a mistake in the kind and not in the scenario.
    pub fn duration(
        &mut self,
        key: &'static str,
        default: &'static str,
        doc: &'static str,
    ) -> DurationRange {
        let given = self.optional(key, default, doc).and_then(Entry::range);
        given.unwrap_or_else(|| default.parse().expect("the default of a duration is a duration"))
    }

    /// An input. Without a wire it is false or zero.
    pub fn input<T: SignalValue>(&mut self, name: &str, doc: &'static str) -> Input<T> {
        Input(self.declare(name, T::TYPE, Role::Input, 0, doc), PhantomData)
    }

    /// An input that takes one of some symbols. Without a wire it is [`Symbol::NONE`].
    pub fn symbol_input(
        &mut self,
        name: &str,
        symbols: &[Symbol],
        doc: &'static str,
    ) -> Input<Symbol> {
        let input = self.input(name, doc);
        self.builder.model.signals[input.0].domain = symbols.to_vec();
        input
    }

    /// An output, with the value that goes with the part's initial state.
    pub fn output<T: SignalValue>(
        &mut self,
        name: &str,
        initial: T,
        doc: &'static str,
    ) -> Output<T> {
        Output(self.declare(name, T::TYPE, Role::Output, initial.to_bare(), doc), PhantomData)
    }

    /// An output that takes one of some symbols.
    pub fn symbol_output(
        &mut self,
        name: &str,
        initial: Symbol,
        symbols: &[Symbol],
        doc: &'static str,
    ) -> Output<Symbol> {
        let output = self.output(name, initial, doc);
        self.builder.model.signals[output.0].domain = symbols.to_vec();
        output
    }

    /// A signal that shows the truth about the part. Unlike an output it can have no fault.
    pub fn internal<T: SignalValue>(
        &mut self,
        name: &str,
        initial: T,
        doc: &'static str,
    ) -> Output<T> {
        Output(self.declare(name, T::TYPE, Role::Internal, initial.to_bare(), doc), PhantomData)
    }

    /// An event that the part receives.
    pub fn event_input(&mut self, name: &str, doc: &'static str) -> EventInput {
        EventInput(self.declare(name, Type::Event, Role::Input, 0, doc))
    }

    /// An event that the part fires.
    pub fn event_output(&mut self, name: &str, doc: &'static str) -> EventOutput {
        EventOutput(self.declare(name, Type::Event, Role::Output, 0, doc))
    }

    /// An event that tells the truth about the part. Unlike an output it can have no fault.
    pub fn internal_event(&mut self, name: &str, doc: &'static str) -> EventOutput {
        EventOutput(self.declare(name, Type::Event, Role::Internal, 0, doc))
    }

    /// A statistic. The summary of a run shows it unless it is zero.
    pub fn tally(&mut self, name: &str, doc: &'static str) -> Tally {
        Tally(self.declare(name, Type::Integer, Role::Tally, 0, doc))
    }

    /// The symbol of this name.
    pub fn symbol(&mut self, name: &str) -> Symbol {
        self.builder.model.signals.intern(name)
    }

    /// A kind of fault that the part acts out itself.
    pub fn fault(&mut self, kind: &'static str, doc: &'static str) -> Fault {
        self.fault_with(kind, doc, |_| ())
    }

    /// A kind of fault with settings, which `read` takes from the table of each such fault.
    pub fn fault_with<T>(
        &mut self,
        kind: &'static str,
        doc: &'static str,
        read: impl Fn(&mut Fields<'_>) -> T,
    ) -> Fault<T> {
        self.fault_with_names(kind, doc, |fields, _| read(fields))
    }

    /// Settings with which `campaign --all-faults` is to try a kind of fault that has been declared,
    /// as in `factor = 10`. `label` goes into the name of the fault. A kind that needs no settings is
    /// also tried with none.
    pub fn try_fault_with(&mut self, kind: &str, label: &'static str, settings: &'static str) {
        let declared = self.fault_kinds.iter_mut().filter(|declared| declared.name == kind);
        for declared in declared {
            declared.variants.push((label, settings));
        }
    }

    /// Lets the part have the fault `crash`, which the kernel acts out.
    pub fn can_crash(&mut self) {
        let doc = "It stops, and its outputs and internal signals go to false, zero or `none`. When the fault ends it starts cold.";
        for (id, ()) in self.fault("crash", doc).0 {
            self.builder.faults[id.index()].effect = Some(Effect::Crash(self.part));
        }
    }

    /// Says that [`Part::State`](crate::Part::State) does not hold all that the part remembers, as
    /// when it runs foreign code. `verify` and replays that end in a loop then refuse it by name,
    /// with this reason. Runs and campaigns work, since they begin with `Part::initial`.
    pub fn cannot_be_saved(&mut self, reason: impl Into<String>) {
        self.builder.model.inabilities.push((self.part, Ability::Saving, reason.into()));
    }

    /// Says that the part has too many states to search, as when it integrates a real. `verify`
    /// then refuses it by name, with this reason.
    ///
    /// ```
    /// # use faultrig_sim as faultrig;
    /// fn declare(setup: &mut faultrig::Setup<'_, '_>) {
    ///     setup.summary("An oven.");
    ///     setup.cannot_be_explored("its temperature takes endlessly many values");
    /// }
    /// ```
    pub fn cannot_be_explored(&mut self, reason: impl Into<String>) {
        self.builder.model.inabilities.push((self.part, Ability::Exploring, reason.into()));
    }

    fn document(&mut self, parameter: Parameter) {
        if let Some(sheet) = &mut self.builder.datasheet {
            sheet.parameters.push(parameter);
        }
    }

    fn qualified(&self, name: &str) -> String {
        format!("{}.{name}", self.name())
    }

    fn declare(
        &mut self,
        name: &str,
        ty: Type,
        role: Role,
        initial: i64,
        doc: &'static str,
    ) -> SignalId {
        if let Some(sheet) = &mut self.builder.datasheet {
            sheet.ports.push(Port { name: name.into(), ty, role, doc });
        }
        let mut signal = Signal::new(self.qualified(name), ty, role);
        signal.initial = initial;
        if self.builder.model.signals.find(&signal.name).is_some() {
            self.fields.entry().reject_key(format!("two signals are named `{}`", signal.name));
        }
        let id = self.builder.add_signal(signal, Some(self.part));
        if self.ignores_case {
            self.builder.model.signals.ignore_case_of(id);
        }
        if ty != Type::Event && matches!(role, Role::Output | Role::Internal) {
            self.outputs.push(id);
        }
        id
    }
}

#[doc(hidden)]
impl<'a> Setup<'_, 'a> {
    /// The part being built.
    pub fn part(&self) -> ActorId {
        self.part
    }

    /// Its name.
    pub fn name(&self) -> &'a str {
        self.builder.directory.parts[self.part.index()].0
    }

    /// Its table, for a kind whose keys are described in the manual alone.
    pub fn fields(&mut self) -> &mut Fields<'a> {
        &mut self.fields
    }

    /// The link that the part sends its messages on, with its latency.
    pub fn link(&mut self, entry: Entry<'a>) -> Option<(ActorId, DurationRange)> {
        let (name, table) = self.part_of_kind(entry, "link")?;
        let link = self.builder.directory.resolve_part(name, entry.node().span)?;
        self.builder.model.talkers.push((self.part, link));
        // The link itself reports a latency that is wrong.
        let latency = table.node().get("latency").and_then(|latency| latency.as_text());
        Some((link, latency.unwrap_or(crate::message::LATENCY).parse().unwrap_or_default()))
    }

    /// Promises that the part does nothing when this input turns false, but for its probes.
    pub fn ignore_falls(&mut self, input: Input) {
        self.builder.model.routes[input.0.index()].ignores_falls = true;
    }

    /// Marks a statistic as the count of finished pieces, from which the cycle time follows.
    pub fn product(&mut self, tally: Tally) {
        self.builder.model.signals[tally.0].is_product = true;
    }

    /// The name of a symbol.
    pub fn symbol_name(&self, symbol: Symbol) -> &str {
        self.builder.model.signals.symbol_name(symbol)
    }

    /// Says that the part is this net.
    pub fn shape(&mut self, shape: NetShape) {
        self.shape = Some(shape);
    }

    /// Says that the part brings in so many workpieces, or with none that it never runs out.
    pub fn supplies(&mut self, pieces: Option<u64>) {
        self.builder.model.supplies.push((self.part, pieces));
    }

    /// Notes that all its ports may be missing, through a mistake that has been reported.
    pub fn excuse_all(&mut self) {
        let name = self.name();
        self.builder.model.signals.mark_unbuilt(name);
    }

    /// Every part with its name and its table, in the order of the names.
    pub fn parts(&self) -> impl Iterator<Item = (ActorId, &'a str, Entry<'a>)> + '_ {
        (0..)
            .map(ActorId)
            .zip(&self.builder.directory.parts)
            .map(|(part, &(name, entry))| (part, name, entry))
    }

    /// Has the summary of a run show each change of this signal, or this statistic even at zero.
    pub fn headline(&mut self, port: impl Into<SignalId>) {
        self.builder.model.signals[port.into()].is_headline = true;
    }

    /// An input with its own value for as long as nothing sets it, and with its symbols if it has any.
    pub fn preset_input<T: SignalValue>(
        &mut self,
        name: &str,
        initial: T,
        symbols: &[Symbol],
    ) -> Input<T> {
        let id = self.declare(name, T::TYPE, Role::Input, initial.to_bare(), "");
        self.builder.model.signals[id].domain = symbols.to_vec();
        Input(id, PhantomData)
    }

    /// Says that the part fires this input itself, or has a parameter for it. It then needs no wire.
    pub fn supplies_itself(&mut self, input: SignalId) {
        self.builder.model.routes[input.index()].is_driven_otherwise = true;
    }

    /// Says what the part leaves out, which a search then lists as a gap. The text follows its name.
    pub fn leaves_out(&mut self, omission: impl Into<String>) {
        self.builder.model.omissions.push((self.part, omission.into()));
    }

    /// Says that the part keeps a real in single precision.
    pub fn single_precision(&mut self, port: impl Into<SignalId>) {
        self.builder.model.signals[port.into()].is_single = true;
    }

    /// Lets the signals that it declares from now on be named in any case.
    pub fn ignore_case(&mut self) {
        self.ignores_case = true;
    }

    /// Says that the part has one timer, which runs all the time, and that while `at_rest` is true
    /// its running out changes nothing. Then that timer alone does not keep a run going.
    pub fn scans_while_not(&mut self, at_rest: Output) {
        self.builder.model.scanners.push((self.part, at_rest.0));
    }

    /// Turns an output into an internal signal, which can have no fault.
    pub fn make_internal(&mut self, output: SignalId) {
        self.builder.model.signals[output].role = Role::Internal;
    }

    /// Gives a signal a second name.
    pub fn alias(&mut self, name: &str, port: impl Into<SignalId>) {
        let name = self.qualified(name);
        self.builder.model.signals.alias(name, port.into());
    }

    /// The condition `function(part.name)`. It need only be set while `Io::is_probed`.
    pub fn probe(&mut self, function: &str, name: &str) -> Output {
        let signal =
            Signal::new(format!("{function}({})", self.qualified(name)), Type::Bool, Role::Probe);
        let id = self.builder.add_signal(signal, Some(self.part));
        self.outputs.push(id);
        Output(id, PhantomData)
    }

    /// The spot of another part that an entry names.
    pub fn spot_at(&mut self, entry: Entry<'a>) -> Spot {
        let Some(name) = entry.text() else { return Spot::default() };
        let spot = self.builder.use_spot(&name.replace('`', ""), self.part);
        self.builder.spot_uses.push((spot, entry));
        spot
    }

    /// An internal signal that follows one of another part, whose kind the caller has checked. Unlike a
    /// wire it stands for a physical bond, so no fault can come between them.
    pub fn observe(&mut self, name: &str, source: String, doc: &'static str) -> Input<Symbol> {
        let id = self.declare(name, Type::Symbol, Role::Internal, 0, doc);
        self.builder.model.routes[id.index()].reader = Some(self.part);
        self.builder.observations.push((id, source));
        Input(id, PhantomData)
    }

    /// The name and the table of the part that an entry names, which must be of this kind.
    pub fn part_of_kind(&self, entry: Entry<'_>, kind: &str) -> Option<(&'a str, Entry<'a>)> {
        let part = self.builder.directory.resolve_part(entry.text()?, entry.node().span)?;
        let (name, table) = self.builder.directory.parts[part.index()];
        if table.node().get("kind").and_then(|kind| kind.as_text()) != Some(kind) {
            entry.reject(format!("`{name}` is not of the kind `{kind}`"));
            return None;
        }
        Some((name, table))
    }

    /// An internal signal that takes one of some symbols.
    pub fn internal_symbol(
        &mut self,
        name: &str,
        initial: Symbol,
        symbols: &[Symbol],
        doc: &'static str,
    ) -> Output<Symbol> {
        let signal = self.internal(name, initial, doc);
        self.builder.model.signals[signal.0].domain = symbols.to_vec();
        signal
    }

    /// Notes that a port is missing through a mistake that has been reported.
    pub fn excuse(&mut self, name: &str) {
        let name = self.qualified(name);
        self.builder.model.signals.mark_unbuilt(&name);
    }

    pub(crate) fn fault_with_names<T>(
        &mut self,
        kind: &'static str,
        doc: &'static str,
        read: impl Fn(&mut Fields<'_>, &mut Names<'_>) -> T,
    ) -> Fault<T> {
        let Builder { datasheet, faults, faults_by_part, directory, model, .. } =
            &mut *self.builder;
        if let Some(sheet) = datasheet {
            sheet.faults.push((kind, doc));
        }
        let empty = Node::default();
        let problems = Problems::default();
        let mut names = Names { directory, signals: &mut model.signals, message_uses: Vec::new() };
        read(&mut Entry::new(&empty, &problems).fields(), &mut names);
        let variants = (!problems.has_errors()).then_some(("", "")).into_iter().collect();
        self.fault_kinds.push(FaultKind { name: kind, variants });

        let mut found = Vec::new();
        for &id in faults_by_part.get(&self.part).into_iter().flatten() {
            let draft = &mut faults[id.index()];
            if draft.kind.is_some_and(|entry| entry.node().as_text() == Some(kind)) {
                draft.effect = Some(Effect::Part(self.part));
                let mut names =
                    Names { directory, signals: &mut model.signals, message_uses: Vec::new() };
                found.push((id, read(&mut draft.fields, &mut names)));
                let uses = names.message_uses;
                directory.message_uses.extend(uses);
            }
        }
        Fault(found.into())
    }
}

impl std::fmt::Debug for Setup<'_, '_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Setup").field(&self.name()).finish()
    }
}

/// Resolves the names in the settings of a fault.
pub(crate) struct Names<'n> {
    directory: &'n Directory<'n>,
    signals: &'n mut crate::signal::Signals,
    /// The types of message that were named. They are checked once every part is built.
    message_uses: Vec<(String, Span)>,
}

impl Names<'_> {
    pub(crate) fn parts(&self, entries: Vec<Entry<'_>>) -> Vec<ActorId> {
        entries
            .into_iter()
            .filter_map(|entry| self.directory.resolve_part(entry.text()?, entry.node().span))
            .collect()
    }

    pub(crate) fn message_types(&mut self, entries: Vec<Entry<'_>>) -> Vec<Symbol> {
        let types = entries.into_iter().filter_map(|entry| {
            let name = entry.text()?;
            self.message_uses.push((name.into(), entry.node().span));
            Some(self.signals.intern(name))
        });
        types.collect()
    }
}
