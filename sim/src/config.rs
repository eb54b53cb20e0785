//! The values of a scenario with their spans, and readers that report what is wrong with them.

use std::collections::BTreeMap;
use std::ops::Range;
use std::str::FromStr;

use faultrig_source::problem::Problems;
use faultrig_source::span::Span;

use crate::signal::{SignalId, Signals, Type};
use crate::time::{BadDuration, Duration, DurationRange};

/// A table. Its keys are sorted, so the order of declaration is gone before anything reads it.
pub type Table = BTreeMap<String, Node>;

/// A value as it was written.
#[derive(Clone, Debug, Default)]
pub struct Node {
    /// The value.
    pub data: Data,
    /// Where it stands. For a string without escapes, this is its text without the quotes.
    pub span: Span,
    /// Where its key stands.
    pub key_span: Span,
}

/// The kinds of value.
#[derive(Clone, Debug)]
pub enum Data {
    /// A string.
    Text(String),
    /// A whole number.
    Integer(i64),
    /// A number with decimals.
    Real(f64),
    /// `true` or `false`.
    Bool(bool),
    /// An array.
    List(Vec<Node>),
    /// A table.
    Table(Table),
}

impl Default for Data {
    fn default() -> Self {
        Self::Table(Table::new())
    }
}

impl Node {
    /// The table that this is, if it is one.
    pub fn as_table(&self) -> Option<&Table> {
        if let Data::Table(table) = &self.data { Some(table) } else { None }
    }

    /// The string that this is, if it is one.
    pub fn as_text(&self) -> Option<&str> {
        if let Data::Text(text) = &self.data { Some(text) } else { None }
    }

    /// The value under a key, if this is a table that has it.
    pub fn get(&self, key: &str) -> Option<&Node> {
        self.as_table()?.get(key)
    }
}

/// One value of a scenario file.
///
/// A method that returns `None` has reported why. The scenario will not run, so the caller may
/// carry on with any stand-in.
#[derive(Clone, Copy, Debug)]
pub struct Entry<'a> {
    node: &'a Node,
    problems: &'a Problems,
}

impl<'a> Entry<'a> {
    /// Reports a mistake in this value.
    pub fn reject(self, message: impl Into<String>) {
        self.problems.error(self.node.span, message);
    }

    /// Reports a mistake in some bytes of this string, such as a line of a [file](crate::Setup::file).
    pub fn reject_at(self, bytes: Range<usize>, message: impl Into<String>) {
        self.problems.error(self.span_of(bytes), message);
    }

    fn expected<T>(self, what: &str) -> Option<T> {
        let found = match &self.node.data {
            Data::Text(_) => "a string",
            Data::Integer(_) => "a whole number",
            Data::Real(_) => "a number with decimals",
            Data::Bool(_) => "a boolean",
            Data::List(_) => "a list",
            Data::Table(_) => "a table",
        };
        self.reject(format!("expected {what}, found {found}"));
        None
    }

    /// A string.
    pub fn text(self) -> Option<&'a str> {
        self.node.as_text().or_else(|| self.expected("a string"))
    }

    /// `true` or `false`.
    pub fn boolean(self) -> Option<bool> {
        if let Data::Bool(value) = self.node.data {
            Some(value)
        } else {
            self.expected("true or false")
        }
    }

    /// A whole number from `least` to `most`.
    pub fn integer(self, least: i64, most: i64) -> Option<i64> {
        match self.node.data {
            Data::Integer(value) if (least..=most).contains(&value) => Some(value),
            Data::Integer(value) => {
                self.reject(format!(
                    "expected a whole number from {least} to {most}, found {value}"
                ));
                None
            }
            _ => self.expected("a whole number"),
        }
    }

    /// A number from `least` to `most`.
    pub fn number(self, least: f64, most: f64) -> Option<f64> {
        let value = match self.node.data {
            Data::Integer(value) => value as f64,
            Data::Real(value) => value,
            _ => return self.expected("a number"),
        };
        if !(least..=most).contains(&value) {
            self.reject(format!("expected a number from {least:?} to {most:?}, found {value:?}"));
            return None;
        }
        Some(value)
    }

    /// A single duration.
    pub fn duration(self) -> Option<Duration> {
        self.timed()
    }

    /// A duration or a range of them.
    pub fn range(self) -> Option<DurationRange> {
        self.timed()
    }

    /// A duration or a range of them for something that repeats, and so must take some time.
    pub fn period(self) -> Option<DurationRange> {
        let period = self.range()?;
        if period.min() == Duration::ZERO {
            self.reject("this repeats, so it must be longer than 0s");
            return None;
        }
        Some(period)
    }

    fn timed<T: FromStr<Err = BadDuration>>(self) -> Option<T> {
        let text = match &self.node.data {
            Data::Text(text) => text.clone(),
            Data::Integer(number) => number.to_string(),
            Data::Real(number) => number.to_string(),
            _ => return self.expected("a duration such as \"400ms\""),
        };
        text.parse().map_err(|bad: BadDuration| self.reject(bad.to_string())).ok()
    }

    /// One of several words. `what` names them in the error.
    pub fn one_of<T: Copy>(self, what: &str, options: &[(&str, T)]) -> Option<T> {
        let word = self.text()?;
        let found = options.iter().find(|(name, _)| *name == word);
        if found.is_none() {
            self.unknown(what, word, options.iter().map(|(name, _)| *name));
        }
        found.map(|&(_, value)| value)
    }

    /// The items of a list. Any other value counts as a list of one.
    pub fn items(self) -> Vec<Self> {
        match &self.node.data {
            Data::List(items) => items.iter().map(|node| self.with(node)).collect(),
            _ => vec![self],
        }
    }

    /// The keys and values of a table whose keys are the user's own names, sorted by key.
    pub fn entries(self) -> Vec<(&'a str, Self)> {
        let table = self.node.as_table().or_else(|| self.expected("a table"));
        table.into_iter().flatten().map(|(key, node)| (key.as_str(), self.with(node))).collect()
    }

    /// A table whose keys are fixed.
    pub fn fields(self) -> Fields<'a> {
        let is_table = self.node.as_table().or_else(|| self.expected("a table")).is_some();
        Fields { entry: self, asked: Vec::new(), is_checked: is_table }
    }
}

