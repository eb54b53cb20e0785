//! The types that an application may use. Each file is read when it is first needed.

use std::cell::OnceCell;
use std::collections::BTreeMap;

use faultrig_sim::Entry;
use faultrig_source::span::Span;
use faultrig_source::xml::{self, Element};

use super::standard;
use crate::st::lexer::Source;
use crate::st::syntax::Name;

const WITHOUT_MEANING: [&str; 5] =
    ["Identification", "VersionInfo", "CompilerInfo", "Service", "Group"];

/// What is left of an entity that was escaped twice. The last must stay the last.
const ENTITIES: [(&str, &str); 8] = [
    ("&lt;", "<"),
    ("&gt;", ">"),
    ("&quot;", "\""),
    ("&apos;", "'"),
    ("&#10;", "\n"),
    ("&#13;", "\r"),
    ("&#9;", "\t"),
    ("&amp;", "&"),
];

/// An element with the file that it is in.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tag<'a> {
    element: &'a Element,
    file: Entry<'a>,
    /// Of a built-in type, which has no file: where it is used.
    used_at: Option<Span>,
}

impl<'a> Tag<'a> {
    pub(super) fn kind(self) -> &'a str {
        &self.element.name
    }

    pub(super) fn is_built_in(self) -> bool {
        self.used_at.is_some()
    }

    pub(super) fn place(self) -> Span {
        self.used_at.unwrap_or_else(|| self.file.span_of(self.element.bytes.clone()))
    }

    pub(super) fn reject<T>(self, message: impl Into<String>) -> Option<T> {
        self.file.problems().error(self.place(), message);
        None
    }

    pub(super) fn all(self) -> impl Iterator<Item = Self> {
        self.element.children.iter().map(move |element| Self { element, ..self })
    }

    /// The elements at the end of a path of kinds. `|` separates alternatives.
    pub(super) fn at(self, path: &[&str]) -> Vec<Self> {
        path.iter().fold(vec![self], |found, kinds| {
            found
                .into_iter()
                .flat_map(Self::all)
                .filter(|child| kinds.split('|').any(|kind| kind == child.kind()))
                .collect()
        })
    }

    pub(super) fn first(self, kinds: &str) -> Option<Self> {
        self.at(&[kinds]).into_iter().next()
    }

    /// A text of this element, at its very place if it stands unescaped within `bytes`.
    fn source(self, text: &str, bytes: std::ops::Range<usize>, quote: &str) -> Source {
        let text = ENTITIES.iter().fold(text.trim().to_owned(), |text, (entity, character)| {
            text.replace(entity, character)
        });
        let within = self
            .file
            .node()
            .as_text()
            .and_then(|file| file.get(bytes.clone()))
            .filter(|_| !self.is_built_in());
        let start = within
            .and_then(|within| within.find(&format!("{quote}{text}")))
            .map(|start| bytes.start + start + quote.len());
        Source {
            place: start.map_or(self.place(), |start| self.file.span_of(start..start + text.len())),
            text,
        }
    }

    /// An attribute, unless it is missing or blank.
    pub(super) fn value(self, attribute: &str) -> Option<Source> {
        let value = self.element.optional(attribute).filter(|value| !value.trim().is_empty())?;
        Some(self.source(value, self.element.bytes.clone(), &format!(" {attribute}=\"")))
    }

    /// The text within it.
    pub(super) fn content(self) -> Source {
        self.source(
            &self.element.text,
            self.element.bytes.end..self.file.node().as_text().map_or(0, str::len),
            "",
        )
    }

    pub(super) fn optional(self, attribute: &str) -> Option<Name> {
        self.value(attribute).map(|Source { text, place }| Name::new(&text, place))
    }

    pub(super) fn required(self, attribute: &str) -> Option<Name> {
        self.optional(attribute)
            .or_else(|| self.reject(format!("this `{}` has no `{attribute}`", self.kind())))
    }

    /// The `Type`, without its package.
    pub(super) fn type_name(self) -> Option<Name> {
        let Name { text, place, .. } = self.required("Type")?;
        Some(Name::new(text.rsplit("::").next().unwrap_or(&text), place))
    }
}

