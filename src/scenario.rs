//! From files to a checked scenario.

pub(crate) mod accept;
mod builtin;
mod copies;
mod discover;
mod document;
mod kind_files;
pub(crate) mod kinds;
mod merge;
mod overrides;
mod parse;
mod property;
pub(crate) mod script;
mod source;
pub(crate) mod tape;
mod translated;
mod walk;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::Arc;

use faultrig_sim::config::{Data, Node, Table};
use faultrig_sim::model::{Ability, Model};
use faultrig_sim::step::Halt;
use faultrig_sim::{Duration, Entry, Fields, Registry};
use faultrig_source::diagnostic::Diagnostic;
use faultrig_source::problem::Problems;
use faultrig_source::span::Span;
use faultrig_source::text::decode;
use faultrig_verify::{Formula, compile_expression};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use self::accept::Accept;
pub(crate) use self::discover::{discover, only_scenario};
use self::document::Reader;
pub(crate) use self::kind_files::KeyPath;
use self::kind_files::KindFiles;
pub(crate) use self::property::Property;
use self::script::Script;
pub(crate) use self::source::Origin;
use self::source::Sources;
use self::tape::Tape;
use crate::error::{Error, Status};

/// The key whose value the loader itself takes as a path, in any part.
pub(crate) const FILE_KEY: &str = "file";

/// The version of the scenario format.
pub(crate) const FORMAT: i64 = 1;

/// Loads scenarios, with the changes that `--set` and `--inject` make on the command line.
#[derive(Clone, Debug)]
pub struct Loader {
    registry: Registry,
    sets: Vec<String>,
    injections: Vec<String>,
}

impl Default for Loader {
    fn default() -> Self {
        Self::new()
    }
}

impl Loader {
    /// A loader that knows the built-in kinds and changes nothing.
    pub fn new() -> Self {
        Self { registry: kinds::registry(), sets: Vec::new(), injections: Vec::new() }
    }

    /// Uses these kinds of part.
    #[must_use]
    pub fn registry(self, registry: Registry) -> Self {
        Self { registry, ..self }
    }

    /// One with the same kinds that changes nothing.
    pub(crate) fn unchanged(&self) -> Self {
        Self { registry: self.registry.clone(), sets: Vec::new(), injections: Vec::new() }
    }

    /// Changes one value, as in `plant.dr1.drill_time=3s`.
    #[must_use]
    pub fn set(mut self, assignment: impl Into<String>) -> Self {
        self.sets.push(assignment.into());
        self
    }

    /// Schedules one of the scenario's faults, as in `dr1-Down@20s`.
    #[must_use]
    pub fn inject(mut self, injection: impl Into<String>) -> Self {
        self.injections.push(injection.into());
        self
    }

    /// Loads a file, or a built-in plant such as `builtin:festo-enas`.
    pub fn load(&self, path: impl AsRef<Path>) -> Result<Scenario, Error> {
        let origin = Origin::of(path.as_ref());
        let text = origin.read().map_err(Error::bad_input)?;
        self.load_text(origin, text, Reader::default())
    }

    /// Loads a scenario from its text, as if that were the file at `path`. Messages name that file,
    /// and the scenario's own paths count from it.
    ///
    /// The file need not exist. But a replay refers to it, so a search that is given a folder for
    /// its replays refuses the scenario unless the file has this very text.
    ///
    /// ```
    /// let text = "format = 1\nplant.door.kind = 'cylinder'";
    /// let scenario = faultrig::Loader::new().load_str(text, "door.toml")?;
    /// assert_eq!(scenario.name(), "door");
    /// # Ok::<(), faultrig::Error>(())
    /// ```
    pub fn load_str(&self, text: &str, path: impl AsRef<Path>) -> Result<Scenario, Error> {
        let origin = Origin::File(path.as_ref().into());
        let text = decode(text.as_bytes())
            .map_err(|cause| Error::bad_input(format!("cannot read `{origin}`: {cause}")))?;
        let is_saved = origin.read().is_ok_and(|saved| saved == text);
        let scenario = self.load_text(origin, text, Reader::default())?;
        Ok(Scenario { is_saved, ..scenario })
    }