#[doc(hidden)]
impl<'a> Entry<'a> {
    pub fn new(node: &'a Node, problems: &'a Problems) -> Self {
        Self { node, problems }
    }

    pub fn with(self, node: &'a Node) -> Self {
        Self { node, ..self }
    }

    pub fn node(self) -> &'a Node {
        self.node
    }

    pub fn problems(self) -> &'a Problems {
        self.problems
    }

    /// Reports a mistake in the key of this value.
    pub fn reject_key(self, message: impl Into<String>) {
        self.problems.error(self.node.key_span, message);
    }

    /// Reports that this value is none of the known names.
    pub fn unknown<'k>(self, what: &str, name: &str, known: impl IntoIterator<Item = &'k str>) {
        self.problems.unknown(self.node.span, what, name, known);
    }

    /// The span of some bytes of this string, or of all of it when escapes hide where they are.
    pub fn span_of(self, bytes: Range<usize>) -> Span {
        let Span { source, start, end } = self.node.span;
        match self.node.as_text() {
            Some(text) if text.len() == (end - start) as usize => {
                Span { source, start: start + bytes.start as u32, end: start + bytes.end as u32 }
            }
            _ => self.node.span,
        }
    }
}

/// A table with fixed keys. When it is dropped, it reports each key that nobody asked for.
#[derive(Debug)]
pub struct Fields<'a> {
    entry: Entry<'a>,
    asked: Vec<&'static str>,
    is_checked: bool,
}

impl<'a> Fields<'a> {
    /// The value under a key that may be left out.
    pub fn optional(&mut self, key: &'static str) -> Option<Entry<'a>> {
        if !self.asked.contains(&key) {
            self.asked.push(key);
        }
        self.entry.node.get(key).map(|node| self.entry.with(node))
    }

    /// The value under a key that must be there.
    pub fn required(&mut self, key: &'static str) -> Option<Entry<'a>> {
        let found = self.optional(key);
        if found.is_none() && self.is_checked {
            self.entry.reject_key(format!("the key `{key}` is missing"));
        }
        found
    }

    /// The keys and values of the table under a key; none when the key is left out.
    pub fn entries(&mut self, key: &'static str) -> Vec<(&'a str, Entry<'a>)> {
        self.optional(key).map(Entry::entries).unwrap_or_default()
    }

    /// The items of the list under a key; none when the key is left out.
    pub fn items(&mut self, key: &'static str) -> Vec<Entry<'a>> {
        self.optional(key).map(Entry::items).unwrap_or_default()
    }

    /// The table as a whole.
    #[doc(hidden)]
    pub fn entry(&self) -> Entry<'a> {
        self.entry
    }

    pub(crate) fn asked(&self) -> &[&'static str] {
        &self.asked
    }

    /// Stops checking keys, after a mistake that hides which ones are valid.
    #[doc(hidden)]
    pub fn abandon(&mut self) {
        self.is_checked = false;
    }
}

impl Drop for Fields<'_> {
    fn drop(&mut self) {
        let table = self.entry.node.as_table().filter(|_| self.is_checked);
        for (key, node) in table.into_iter().flatten() {
            if !self.asked.contains(&key.as_str()) {
                self.entry.problems.unknown(node.key_span, "key", key, self.asked.iter().copied());
            }
        }
    }
}

impl Signals {
    /// Reads a constant for a signal.
    pub fn constant(&self, id: SignalId, entry: Entry<'_>) -> Option<i64> {
        match (self[id].ty, &entry.node().data) {
            (Type::Bool | Type::Count | Type::Event, &Data::Bool(value)) => Some(value.into()),
            (Type::Integer, Data::Integer(_)) => entry.integer(i64::MIN, i64::MAX),
            (Type::Count, Data::Integer(_)) => entry.integer(0, u32::MAX.into()),
            (Type::Real, Data::Integer(_) | Data::Real(_)) => {
                entry.number(f64::MIN, f64::MAX).map(|value| value.to_bits() as i64)
            }
            (Type::Symbol, Data::Text(name)) => {
                self.resolve_symbol(id, name, entry.node().span, entry.problems())
            }
            (ty, _) => {
                let wanted = match ty {
                    Type::Bool | Type::Event => "true or false",
                    Type::Integer | Type::Count => "a whole number",
                    Type::Real => "a number",
                    Type::Symbol => "a name in quotes",
                };
                entry.reject(format!(
                    "type mismatch: `{}` is {}, so this must be {wanted}",
                    self[id].name,
                    ty.a()
                ));
                None
            }
        }
    }
}
