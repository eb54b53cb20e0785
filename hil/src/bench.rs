//! The bench file: which parts are real today, and where their signals are.

mod fit;
pub(crate) mod link;
pub(crate) mod point;
mod starter;

use std::collections::BTreeMap;
use std::time::Duration;

use faultrig_sim::boundary::Boundary;
use faultrig_sim::model::Model;
use faultrig_sim::signal::Role;
use faultrig_sim::{Entry, Fields};

use self::fit::Layout;
use self::link::{Kind, Link, Transport, Writing, duration, interval};
use self::point::{Defaults, Point};
pub use self::starter::starting_bench;
use crate::address::{Address, Table};

/// A checked bench.
#[derive(Clone, Debug)]
pub struct Bench {
    /// Where the simulation ends.
    pub boundary: Boundary,
    pub(crate) cycle: Duration,
    /// How long the outputs stay as they are after a run that ended as planned.
    pub(crate) linger: Duration,
    pub(crate) links: Vec<Link>,
}

impl Bench {
    /// Reads the links of a bench for a model. It may be used only if no error was reported.
    pub fn read(root: &mut Fields<'_>, model: &Model) -> Self {
        let cycle = interval(root, "cycle", Duration::from_millis(5));
        let linger = duration(root, "linger", 0);
        let entries = root.required("link").map(Entry::entries).unwrap_or_default();
        if let Some(empty) = root.optional("link").filter(|_| entries.is_empty()) {
            empty.reject_key("a bench needs at least one link");
        }
        let mut tables: Vec<Fields<'_>> = entries.iter().map(|(_, entry)| entry.fields()).collect();
        // The direction of a signal depends on what all the links replace.
        let mut layout = Layout::default();
        let replaces: Vec<Entry<'_>> = tables
            .iter_mut()
            .enumerate()
            .map(|(index, fields)| read_replaced(fields, index, model, &mut layout))
            .collect();
        let read =
            entries.iter().zip(&mut tables).enumerate().map(|(index, ((name, _), fields))| {
                let link = read_link(name, fields, index, cycle, model, &mut layout);
                if link.is_none() {
                    fields.abandon();
                }
                link
            });
        let links: Option<Vec<Link>> = read.collect::<Vec<_>>().into_iter().collect();
        if links.is_some() {
            layout.check(model, &replaces);
        }
        Self { boundary: layout.boundary, cycle, linger, links: links.unwrap_or_default() }
    }

    /// The names of the links.
    pub fn link_names(&self) -> impl Iterator<Item = &str> {
        self.links.iter().map(|link| link.name.as_str())
    }
}

/// Reads `replaces` and `injects`, and gives the place for errors about the link as a whole.
fn read_replaced<'a>(
    fields: &mut Fields<'a>,
    index: usize,
    model: &Model,
    layout: &mut Layout,
) -> Entry<'a> {
    let parts: Vec<_> = model.parts().map(|(part, name)| (name, part)).collect();
    for (entry, part) in fields
        .items("replaces")
        .into_iter()
        .filter_map(|entry| Some((entry, entry.one_of("part", &parts)?)))
    {
        layout.boundary.real.insert(part);
        if layout.parts.insert(part, index).is_some() {
            entry.reject(format!("`{}` is replaced twice", model.actor_name(part)));
        }
    }
    let faults: Vec<_> =
        model.faults().map(|(actor, fault)| (fault.name.as_str(), actor)).collect();
    layout.boundary.injected.extend(
        fields.items("injects").into_iter().filter_map(|entry| entry.one_of("fault", &faults)),
    );
    fields.optional("replaces").unwrap_or(fields.entry())
}

fn read_link(
    name: &str,
    fields: &mut Fields<'_>,
    index: usize,
    cycle: Duration,
    model: &Model,
    layout: &mut Layout,
) -> Option<Link> {
    let (kind, transport) = Transport::read(fields, cycle)?;
    let defaults = Defaults {
        remote_io: fields
            .optional("remote_io")
            .and_then(|first| first.integer(0, 8_191))
            .unwrap_or(0) as u16,
        holds: fields.optional("hold").and_then(Entry::boolean).unwrap_or(false),
    };
    let entries = fields.entries("map");
    if entries.is_empty() {
        fields.entry().reject_key("this link has nothing in its `map`");
    }
    let mut points = Vec::new();
    let mut taken = BTreeMap::new();
    for (key, entry) in entries {
        let Some(signal) = model.signals().resolve(key, entry.node().key_span, entry.problems())
        else {
            continue;
        };
        if model.owner(signal).is_none() || model.signals()[signal].role == Role::Probe {
            entry.reject_key(format!("`{key}` is no signal of a part"));
        }
        layout.boundary.mapped.insert(signal);
        if layout.signals.insert(signal, index).is_some() {
            entry.reject_key(format!("`{}` is mapped twice", model.signals()[signal].name));
        }
        let Some(point) = Point::read(
            signal,
            layout.boundary.comes_in(model, signal),
            entry,
            model.signals(),
            defaults,
        ) else {
            continue;
        };
        misfit(&point, kind, &transport).inspect(|cause| {
            entry.reject(format!("`{}` cannot be at {}: {cause}", point.name, point.address))
        });
        let writes_singly = transport.client().is_some_and(|it| it.writing == Writing::Single);
        if writes_singly && !point.comes_in && point.span() > 1 {
            let message = format!(
                "`{}` takes two registers, which `write = \"single\"` writes one after the other, so for a moment the peer has a value that never was",
                point.name
            );
            entry.problems().warn(entry.node().key_span, message);
        }
        for address in (0..point.span())
            .map(|offset| Address { number: point.address.number + offset, ..point.address })
        {
            if let Some(other) = taken.insert(address, point.name.clone()) {
                entry.reject(format!("`{}` overlaps `{other}` at {address}", point.name));
            }
        }
        points.push(point);
    }
    points.sort_by_key(|point| point.address);
    Some(Link {
        name: name.into(),
        transport,
        deadline: interval(fields, "deadline", Duration::from_secs(5)),
        pulse: duration(fields, "pulse", 50),
        blind: fields.optional("blind").map(|_| interval(fields, "blind", Link::SERVER_BLIND)),
        points: points.into(),
    })
}

/// Why the link cannot carry the point, if that is so.
fn misfit(point: &Point, kind: Kind, transport: &Transport) -> Option<&'static str> {
    let table = point.address.table;
    match transport {
        _ if kind == Kind::Line && table != Table::Channel => {
            Some("a serial line has only channels")
        }
        _ if kind.is_modbus() && table == Table::Channel => Some("Modbus has no channels"),
        Transport::RtuClient(_, client) if client.unit == 0 && point.comes_in => {
            Some("unit 0 is a broadcast, to which nothing replies")
        }
        _ if table.is_writable() => None,
        _ if transport.server().is_some() => point.comes_in.then_some(
            "the peer drives it, and cannot write that table; use a coil or a holding register",
        ),
        _ => (!point.comes_in).then_some(
            "the rig drives it, and cannot write that table; use a coil or a holding register",
        ),
    }
}
