//! Drawings for Graphviz. Nodes go by numbers, so a user's text stands only in labels.

use std::collections::{BTreeMap, BTreeSet};

use faultrig_sim::model::Model;
use faultrig_sim::model::shape::NetShape;
use faultrig_sim::signal::{SignalId, Type};

use super::short_name;
use crate::space::StateGraph;

/// Lines of text as a string in which Graphviz finds no escape and no entity.
fn quoted<T: AsRef<str>>(lines: impl IntoIterator<Item = T>) -> String {
    let escaped = |line: T| {
        line.as_ref()
            .replace('\\', "\\\\")
            .replace('"', "\\\"")
            .replace('&', "&amp;")
            .replace(char::is_control, " ")
    };
    format!("\"{}\"", lines.into_iter().map(escaped).collect::<Vec<_>>().join("\\n"))
}

fn digraph(title: &str, lines: Vec<String>) -> String {
    format!("digraph {{\n  label={};\n  labelloc=t;\n  {}\n}}", quoted([title]), lines.join("\n  "))
}

/// The parts, with the wires and links between them.
pub fn wiring_to_dot(model: &Model, title: &str) -> String {
    let mut lines = vec!["rankdir=LR;".to_owned(), "node [shape=box];".into()];
    lines.extend(
        model.parts().map(|(part, name)| format!("n{} [label={}];", part.index(), quoted([name]))),
    );
    let mut wires = BTreeMap::<_, BTreeSet<String>>::new();
    for (input, sources) in model.wiring() {
        for source in sources {
            if let Some(ends) = model.owner(source).zip(model.owner(input)) {
                wires.entry(ends).or_default().insert(format!(
                    "{} \u{2192} {}",
                    short_name(model, source),
                    short_name(model, input)
                ));
            }
        }
    }
    lines.extend(wires.iter().map(|((from, to), names)| {
        format!("n{} -> n{} [label={}, fontsize=9];", from.index(), to.index(), quoted(names))
    }));
    lines.extend(model.talkers().iter().map(|(part, link)| {
        format!("n{} -> n{} [dir=both, style=dashed];", part.index(), link.index())
    }));
    digraph(title, lines)
}

/// Each net in a frame. Condition arcs end in a dot, inhibitor arcs in a ring; event arcs are dashed.
pub fn nets_to_dot(model: &Model, title: &str) -> String {
    let mut lines = Vec::new();
    for (part, net) in model.nets() {
        lines.push(format!("subgraph cluster{} {{", part.index()));
        lines.push(format!("  label={};", quoted([model.actor_name(part)])));
        lines.extend(net_lines(model, net).into_iter().map(|line| format!("  {line}")));
        lines.push("}".into());
    }
    digraph(title, lines)
}

fn net_lines(model: &Model, net: &NetShape) -> Vec<String> {
    let mut lines = Vec::new();
    let mut drawn = BTreeSet::new();
    let mut sources = BTreeSet::new();
    let node = |id: SignalId, shape: &str, note: Option<String>| {
        format!(
            "s{} [shape={shape}, label={}];",
            id.index(),
            quoted(std::iter::once(short_name(model, id).to_owned()).chain(note))
        )
    };
    for &(place, tokens) in &net.places {
        drawn.insert(place);
        lines.push(node(place, "ellipse", (tokens > 0).then(|| format!("\u{25cf} {tokens}"))));
    }
    for transition in &net.transitions {
        let own = transition.signal;
        drawn.insert(own);
        lines.push(node(own, "box", transition.after.map(|after| format!("after {after}"))));
        let mut arc = |from: SignalId, to: SignalId, weight: u32, style: &str| {
            sources.insert(from);
            let weight = if weight > 1 { weight.to_string() } else { String::new() };
            lines.push(format!(
                "s{} -> s{} [label=\"{weight}\"{style}];",
                from.index(),
                to.index()
            ));
        };
        for &(place, weight) in &transition.takes {
            arc(net.places[place].0, own, weight, "");
        }
        for &(place, weight) in &transition.gives {
            arc(own, net.places[place].0, weight, "");
        }
        for &cause in &transition.causes {
            arc(cause, own, 1, ", style=dashed");
        }
        for guard in &transition.guards {
            let style = if guard.inhibits { ", arrowhead=odot" } else { ", arrowhead=dot" };
            for &source in &guard.sources {
                arc(source, own, guard.weight, style);
            }
        }
    }
    lines.extend(sources.difference(&drawn).map(|&input| node(input, "plaintext", None)));
    lines
}

/// The state classes, each with the signals in which it differs from some other.
pub fn states_to_dot(model: &Model, title: &str, graph: &StateGraph) -> String {
    let signals = model.signals();
    let is_common = |value: &(SignalId, i64)| {
        graph.states.len() > 1 && graph.states.iter().all(|state| state.contains(value))
    };
    let mut lines = vec!["node [shape=box, style=rounded];".to_owned()];
    for (index, state) in graph.states.iter().enumerate() {
        let shown = state.iter().filter(|value| !is_common(value)).map(|&(id, value)| {
            match (signals[id].ty, value) {
                (Type::Bool | Type::Count, 1) => signals[id].name.clone(),
                _ => format!("{} = {}", signals[id].name, signals.value(id, value)),
            }
        });
        let frame = if graph.initial.contains(&index) { ", peripheries=2" } else { "" };
        lines.push(format!("c{index} [label={}{frame}];", quoted(shown)));
    }
    lines.extend(
        graph
            .steps
            .iter()
            .map(|(from, to, names)| format!("c{from} -> c{to} [label={}];", quoted(names))),
    );
    digraph(title, lines)
}