    fn load_text(
        &self,
        origin: Origin,
        text: String,
        mut reader: Reader,
    ) -> Result<Scenario, Error> {
        let (document, overrides) = self.gather(origin.clone(), text, &mut reader)?;
        let (scenario, warnings, sources) =
            check_document(reader, document, |root, files| self.check(root, files, origin))?;
        let mut duration = scenario.duration;
        if !overrides.contains_key("duration") {
            let until = scenario.script.as_ref().and_then(|script| script.until);
            duration = duration.map(|duration| duration.max(until.unwrap_or_default()));
        }
        Ok(Scenario { duration, overrides, sources: Arc::new(sources), warnings, ..scenario })
    }

    /// The whole document, and what the command line has changed in it.
    fn gather(
        &self,
        origin: Origin,
        text: String,
        reader: &mut Reader,
    ) -> Result<(Table, Table), Error> {
        let mut document = Table::new();
        let mut overrides = Table::new();
        reader.add_layer(&mut document, origin, text);
        for (option, line) in self.override_lines()? {
            merge::merge_scenarios(
                &mut overrides,
                reader.add_layer(&mut document, Origin::Option(option), line).unwrap_or_default(),
            );
        }
        reader.instantiate(&mut document);
        Ok((document, overrides))
    }

    fn override_lines(&self) -> Result<Vec<(&'static str, String)>, Error> {
        let mut lines = self
            .sets
            .iter()
            .map(|set| Ok(("--set", overrides::set_line(set)?)))
            .collect::<Result<Vec<_>, Error>>()?;
        let mut injected = BTreeSet::new();
        for injection in &self.injections {
            let (name, line) = overrides::inject_line(injection)?;
            if !injected.insert(name) {
                return Err(Error::bad_input(format!(
                    "`{name}` is injected twice; list its times with --set 'fault.{name}.at=[\"1s\", \"2s\"]'"
                )));
            }
            lines.push(("--inject", line));
        }
        Ok(lines)
    }

    fn check<'a>(&self, fields: &mut Fields<'a>, files: &'a KindFiles, origin: Origin) -> Scenario {
        let name = fields
            .optional("name")
            .and_then(Entry::text)
            .map_or_else(|| origin.stem(), str::to_owned);
        let duration = fields.optional("duration").and_then(Entry::duration);
        let seed = fields.optional("seed").and_then(read_seed).unwrap_or(0);
        let mut model =
            faultrig_sim::build::build(fields, &self.registry, files, compile_expression);
        let mut properties: Vec<Property> = fields
            .entries("property")
            .into_iter()
            .filter_map(|(name, entry)| Property::read(name, entry, model.signals()))
            .collect();
        for signal in properties.iter().flat_map(|property| property.formula.signals()) {
            model.watch(signal);
        }
        let script = fields
            .optional("replay")
            .map(|entry| Arc::new(Script::read(entry, &model, &mut properties)));
        let tape = Arc::new(
            fields
                .optional("recording")
                .map(|entry| Tape::read(entry, &mut model))
                .unwrap_or_default(),
        );
        let controllers =
            fields.entries("controller").into_iter().map(|(name, _)| name.into()).collect();
        Scenario {
            origin,
            name,
            duration,
            seed,
            model: Arc::new(model),
            controllers,
            properties,
            accept: Accept::read(fields),
            script,
            tape,
            path_keys: files.path_keys(fields.entry().node()).into(),
            is_saved: true,
            overrides: Table::new(),
            added_faults: Arc::default(),
            registry: self.registry.clone(),
            sources: Arc::default(),
            warnings: Vec::new(),
        }
    }
}

