//! A bench file to start from.

use std::collections::{BTreeMap, BTreeSet};

use faultrig_sim::boundary::Target;
use faultrig_sim::ids::ActorId;
use faultrig_sim::model::{Model, Onset};
use faultrig_sim::signal::{Role, SignalId, Type};

use super::fit::Layout;
use super::point::default_codes;
use crate::address::{Address, Table};

/// A bench on which a Modbus TCP client stands in for the parts. It maps the ports in use and
/// those of the `wanted` signals that are ports. `quote` writes a TOML string.
pub fn starting_bench(
    model: &Model,
    parts: &BTreeSet<ActorId>,
    wanted: &[SignalId],
    quote: fn(&str) -> String,
) -> String {
    let networks = model
        .talkers()
        .iter()
        .filter(|(part, _)| parts.contains(part))
        .map(|&(_, network)| network);
    let mut layout = Layout {
        parts: parts.iter().copied().chain(networks).map(|part| (part, 0)).collect(),
        ..Layout::default()
    };
    layout.boundary.real = layout.parts.keys().copied().collect();
    let is_port = |&signal: &SignalId| {
        layout.boundary.is_real(model, signal)
            && matches!(model.signals()[signal].role, Role::Input | Role::Output)
    };
    let scheduled = || {
        model
            .faults()
            .map(|(_, fault)| fault)
            .filter(|fault| !matches!(fault.onset, Onset::Dormant))
    };
    let faulted = scheduled().filter_map(|fault| {
        if let Some(Target::Signal(signal)) = fault.target() { Some(signal) } else { None }
    });
    let mut more: Vec<SignalId> = wanted.iter().copied().chain(faulted).filter(is_port).collect();
    // Mapping an input brings what its wire reads into use.
    loop {
        layout.signals.extend(more.iter().map(|&signal| (signal, 0)));
        more = layout.missing(model).into_keys().collect();
        if more.is_empty() {
            break;
        }
    }

    let list = |names: Vec<&str>| names.into_iter().map(quote).collect::<Vec<_>>().join(", ");
    let mut text = format!(
        "format = 1\ncycle = \"5ms\"\n\n[link.plc]\nkind = \"modbus-tcp\"\nrole = \"server\"\naddress = \"127.0.0.1:5020\"\nreplaces = [{}]\n",
        list(layout.parts.keys().map(|&part| model.actor_name(part)).collect())
    );
    let out_of_reach = scheduled().filter(|fault| matches!(fault.target(), Some(Target::Part(part)) if layout.parts.contains_key(&part)));
    let injected = list(out_of_reach.map(|fault| fault.name.as_str()).collect());
    if !injected.is_empty() {
        text += &format!(
            "# The rig cannot break a real part. If someone else will, remove the next #.\n# injects = [{injected}]\n"
        );
    }
    text + "\n[link.plc.map]\n" + &io_list(model, &layout, quote)
}

fn io_list(model: &Model, layout: &Layout, quote: fn(&str) -> String) -> String {
    let signals = model.signals();
    let mut tables = BTreeMap::<Table, Vec<SignalId>>::new();
    for &id in layout.signals.keys() {
        let is_bit = matches!(signals[id].ty, Type::Bool | Type::Event);
        let tables_by_direction =
            if is_bit { [Table::Discrete, Table::Coil] } else { [Table::Input, Table::Holding] };
        tables
            .entry(tables_by_direction[usize::from(layout.boundary.comes_in(model, id))])
            .or_default()
            .push(id);
    }
    let mut text = String::new();
    for (table, mut ids) in tables {
        ids.sort_by_key(|&id| &signals[id].name);
        text += if table.is_writable() {
            "# The PLC writes these.\n"
        } else {
            "# The PLC reads these.\n"
        };
        let mut number = 0_u16;
        for id in ids {
            let signal = &signals[id];
            let codes: Vec<String> = default_codes(id, signals)
                .map(|(code, symbol)| format!("{} = {code}", quote(signals.symbol_name(symbol))))
                .collect();
            let at = quote(&Address { table, number }.to_string());
            let value = if codes.is_empty() {
                at
            } else {
                format!("{{ at = {at}, symbols = {{ {} }} }}", codes.join(", "))
            };
            let meaning = match signal.ty {
                Type::Event => "event, as a pulse".into(),
                Type::Real => "real, as f32".into(),
                other => other.to_string(),
            };
            text += &format!("{} = {value}  # {meaning}\n", quote(&signal.name));
            number = number.saturating_add(1 + u16::from(signal.ty == Type::Real));
        }
    }
    text
}
