//! Gathers a file with all that it includes and instantiates into one table.

use std::collections::{BTreeMap, BTreeSet};

use faultrig_sim::config::{Data, Node, Table};
use faultrig_sim::{Entry, limits};
use faultrig_source::problem::Problems;
use faultrig_source::span::Span;

use super::FORMAT;
use super::copies::{Copier, count_values};
use super::merge::{merge_scenarios, merge_tables, table_at};
use super::parse::{join_dotted_keys, parse};
use super::source::{Origin, Sources};

#[derive(Default)]
pub(super) struct Reader {
    pub(super) sources: Sources,
    pub(super) problems: Problems,
    /// Whether some text could not be read. What is missing would then cause errors of its own.
    pub(super) is_incomplete: bool,
    /// Whether files in other languages stay paths, as they must in a document that is written out again.
    keeps_paths: bool,
    /// The files that are being read, outermost first, each with its name as it was written.
    open: Vec<(Origin, String)>,
    included: BTreeSet<Origin>,
    definitions: BTreeMap<Origin, Option<Table>>,
    values: usize,
    /// Each `file` that is no text, by the source that stands in for it, with that as a mistake.
    pub(super) binary: BTreeMap<u32, (Span, String)>,
}

impl Reader {
    pub(super) fn knowing(sources: &Sources) -> Self {
        Self { sources: sources.as_known(), ..Self::default() }
    }

    pub(super) fn keeping_paths() -> Self {
        Self { keeps_paths: true, ..Self::default() }
    }

    /// The text of a file that is named at `span`.
    fn read(&mut self, origin: &Origin, span: Span) -> Option<String> {
        self.sources.read(origin).map_or_else(|cause| self.fail(span, cause), Some)
    }

    fn fail<T>(&mut self, span: Span, message: String) -> Option<T> {
        self.problems.error(span, message);
        self.is_incomplete = true;
        None
    }

    /// Parses a text and checks its `format`, if it states one.
    fn parse(&mut self, origin: Origin, text: String) -> Option<Table> {
        let source = self.sources.add(origin, text);
        let mut table = parse(self.sources.text(source), source, &self.problems);
        if let Some(table) = &mut table {
            Copier { problems: &self.problems, values: &mut self.values }.expand(table)
        }
        self.is_incomplete |= table.is_none();
        match table.as_ref()?.get("format") {
            Some(Node { data: Data::Integer(FORMAT), .. }) | None => table,
            Some(Node { data: Data::Integer(newer), span, .. }) if *newer > FORMAT => {
                self.fail(*span, format!("this file has format {newer}, but this version of faultrig reads only up to format {FORMAT}"))
            }
            Some(other) => self.fail(other.span, format!("unknown format; write `format = {FORMAT}`")),
        }
    }

    /// The scenario that a PNML file stands for: one part, called `net`.
    fn lone_net(&mut self, origin: Origin, text: String) -> Table {
        let file = self.sources.embed(origin, text, Span::default());
        let span = Span { end: 0, ..file.span };
        let node = |data| Node { data, span, key_span: span };
        let net =
            Table::from([("kind".into(), node(Data::Text("pnml".into()))), ("file".into(), file)]);
        let parts = Table::from([("net".into(), node(Data::Table(net)))]);
        Table::from([
            ("format".into(), node(Data::Integer(FORMAT))),
            ("controller".into(), node(Data::Table(parts))),
        ])
    }

    /// Reads a scenario into `document`, over all that it includes.
    pub(super) fn add_layer(
        &mut self,
        document: &mut Table,
        origin: Origin,
        text: String,
    ) -> Option<Table> {
        let mut table = if origin.has_extension("pnml") {
            self.lone_net(origin.clone(), text)
        } else {
            self.parse(origin.clone(), text)?
        };
        if let Some(wires) = table.get_mut("wire") {
            join_dotted_keys(wires, &self.problems);
        }
        if let Some(requests) =
            table_at(&mut table, "explore").and_then(|explore| explore.get_mut("requests"))
        {
            join_dotted_keys(requests, &self.problems);
        }
        let stimuli = match table.get_mut("stimulus") {
            Some(Node { data: Data::List(stimuli), .. }) => &mut stimuli[..],
            single => single.map(std::slice::from_mut).unwrap_or_default(),
        };
        for stimulus in stimuli {
            if let Data::Table(stimulus) = &mut stimulus.data
                && let Some(set) = stimulus.get_mut("set")
            {
                join_dotted_keys(set, &self.problems);
            }
        }

        let mut own = table.clone();
        self.open.push((origin.identity(), origin.to_string()));
        for (path, span) in self.paths(own.remove("include").as_ref()) {
            let Some(included) = self.enter(&origin, &path, span, "include") else { continue };
            if self.included.insert(included.identity()) {
                let name = document.remove("name");
                let text = self.read(&included, span);
                text.and_then(|text| self.add_layer(document, included, text));
                // A scenario is not named after the plant that it includes.
                document.remove("name");
                document.extend(name.map(|name| ("name".into(), name)));
            }
        }
        self.open.pop();
        merge_scenarios(document, own);
        Some(table)
    }