/// Has `read` go through all that a reader has gathered. Gives its result, or all the errors.
fn check_document<T>(
    reader: Reader,
    document: Table,
    read: impl for<'a> FnOnce(&mut Fields<'a>, &'a KindFiles) -> T,
) -> Result<(T, Vec<Diagnostic>, Sources), Error> {
    let Reader { sources, mut problems, is_incomplete, binary, .. } = reader;
    let files = KindFiles::new(sources, binary);
    let root = Node { data: Data::Table(document), ..Node::default() };
    let result = (!is_incomplete).then(|| {
        let mut fields = Entry::new(&root, &problems).fields();
        fields.optional("include");
        if fields.optional("format").is_none() {
            problems.error_with_help(
                Span::default(),
                "the key `format` is missing",
                Some(format!("begin the file with `format = {FORMAT}`")),
            );
        }
        read(&mut fields, &files)
    });
    let unreadable = files.binary.take();
    if !is_incomplete && !unreadable.is_empty() {
        // Whatever else is wrong may only follow from the text that is missing.
        problems = Problems::default();
    }
    for (span, cause) in unreadable.into_values() {
        problems.error(span, cause);
    }
    let sources = files.sources.take();
    let result = result.filter(|_| !problems.has_errors());
    let diagnostics = sources.diagnose(problems.into_sorted());
    match result {
        Some(result) => Ok((result, diagnostics, sources)),
        None => Err(Error { diagnostics, status: Status::BadInput }),
    }
}

