//! A net of modules that is being written. An arc from another module gets its ports and its wire.

use std::collections::{BTreeMap, BTreeSet};

use faultrig_sim::config::{Data, Node, Table};

/// A module, and a place, a transition or an output of it. With no module, it is an input of the part.
pub(super) type Link = (String, String);

pub(super) fn link(module: &str, name: impl Into<String>) -> Link {
    (module.into(), name.into())
}

/// Its places are those of its own module. Any one of its events will do.
#[derive(Clone, Debug, Default)]
pub(super) struct Transition {
    pub(super) from: Option<String>,
    pub(super) to: Option<String>,
    pub(super) when: Vec<Link>,
    pub(super) unless: Vec<Link>,
    pub(super) on: Vec<Link>,
    /// Each with its name, its probability and its place.
    pub(super) branches: Vec<(String, f64, String)>,
}

#[derive(Debug, Default)]
pub(super) struct Module {
    pub(super) inputs: Table,
    pub(super) outputs: Table,
    pub(super) places: BTreeMap<String, i64>,
    transitions: Table,
}

#[derive(Debug, Default)]
pub(super) struct Target {
    /// The one without a name is the part itself.
    modules: BTreeMap<String, Module>,
    wires: Table,
}

fn node(data: Data) -> Node {
    Node { data, ..Node::default() }
}

pub(super) fn text(text: impl Into<String>) -> Node {
    node(Data::Text(text.into()))
}

pub(super) fn list(texts: impl IntoIterator<Item = String>) -> Node {
    node(Data::List(texts.into_iter().map(text).collect()))
}

/// It leaves out what is empty.
pub(super) fn table<K: Into<String>>(entries: impl IntoIterator<Item = (K, Node)>) -> Node {
    let is_empty = |node: &Node| {
        matches!(&node.data, Data::List(items) if items.is_empty())
            || node.as_table().is_some_and(Table::is_empty)
    };
    node(Data::Table(
        entries
            .into_iter()
            .filter(|(_, node)| !is_empty(node))
            .map(|(key, node)| (key.into(), node))
            .collect(),
    ))
}

impl Target {
    pub(super) fn module(&mut self, name: &str) -> &mut Module {
        self.modules.entry(name.into()).or_default()
    }

    /// Makes it an output of its module, and gives the name by which the part knows it.
    pub(super) fn export(&mut self, (module, name): &Link) -> String {
        if module.is_empty() {
            return name.clone();
        }
        self.module(module).outputs.entry(name.clone()).or_insert_with(|| text(name));
        format!("{module}.{name}")
    }

    fn import(&mut self, module: &str, link: &Link, sort: &str) -> String {
        if link.0 == module {
            return link.1.clone();
        }
        let source = self.export(link);
        let name =
            format!("{}{}", if link.0.is_empty() { "in-" } else { "" }, source.replace('.', "-"));
        self.module(module).inputs.insert(name.clone(), text(sort));
        self.wires.insert(format!("{module}.{name}"), text(source));
        name
    }

    pub(super) fn add(
        &mut self,
        module: &str,
        name: impl Into<String>,
        Transition { from, to, when, unless, on, branches }: Transition,
    ) -> Link {
        let name = name.into();
        for place in from.iter().chain(&to).chain(branches.iter().map(|(.., place)| place)) {
            self.module(module).places.entry(place.clone()).or_insert(0);
        }
        let [when, unless, on] =
            [(when, "condition"), (unless, "condition"), (on, "event")].map(|(links, sort)| {
                links.iter().map(|link| self.import(module, link, sort)).collect::<BTreeSet<_>>()
            });
        let mode = (on.len() > 1).then(|| ("mode", text("any")));
        let branches = branches.into_iter().map(|(name, probability, to)| {
            (name, table([("probability", node(Data::Real(probability))), ("to", list([to]))]))
        });
        let keys = [
            ("from", list(from)),
            ("to", list(to)),
            ("if", list(when)),
            ("unless", list(unless)),
            ("on", list(on)),
            ("branch", table(branches)),
        ];
        self.module(module).transitions.insert(name.clone(), table(keys.into_iter().chain(mode)));
        link(module, name)
    }

    /// The table of the part.
    pub(super) fn finish(mut self) -> Node {
        let keys = |Module { inputs, outputs, places, transitions }| {
            let places =
                table(places.into_iter().map(|(name, tokens)| (name, node(Data::Integer(tokens)))));
            [
                ("inputs", table(inputs)),
                ("outputs", table(outputs)),
                ("places", places),
                ("transition", table(transitions)),
            ]
        };
        let own = keys(self.modules.remove("").unwrap_or_default());
        let modules =
            table(self.modules.into_iter().map(|(name, module)| (name, table(keys(module)))));
        table(own.into_iter().chain([
            ("kind", text("gr-tnces")),
            ("module", modules),
            ("wire", table(self.wires)),
        ]))
    }
}
