//! From the text of a TOML file to values with spans.

use std::ops::Range;

use faultrig_sim::config::{Data, Node, Table};
use faultrig_source::problem::Problems;
use faultrig_source::span::Span;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

/// The table that a text is, unless it is no TOML.
pub(super) fn parse(text: &str, source: u32, problems: &Problems) -> Option<Table> {
    let parser = Parser { text, source, problems };
    let (table, errors) = DeTable::parse_recoverable(text);
    // One slip often confuses the parser for the rest of its line.
    let mut lines = std::collections::BTreeSet::new();
    for error in errors.iter().take(100) {
        let bytes = error.span().unwrap_or_default();
        if lines.insert(text[..text.floor_char_boundary(bytes.start)].matches('\n').count()) {
            let message = match error.message() {
                "duplicate key" => format!(
                    "`{}` is given twice; a key can have one value, and an input one source",
                    text[bytes.clone()].trim_matches('"')
                ),
                other => format!("bad TOML: {other}"),
            };
            problems.error(parser.span(bytes), message);
        }
    }
    errors.is_empty().then(|| parser.table(table.into_inner()))
}

struct Parser<'a> {
    text: &'a str,
    source: u32,
    problems: &'a Problems,
}

impl Parser<'_> {
    fn span(&self, bytes: Range<usize>) -> Span {
        Span { source: self.source, start: bytes.start as u32, end: bytes.end as u32 }
    }

    fn table(&self, table: DeTable<'_>) -> Table {
        let entry = |(key, value): (Spanned<std::borrow::Cow<'_, str>>, _)| {
            let node = Node { key_span: self.span(key.span()), ..self.node(value) };
            (key.into_inner().into_owned(), node)
        };
        table.into_iter().map(entry).collect()
    }

    fn node(&self, value: Spanned<DeValue<'_>>) -> Node {
        let mut bytes = value.span();
        let whole = self.span(value.span());
        let unreadable = |message: &str| {
            self.problems.error(whole, message);
            Data::Integer(0)
        };
        let data = match value.into_inner() {
            DeValue::String(text) => {
                let written = &self.text[bytes.clone()];
                let quotes =
                    if written.starts_with("\"\"\"") || written.starts_with("'''") { 3 } else { 1 };
                if written[..written.len() - quotes].ends_with(&*text) && !text.is_empty() {
                    bytes = bytes.end - quotes - text.len()..bytes.end - quotes;
                }
                Data::Text(text.into_owned())
            }
            DeValue::Integer(digits) => i64::from_str_radix(digits.as_str(), digits.radix())
                .map_or_else(|_| unreadable("this number is too large"), Data::Integer),
            DeValue::Float(digits) => {
                digits.as_str().parse().map_or_else(|_| unreadable("this is no number"), Data::Real)
            }
            DeValue::Boolean(value) => Data::Bool(value),
            DeValue::Datetime(_) => unreadable(
                "a date or a time of day means nothing here; write a duration such as \"90s\"",
            ),
            DeValue::Array(items) => {
                Data::List(items.into_iter().map(|item| self.node(item)).collect())
            }
            DeValue::Table(table) => Data::Table(self.table(table)),
        };
        Node { data, span: self.span(bytes.clone()), key_span: self.span(bytes) }
    }
}

/// Turns `a.b = x`, which TOML reads as a table in a table, into `"a.b" = x`.
pub(super) fn join_dotted_keys(node: &mut Node, problems: &Problems) {
    fn insert(flat: &mut Table, name: String, node: Node, problems: &Problems) {
        match node.data {
            Data::Table(inner) if !inner.is_empty() => inner
                .into_iter()
                .for_each(|(key, node)| insert(flat, format!("{name}.{key}"), node, problems)),
            _ if flat.contains_key(&name) => {
                problems.error(node.key_span, format!("`{name}` has two sources"))
            }
            _ => drop(flat.insert(name, node)),
        }
    }
    if let Data::Table(table) = &mut node.data {
        for (name, node) in std::mem::take(table) {
            insert(table, name, node, problems);
        }
    }
}