    fn paths(&mut self, node: Option<&Node>) -> Vec<(String, Span)> {
        let items = node.map(|node| Entry::new(node, &self.problems).items()).unwrap_or_default();
        let paths: Vec<_> = items
            .iter()
            .filter_map(|item| Some((item.text()?.to_owned(), item.node().span)))
            .collect();
        self.is_incomplete |= paths.len() < items.len();
        paths
    }

    /// The file that `from` names, unless reading it would go round in a circle or too deep.
    fn enter(&mut self, from: &Origin, path: &str, span: Span, key: &str) -> Option<Origin> {
        let origin = from.join(path);
        let identity = origin.identity();
        if let Some(start) = self.open.iter().position(|(open, _)| *open == identity) {
            let names: Vec<&str> = self.open[start..]
                .iter()
                .chain(&self.open[start..=start])
                .map(|(_, name)| name.as_str())
                .collect();
            return self.fail(span, format!("{key} cycle: {}", names.join(" -> ")));
        }
        if self.open.len() >= limits::INCLUDE_DEPTH {
            return self.fail(
                span,
                format!("{key} depth is past the limit of {} files", limits::INCLUDE_DEPTH),
            );
        }
        Some(origin)
    }

    /// Puts the definition that each part or module names with `file` under its own table. For a file
    /// that is not TOML, `file` gets its text.
    pub(super) fn instantiate(&mut self, document: &mut Table) {
        for group in ["plant", "controller"] {
            self.instantiate_each(document, group);
        }
    }

    fn instantiate_each(&mut self, parent: &mut Table, group: &str) {
        for node in table_at(parent, group).into_iter().flat_map(|group| group.values_mut()) {
            if let Data::Table(table) = &mut node.data {
                let depth = self.open.len();
                self.instantiate_one(table);
                self.open.truncate(depth);
            }
        }
    }

    fn instantiate_one(&mut self, table: &mut Table) {
        let is_definition =
            |node: &Node| node.as_text().is_some_and(|path| path.to_lowercase().ends_with(".toml"));
        let join_wires = |table: &mut Table, problems: &Problems| {
            if let Some(wires) = table.get_mut("wire") {
                join_dotted_keys(wires, problems);
            }
        };
        join_wires(table, &self.problems);
        while let Some(file) = table.get("file").filter(|node| is_definition(node)).cloned() {
            table.remove("file");
            if let Some(mut definition) = self.definition(&file) {
                join_wires(&mut definition, &self.problems);
                merge_tables(&mut definition, std::mem::take(table));
                *table = definition;
            }
        }
        if let Some((file, path)) = table
            .get("file")
            .filter(|file| !self.sources.is_embedded(file) && !self.keeps_paths)
            .and_then(|file| Some((file, file.as_text()?)))
        {
            let embedded = self.embed(file, path);
            table.insert("file".into(), embedded);
        }
        self.instantiate_each(table, "module");
    }

    /// The text of the file that `file` names. One that is no text is left empty for now, since
    /// its kind may ask for its bytes.
    fn embed(&mut self, file: &Node, path: &str) -> Node {
        let origin = self.sources.origin(file.span.source).join(path);
        let read = self.sources.read(&origin);
        let is_binary = read.is_err() && self.sources.read_bytes(&origin).is_ok();
        let text = read.as_deref().unwrap_or_default().into();
        let embedded = self.sources.embed(origin, text, file.key_span);
        match read {
            Ok(_) => {}
            Err(cause) if is_binary => {
                self.binary.insert(embedded.span.source, (file.span, cause));
            }
            Err(cause) => _ = self.fail::<()>(file.span, cause),
        }
        embedded
    }

    /// Reads a definition, and leaves it open.
    fn definition(&mut self, file: &Node) -> Option<Table> {
        if self.values > limits::SCENARIO_VALUES {
            return None;
        }
        let from = self.sources.origin(file.span.source).clone();
        let origin = self.enter(&from, file.as_text()?, file.span, "file")?;
        let identity = origin.identity();
        self.open.push((identity.clone(), origin.to_string()));
        if !self.definitions.contains_key(&identity) {
            let text = self.read(&origin, file.span);
            let table = text.and_then(|text| self.parse(origin, text));
            self.definitions.insert(identity.clone(), table);
        }
        let mut table = self.definitions[&identity].clone()?;
        table.remove("format");
        self.values += 1 + table.values().map(count_values).sum::<usize>();
        if self.values > limits::SCENARIO_VALUES {
            return self.fail(
                file.span,
                format!(
                    "the instances of files are past the limit of {} values",
                    limits::SCENARIO_VALUES
                ),
            );
        }
        Some(table)
    }
}
