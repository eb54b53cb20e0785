//! The files that kinds of part ask for while a scenario is checked.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use faultrig_sim::build::Files;
use faultrig_sim::config::{Data, Node};
use faultrig_sim::{Entry, limits};
use faultrig_source::span::Span;
use typed_arena::Arena;

use super::source::{Origin, Sources};
use super::walk::walk;

/// The keys that lead from the top of a scenario to a value.
pub(crate) type KeyPath = Vec<String>;

#[derive(Default)]
pub(super) struct KindFiles {
    pub(super) sources: RefCell<Sources>,
    /// Each `file` that is no text, by the source that stands in for it, with the mistake that this
    /// is unless its kind asks for its bytes.
    pub(super) binary: RefCell<BTreeMap<u32, (Span, String)>>,
    texts: Arena<Node>,
    /// The values that have been taken as paths.
    paths: RefCell<BTreeSet<Span>>,
}

impl KindFiles {
    pub(super) fn new(sources: Sources, binary: BTreeMap<u32, (Span, String)>) -> Self {
        Self { sources: sources.into(), binary: binary.into(), ..Self::default() }
    }

    /// The file that a value is all of, if it is not a path.
    fn embedded(&self, entry: Entry<'_>) -> Option<Origin> {
        let sources = self.sources.borrow();
        let node = entry.node();
        sources.is_embedded(node).then(|| sources.origin(node.span.source).clone())
    }

    fn resolve(&self, path: Entry<'_>) -> Option<Origin> {
        let span = path.node().span;
        self.paths.borrow_mut().insert(span);
        Some(self.sources.borrow().origin(span.source).join(path.text()?))
    }

    fn read(&self, origin: Origin, named_by: Entry<'_>) -> Option<&Node> {
        let mut sources = self.sources.borrow_mut();
        let text = sources.read(&origin).map_err(|cause| named_by.reject(cause)).ok()?;
        Some(self.texts.alloc(sources.embed(origin, text, named_by.node().key_span)))
    }

    /// Where in a scenario the paths are that kinds have asked for.
    pub(super) fn path_keys(&self, root: &Node) -> Vec<KeyPath> {
        let paths = self.paths.borrow();
        let mut found = Vec::new();
        if !paths.is_empty() {
            find_keys(root, &paths, &mut Vec::new(), &mut found);
        }
        found.dedup();
        found
    }
}

fn find_keys(node: &Node, spans: &BTreeSet<Span>, keys: &mut KeyPath, found: &mut Vec<KeyPath>) {
    match &node.data {
        Data::Text(_) if spans.contains(&node.span) => found.push(keys.clone()),
        Data::List(items) => {
            for item in items {
                find_keys(item, spans, keys, found);
            }
        }
        Data::Table(table) => {
            for (key, inner) in table {
                keys.push(key.clone());
                find_keys(inner, spans, keys, found);
                keys.pop();
            }
        }
        _ => {}
    }
}

impl Files for KindFiles {
    fn text(&self, path: Entry<'_>) -> Option<&Node> {
        if self.embedded(path).is_some() {
            return Some(self.texts.alloc(path.node().clone()));
        }
        self.read(self.resolve(path)?, path)
    }

    fn bytes(&self, path: Entry<'_>) -> Option<Vec<u8>> {
        let origin = self.embedded(path).or_else(|| self.resolve(path))?;
        self.binary.borrow_mut().remove(&path.node().span.source);
        let read = self.sources.borrow_mut().read_bytes(&origin);
        read.map_err(|cause| path.reject(cause)).ok()
    }

    fn texts_in(&self, folder: Entry<'_>, extensions: &[&str]) -> Option<Vec<(String, &Node)>> {
        let beside = self.embedded(folder).map(|file| file.join(""));
        let Origin::File(path) = beside.or_else(|| self.resolve(folder))? else {
            return Some(Vec::new());
        };
        let paths =
            files_under(&path, extensions).map_err(|cause| folder.reject_key(cause)).ok()?;
        let read = |path: PathBuf| {
            let name = path.file_name().unwrap_or_default().to_string_lossy().into();
            Some((name, self.read(Origin::File(path), folder)?))
        };
        paths.into_iter().map(read).collect()
    }
}

/// The files with these extensions under a folder, sorted, or what keeps them from being listed.
fn files_under(folder: &Path, extensions: &[&str]) -> Result<Vec<PathBuf>, String> {
    let root = if folder.as_os_str().is_empty() { Path::new(".") } else { folder };
    let mut files = Vec::new();
    for (seen, entry) in walk(root).enumerate() {
        if seen == limits::TYPE_SEARCH {
            return Err(format!(
                "`{}` is past the limit of {seen} files and folders to look through; name smaller folders",
                root.display()
            ));
        }
        let entry =
            entry.map_err(|cause| format!("cannot look in `{}`: {cause}", root.display()))?;
        let is_wanted = entry.path().extension().is_some_and(|own| {
            extensions.iter().any(|extension| own.eq_ignore_ascii_case(extension))
        });
        if is_wanted && entry.file_type().is_file() {
            files.push(entry.path().strip_prefix(".").unwrap_or(entry.path()).into());
        }
    }
    Ok(files)
}