/// Reads another kind of file with a `format` and includes, such as a bench. Gives its warnings too.
pub(crate) fn read_file<T>(
    path: &Path,
    read: impl FnOnce(&mut Fields<'_>) -> T,
) -> Result<(T, Vec<Diagnostic>), Error> {
    let origin = Origin::of(path);
    let mut reader = Reader::default();
    let mut document = Table::new();
    reader.add_layer(&mut document, origin.clone(), origin.read().map_err(Error::bad_input)?);
    check_document(reader, document, |root, _| read(root))
        .map(|(result, warnings, _)| (result, warnings))
}

/// Reads a file in another language. `read` reports what is wrong with its text, which it gets as a string.
pub(crate) fn read_foreign_file<T>(
    path: &Path,
    read: impl FnOnce(Entry<'_>) -> Option<T>,
) -> Result<T, Error> {
    let origin = Origin::of(path);
    let mut reader = Reader::default();
    let text = reader.sources.embed(
        origin.clone(),
        origin.read().map_err(Error::bad_input)?,
        Span::default(),
    );
    let result =
        read(Entry::new(&text, &reader.problems)).filter(|_| !reader.problems.has_errors());
    result.ok_or_else(|| Error {
        diagnostics: reader.sources.diagnose(reader.problems.into_sorted()),
        status: Status::BadInput,
    })
}

/// TOML has no whole numbers past 2^63, so a seed may also be a string of digits.
fn read_seed(entry: Entry<'_>) -> Option<u64> {
    entry
        .node()
        .as_text()
        .and_then(|digits| digits.parse().ok())
        .or_else(|| entry.integer(0, i64::MAX).map(|seed| seed as u64))
}

/// A checked scenario, which can be run any number of times.
#[derive(Clone, Debug)]
pub struct Scenario {
    pub(crate) origin: Origin,
    pub(crate) name: String,
    pub(crate) duration: Option<Duration>,
    pub(crate) seed: u64,
    pub(crate) model: Arc<Model>,
    /// The parts that stand under `controller`.
    pub(crate) controllers: Vec<String>,
    pub(crate) properties: Vec<Property>,
    pub(crate) accept: Accept,
    pub(crate) tape: Arc<Tape>,
    /// The choices that it lists, if it is a replay.
    pub(crate) script: Option<Arc<Script>>,
    /// Where the paths are that kinds of part have asked for.
    pub(crate) path_keys: Arc<[KeyPath]>,
    /// What the command line changed, which a replay has to repeat.
    pub(crate) overrides: Table,
    /// The tables of the faults that `--all-faults` has added, by name.
    pub(crate) added_faults: Arc<BTreeMap<String, toml_edit::Table>>,
    /// Whether the file at its origin has its text.
    is_saved: bool,
    registry: Registry,
    pub(crate) warnings: Vec<Diagnostic>,
    sources: Arc<Sources>,
}

impl Scenario {
    /// Its `name`, or else that of its file.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The seed that its file gives.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// The checked model, for the tests and benchmarks of the kernel.
    #[doc(hidden)]
    pub fn model(&self) -> &Arc<Model> {
        &self.model
    }

    /// Loads a file that includes this scenario, with this scenario's texts as they were read.
    pub(crate) fn load_beside(&self, file: &impl std::fmt::Display) -> Result<Self, Error> {
        let loader =
            Loader { registry: self.registry.clone(), sets: Vec::new(), injections: Vec::new() };
        loader.load_text(
            Origin::Option("the search"),
            file.to_string(),
            Reader::knowing(&self.sources),
        )
    }

    /// A hash of all its texts, wherever they lie, and of some more bytes.
    pub(crate) fn fingerprint(&self, more: &[u8]) -> String {
        format!("{:016x}", self.sources.hash(xxh3_64_with_seed(more, 0)))
    }

    /// The value of a signal, given the bare values of all.
    pub(crate) fn value_among(&self, bare: &[i64], signal: &str) -> Option<serde_json::Value> {
        let signals = self.model.signals();
        let id = signals.find(signal).filter(|&id| self.model.is_computed(id))?;
        serde_json::to_value(signals.value(id, bare[id.index()])).ok()
    }

    /// Refuses a recording of hardware, which can only be run as it was.
    pub(crate) fn require_closed(&self) -> Result<(), Error> {
        if self.model.is_open() {
            return Err(Error::bad_input(format!(
                "`{}` is a recording of hardware; give it to `faultrig run`",
                self.origin
            )));
        }
        Ok(())
    }

    /// Refuses a scenario that a replay could not refer to.
    pub(crate) fn require_saved(&self) -> Result<(), Error> {
        if self.is_saved {
            return Ok(());
        }
        let origin = &self.origin;
        Err(Error::bad_input(format!(
            "a replay would refer to `{origin}`, which does not have the text that was loaded; save it there, or give no folder for replays"
        )))
    }

    /// Refuses a scenario whose states `command` cannot search.
    pub(crate) fn require_explorable(&self, command: &str) -> Result<(), Error> {
        self.require_closed()?;
        self.require(Ability::Exploring, command)
    }

    /// Refuses a scenario with a part that lacks what `command` needs.
    pub(crate) fn require(&self, ability: Ability, command: &str) -> Result<(), Error> {
        let Some((part, lacking, reason)) = self.model.part_without(ability) else { return Ok(()) };
        let name = self.model.actor_name(*part);
        let done = match lacking {
            Ability::Saving => "saved",
            Ability::Exploring => "explored",
        };
        let diagnostic = Diagnostic::error(format!(
            "`{name}` cannot be {done}, which {command} needs: {reason}"
        ))
        .with_help(Some("`run` and `campaign` work with it".into()))
        .at(self.sources.locate(self.model.actor_span(*part)));
        Err(Error::new(Status::BadInput, diagnostic))
    }

    /// Whether something goes by the single steps of a run, so that none may be left out.
    pub(crate) fn counts_steps(&self) -> bool {
        self.model.is_open()
            || self.has_next()
            || self.script.as_ref().is_some_and(|script| script.steps.is_some())
    }

    pub(crate) fn has_next(&self) -> bool {
        self.properties
            .iter()
            .any(|property| property.written.contains(&|part| matches!(part, Formula::Next(_))))
    }

    /// The error for a rig that cannot go on, at the part concerned.
    pub(crate) fn halted(&self, halt: Halt) -> Error {
        let span = halt.span.unwrap_or(self.model.actor_span(halt.actor));
        let status = if halt.is_limit { Status::Unfinished } else { Status::BadInput };
        Error::new(status, Diagnostic::error(halt.message).at(self.sources.locate(span)))
    }
}
