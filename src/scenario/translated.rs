//! A scenario written out as one file, with each reconfigurable function block as a net.

use std::path::Path;

use faultrig_controllers::to_gr_tnces;
use faultrig_sim::Entry;
use faultrig_sim::config::{Data, Node, Table};
use toml_edit::{Array, ArrayOfTables, DocumentMut, InlineTable, Item, Value};

use super::document::Reader;
use super::merge::table_at;
use super::source::{Origin, Sources};
use super::{FILE_KEY, KeyPath, Loader};
use crate::error::{Error, Status};

/// Keys that come first, in this order.
const ORDER: [&str; 16] = [
    "format",
    "name",
    "kind",
    "plant",
    "controller",
    "inputs",
    "outputs",
    "places",
    "from",
    "probability",
    "to",
    "on",
    "mode",
    "module",
    "wire",
    "if",
];

/// A table that is no longer than this stays on one line.
const LINE_CHARS: usize = 100;

impl Loader {
    /// The text for a scenario that has been loaded without an error.
    pub(crate) fn translated(&self, path: &Path, path_keys: &[KeyPath]) -> Result<String, Error> {
        let origin = Origin::of(path);
        let mut reader = Reader::keeping_paths();
        let (mut document, _) =
            self.gather(origin.clone(), origin.read().map_err(Error::bad_input)?, &mut reader)?;
        let mut blocks = 0;
        for group in ["plant", "controller"] {
            for (name, part) in table_at(&mut document, group).into_iter().flatten() {
                if part.get("kind").and_then(Node::as_text) == Some("rfb") {
                    *part = to_gr_tnces(Entry::new(part, &reader.problems)).unwrap_or_default();
                    blocks += 1;
                } else if let Data::Table(table) = &mut part.data {
                    for (key, node) in table {
                        let is_asked_for = path_keys.iter().any(|keys| *keys == [group, name, key]);
                        if key == FILE_KEY || is_asked_for {
                            make_absolute(node, &reader.sources);
                        }
                    }
                }
            }
        }
        if reader.problems.has_errors() {
            return Err(Error {
                diagnostics: reader.sources.diagnose(reader.problems.into_sorted()),
                status: Status::BadInput,
            });
        }
        if blocks == 0 {
            return Err(Error::bad_input(format!(
                "`{origin}` has no part of the kind `rfb` to translate"
            )));
        }
        Ok(DocumentMut::from(section(&document, "", 0)).to_string())
    }
}

fn make_absolute(node: &mut Node, sources: &Sources) {
    match &mut node.data {
        Data::Text(path) => {
            *path = sources.origin(node.span.source).join(path).identity().to_string()
        }
        Data::List(items) => items.iter_mut().for_each(|item| make_absolute(item, sources)),
        _ => {}
    }
}

fn ordered(table: &Table) -> Vec<(&String, &Node)> {
    let mut entries: Vec<_> = table.iter().collect();
    entries
        .sort_by_key(|(key, _)| ORDER.iter().position(|first| first == key).unwrap_or(ORDER.len()));
    entries
}

fn inline(node: &Node) -> Value {
    match &node.data {
        Data::Text(text) => text.into(),
        Data::Integer(number) => (*number).into(),
        Data::Real(number) => (*number).into(),
        Data::Bool(truth) => (*truth).into(),
        Data::List(items) => items.iter().map(inline).collect::<Array>().into(),
        Data::Table(table) => ordered(table)
            .into_iter()
            .map(|(key, node)| (key, inline(node)))
            .collect::<InlineTable>()
            .into(),
    }
}

/// `name` is its own key, and `depth` the number of keys that lead to it.
fn section(table: &Table, name: &str, depth: usize) -> toml_edit::Table {
    let item = |key: &str, node: &Node| match &node.data {
        Data::Table(inner)
            if name != "transition"
                && (depth < 2
                    || name == "module"
                    || key == "transition"
                    || inline(node).to_string().len() > LINE_CHARS) =>
        {
            Item::Table(section(inner, key, depth + 1))
        }
        Data::List(items) if key == "stimulus" && depth == 0 => items
            .iter()
            .filter_map(Node::as_table)
            .map(|inner| section(inner, key, 2))
            .collect::<ArrayOfTables>()
            .into(),
        _ => inline(node).into(),
    };
    let mut section: toml_edit::Table =
        ordered(table).into_iter().map(|(key, node)| (key, item(key, node))).collect();
    section.set_implicit(!table.is_empty());
    section
}
