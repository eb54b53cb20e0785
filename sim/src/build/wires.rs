//! The `[wire]` table.

use std::collections::{BTreeMap, VecDeque};

use faultrig_source::problem::quoted;

use super::{Builder, Compile};
use crate::config::{Data, Entry};
use crate::expr::Expr;
use crate::model::{Model, Wire};
use crate::signal::{SignalId, Type};

/// Each wired input with its entry.
pub(super) type Wired<'a> = BTreeMap<SignalId, Entry<'a>>;

impl Model {
    /// Tells each signal which wires read it.
    pub(crate) fn route_wires(&mut self) {
        for route in &mut self.routes {
            route.copies.clear();
            route.wires.clear();
        }
        for (index, Wire { target, source }) in (0..).zip(&self.wires) {
            match *source {
                // A copy of a copy is computed instead, so that a long chain needs no deep stack.
                Expr::Signal(from) | Expr::Occurred(from)
                    if self.routes[from.index()].reader.is_none()
                        && self.routes[from.index()].is_event
                            == self.routes[target.index()].is_event =>
                {
                    self.routes[from.index()].copies.push(*target);
                }
                _ => source
                    .signals()
                    .iter()
                    .for_each(|from| self.routes[from.index()].wires.push(index)),
            }
        }
    }
}

impl<'a> Builder<'a> {
    pub(super) fn add_wires(
        &mut self,
        entries: Vec<(&'a str, Entry<'a>)>,
        compile: Compile,
    ) -> Wired<'a> {
        let mut wired = Wired::new();
        let mut wires = Vec::new();
        for (target, source) in std::mem::take(&mut self.observations) {
            let Some(source) = self.model.signals.find(&source) else { continue };
            self.model.signals[target].domain = self.model.signals[source].domain.clone();
            wires.push(Wire { target, source: Expr::Signal(source) });
        }
        for (name, entry) in entries {
            let Some(target) = self.resolve_input(name, entry.node().key_span) else { continue };
            if wired.insert(target, entry).is_some() {
                entry.reject_key(format!("`{name}` has two sources"));
                continue;
            }
            let source = match entry.node().data {
                Data::Text(_) => self.steering(entry, Some(target), compile),
                Data::List(_) => {
                    entry.reject(format!(
                        "`{name}` can have only one source; join several with `or`"
                    ));
                    None
                }
                _ if self.model.signals[target].ty == Type::Event => entry.text().and(None),
                _ => self.model.signals.constant(target, entry).map(Expr::Constant),
            };
            wires.extend(source.map(|source| Wire { target, source }));
        }
        self.model.wires = self.in_flow_order(wires, &wired);
        self.model.route_wires();
        wired
    }

    /// Sorts wires so that each comes after those that drive what it reads, and reports a loop.
    fn in_flow_order(&self, wires: Vec<Wire>, wired: &Wired<'_>) -> Vec<Wire> {
        let driver: BTreeMap<SignalId, usize> =
            wires.iter().enumerate().map(|(index, wire)| (wire.target, index)).collect();
        let upstream: Vec<Vec<usize>> = wires
            .iter()
            .map(|wire| {
                wire.source.signals().iter().filter_map(|id| driver.get(id).copied()).collect()
            })
            .collect();
        let mut downstream = vec![Vec::new(); wires.len()];
        for (index, sources) in upstream.iter().enumerate() {
            for &source in sources {
                downstream[source].push(index);
            }
        }
        let mut waits_for: Vec<usize> = upstream.iter().map(Vec::len).collect();
        let mut ready: VecDeque<usize> =
            (0..wires.len()).filter(|&index| waits_for[index] == 0).collect();
        let mut unplaced: Vec<Option<Wire>> = wires.into_iter().map(Some).collect();
        let mut ordered = Vec::new();
        while let Some(index) = ready.pop_front() {
            ordered.extend(unplaced[index].take());
            for &next in &downstream[index] {
                waits_for[next] -= 1;
                if waits_for[next] == 0 {
                    ready.push_back(next);
                }
            }
        }

        // Each wire that is left reads another that is left, so walking upstream comes round.
        let mut visited = vec![None; unplaced.len()];
        let mut path = Vec::new();
        let mut next = unplaced.iter().position(Option::is_some);
        while let Some((index, wire)) =
            next.and_then(|index| Some((index, unplaced[index].as_ref()?)))
        {
            if let Some(start) = visited[index].replace(path.len()) {
                let names = quoted(path[start..].iter().copied());
                wired[&wire.target].reject_key(format!("a zero-delay loop: the wires of {names} feed each other with no part between them"));
                break;
            }
            path.push(self.model.signals[wire.target].name.as_str());
            next = upstream[index].iter().copied().find(|&source| unplaced[source].is_some());
        }
        ordered
    }
}