#[derive(Default)]
struct Shelf<'a> {
    name: String,
    files: Vec<Entry<'a>>,
    read: OnceCell<Option<Element>>,
    standard: OnceCell<Option<Element>>,
}

pub(super) struct Library<'a> {
    pub(super) file: Entry<'a>,
    root: Element,
    /// By their names in upper case, each with the extension of its file.
    shelves: BTreeMap<String, Shelf<'a>>,
}

fn parse(file: Entry<'_>) -> Option<Element> {
    xml::parse(file.text()?, &WITHOUT_MEANING)
        .map_err(|(bytes, message)| file.problems().error(file.span_of(bytes), message))
        .ok()
}

impl<'a> Library<'a> {
    /// `types` has the files of types, each with its name.
    pub(super) fn new(file: Entry<'a>, mut types: Vec<(String, Entry<'a>)>) -> Option<Self> {
        types.sort_by(|(one, _), (other, _)| one.cmp(other));
        let mut shelves = BTreeMap::<String, Shelf<'a>>::new();
        let built_in = standard::names().map(|name| (format!("{name}.fbt"), None));
        let given = types.into_iter().map(|(name, file)| (name, Some(file)));
        for (name, files) in built_in.chain(given) {
            let shelf = shelves.entry(name.to_uppercase()).or_default();
            shelf.name = name.rsplit_once('.').map_or(&*name, |(stem, _)| stem).into();
            shelf.files.extend(files);
        }
        Some(Self { file, root: parse(file)?, shelves })
    }

    pub(super) fn root(&self) -> Tag<'_> {
        Tag { element: &self.root, file: self.file, used_at: None }
    }

    pub(super) fn has(&self, key: &str, extension: &str) -> bool {
        self.shelves.contains_key(&format!("{key}.{extension}"))
    }

    /// A type, from a file with this extension in upper case. A built-in block stands in for one
    /// whose file tells nothing of what it does.
    pub(super) fn find(&self, name: &Name, extension: &str) -> Option<Tag<'_>> {
        let problems = self.file.problems();
        let Some(shelf) = self.shelves.get(&format!("{}.{extension}", name.key)) else {
            let known = self
                .shelves
                .iter()
                .filter(|(key, _)| key.ends_with(extension))
                .map(|(_, shelf)| shelf.name.as_str());
            let help = faultrig_source::problem::suggest(&name.text, known)
                .map_or(String::new(), |help| help + " ");
            let help = format!(
                "{help}No folder of `types` has `{}.{}`.",
                name.text,
                extension.to_lowercase()
            );
            problems.error_with_help(
                name.place,
                format!("unknown type `{}`", name.text),
                Some(help.replacen("` No", "`. No", 1)),
            );
            return None;
        };
        if let Some(other) = shelf.files.iter().find(|other| other.text() != shelf.files[0].text())
        {
            problems.error(
                name.place,
                format!(
                    "two different files define the type `{}`; leave one out of `types`",
                    name.text
                ),
            );
            for file in &[shelf.files[0], *other] {
                problems
                    .error(file.span_of(0..0), format!("this is one definition of `{}`", name.text))
            }
            return None;
        }
        let mut own = None;
        if let Some(&file) = shelf.files.first() {
            own = Some(Tag {
                element: shelf.read.get_or_init(|| parse(file)).as_ref()?,
                file,
                used_at: None,
            });
        }
        let standard = || {
            let element = shelf
                .standard
                .get_or_init(|| xml::parse(&standard::definition(&name.key)?, &[]).ok())
                .as_ref()?;
            Some(Tag { element, file: self.file, used_at: Some(name.place) })
        };
        own.filter(|own| extension != "FBT" || own.first("BasicFB|SimpleFB|FBNetwork").is_some())
            .or_else(standard)
            .or(own)
    }
}
