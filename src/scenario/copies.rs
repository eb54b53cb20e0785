//! `each`: one table that stands for several alike.

use faultrig_sim::config::{Data, Node, Table};
use faultrig_sim::{Entry, limits};
use faultrig_source::problem::Problems;

use super::merge::merge_tables;

const NUMBER: &str = "{i}";

pub(super) fn count_values(node: &Node) -> usize {
    1 + match &node.data {
        Data::List(items) => items.iter().map(count_values).sum(),
        Data::Table(table) => table.values().map(count_values).sum(),
        _ => 0,
    }
}

/// Writes out each table that has `each` and either `{i}` in its name or no name at all.
pub(super) struct Copier<'a> {
    pub(super) problems: &'a Problems,
    /// Those made so far.
    pub(super) values: &'a mut usize,
}

impl Copier<'_> {
    pub(super) fn expand(&mut self, table: &mut Table) {
        let is_pattern =
            |name: &String, node: &mut Node| name.contains(NUMBER) && node.get("each").is_some();
        let mut all = Table::new();
        for (name, pattern) in table.extract_if(.., is_pattern).collect::<Vec<_>>() {
            let copies = self
                .copies(pattern)
                .into_iter()
                .map(|(number, copy)| (name.replace(NUMBER, &number), copy));
            merge_tables(&mut all, copies.collect());
        }
        // One that is written out goes over its copy.
        if !all.is_empty() {
            merge_tables(&mut all, std::mem::take(table));
            *table = all;
        }
        for node in table.values_mut() {
            match &mut node.data {
                Data::Table(inner) => self.expand(inner),
                Data::List(items) if items.iter().any(|item| item.get("each").is_some()) => {
                    let copies = |item: Node| {
                        if item.get("each").is_some() {
                            self.copies(item).into_iter().map(|(_, copy)| copy).collect()
                        } else {
                            vec![item]
                        }
                    };
                    *items = std::mem::take(items).into_iter().flat_map(copies).collect();
                }
                _ => {}
            }
        }
    }

    fn copies(&mut self, mut pattern: Node) -> Vec<(String, Node)> {
        let Data::Table(table) = &mut pattern.data else { return Vec::new() };
        let each = table.remove("each").unwrap_or_default();
        let entry = Entry::new(&each, self.problems);
        let ends: Option<Vec<i64>> =
            entry.items().into_iter().map(|end| end.integer(0, u32::MAX.into())).collect();
        let numbers = match ends.as_deref() {
            None => return Vec::new(),
            Some(&[last]) => 1..=last,
            Some(&[first, last]) => first..=last,
            Some(_) => {
                entry.reject("expected how many, or the first and the last number: `each = 5` or `each = [2, 5]`");
                return Vec::new();
            }
        };
        *self.values = self
            .values
            .saturating_add(numbers.size_hint().0.saturating_mul(count_values(&pattern)));
        if *self.values > limits::SCENARIO_VALUES {
            entry.reject(format!(
                "these copies are past the limit of {} values",
                limits::SCENARIO_VALUES
            ));
            return Vec::new();
        }
        numbers
            .map(|number| number.to_string())
            .map(|number| (number.clone(), numbered(&pattern, &number)))
            .collect()
    }
}

fn numbered(node: &Node, number: &str) -> Node {
    let data = match &node.data {
        Data::Text(text) => Data::Text(text.replace(NUMBER, number)),
        Data::List(items) => Data::List(items.iter().map(|item| numbered(item, number)).collect()),
        Data::Table(table) => Data::Table(
            table
                .iter()
                .map(|(key, node)| (key.replace(NUMBER, number), numbered(node, number)))
                .collect(),
        ),
        other => other.clone(),
    };
    Node { data, ..*node }
}
