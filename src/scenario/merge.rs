//! How one layer of a scenario goes over another.

use std::collections::btree_map::Entry;

use faultrig_sim::config::{Data, Node, Table};

/// Merges table by table. Any other value of `over` replaces that of `base`.
pub(super) fn merge_tables(base: &mut Table, over: Table) {
    for (key, node) in over {
        match base.entry(key) {
            Entry::Vacant(slot) => drop(slot.insert(node)),
            Entry::Occupied(mut slot) => match (&mut slot.get_mut().data, node) {
                (Data::Table(base), Node { data: Data::Table(over), .. }) => {
                    merge_tables(base, over)
                }
                (_, node) => drop(slot.insert(node)),
            },
        }
    }
}

/// Merges whole scenarios, in which stimuli add up, a fault has one way to start, and the choices
/// of two runs do not mix.
pub(super) fn merge_scenarios(base: &mut Table, mut over: Table) {
    if over.contains_key("replay") {
        base.remove("replay");
    }
    if let Some(earlier) = base.remove("stimulus") {
        let items = |node: Node| if let Data::List(items) = node.data { items } else { vec![node] };
        let all =
            items(earlier).into_iter().chain(over.remove("stimulus").into_iter().flat_map(items));
        over.insert("stimulus".into(), Node { data: Data::List(all.collect()), ..Node::default() });
    }
    for (name, fault) in over.get("fault").and_then(Node::as_table).into_iter().flatten() {
        let Some(earlier) = table_at(base, "fault").and_then(|faults| table_at(faults, name))
        else {
            continue;
        };
        if fault.get("at").is_some() {
            earlier.retain(|key, _| key != "when" && key != "after");
        } else if fault.get("when").is_some() {
            earlier.remove("at");
        }
    }
    merge_tables(base, over);
}

/// The table under a key.
pub(super) fn table_at<'a>(table: &'a mut Table, key: &str) -> Option<&'a mut Table> {
    if let Data::Table(inner) = &mut table.get_mut(key)?.data { Some(inner) } else { None }
}
