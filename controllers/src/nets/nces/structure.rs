//! Which of the declared places, transitions and arcs a configuration has.

use std::collections::BTreeSet;

use faultrig_sim::Entry;

use super::module::{Module, Sort};
use super::net::{Cell, Guard, Net, Origin};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Node {
    Condition(Cell),
    Event(Origin),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Element {
    Place(usize),
    Transition(usize),
    /// All arcs from the one to the other.
    Arc(Node, Node),
}

/// What a configuration lacks.
pub(super) type Absent = BTreeSet<Element>;

impl Net {
    pub(super) fn place_named(&self, name: &str) -> Option<usize> {
        self.places.iter().position(|place| place.name == name)
    }

    fn node(&self, name: &str, module: &Module<'_>, entry: Entry<'_>) -> Option<Node> {
        let input =
            || match module.names.get(name).map(|meaning| (meaning.sort, &meaning.sources[..]))? {
                (Sort::Condition, &[cell]) => Some(Node::Condition(cell)),
                (Sort::Event, &[origin]) => Some(Node::Event(origin)),
                _ => None,
            };
        let transition = || {
            self.transitions.iter().position(|transition| transition.name == name).map(Node::Event)
        };
        let found = self.place_named(name).map(Node::Condition).or_else(transition).or_else(input);
        if found.is_none() {
            let names = self
                .places
                .iter()
                .map(|place| &*place.name)
                .chain(self.transitions.iter().map(|transition| &*transition.name));
            entry.unknown("place or transition", name, names);
        }
        found
    }

    /// Reads a name, or an arc such as `p -> t`.
    pub(super) fn element(&self, module: &Module<'_>, entry: Entry<'_>) -> Option<Element> {
        let text = entry.text()?;
        let node = |name: &str| self.node(name.trim(), module, entry);
        let element = match text.split_once("->") {
            Some((from, to)) => {
                let from = node(from)?;
                let to = node(to)?;
                self.clone().remove_arcs(from, to).then_some(Element::Arc(from, to))
            }
            None => match node(text)? {
                Node::Condition(place) => {
                    (place < self.places.len()).then_some(Element::Place(place))
                }
                Node::Event(transition) => {
                    (transition < self.transitions.len()).then_some(Element::Transition(transition))
                }
            },
        };
        if element.is_none() {
            entry.reject(format!("the net declares no place, transition or arc `{text}`"));
        }
        element
    }

    /// Tells whether there were any.
    fn remove_arcs(&mut self, from: Node, to: Node) -> bool {
        fn remove<T>(arcs: &mut Vec<T>, is_it: impl Fn(&T) -> bool) -> bool {
            arcs.extract_if(.., |arc| is_it(arc)).count() > 0
        }
        let ((_, Node::Event(index)) | (Node::Event(index), _)) = (from, to) else { return false };
        let Some(transition) = self.transitions.get_mut(index) else { return false };
        match (from, to) {
            (Node::Condition(cell), _) => {
                let is_timed = |guard: &Guard| {
                    self.windows
                        .iter()
                        .any(|window| window.place == cell && guard.cells == [window.cell])
                };
                remove(&mut transition.takes, |arc| arc.0 == cell)
                    | remove(&mut transition.guards, |guard| {
                        guard.cells == [cell] || is_timed(guard)
                    })
            }
            (Node::Event(origin), Node::Event(_)) => {
                remove(&mut transition.causes, |origins| *origins == [origin])
            }
            (_, Node::Condition(place)) => {
                let lists = transition
                    .branches
                    .iter_mut()
                    .map(|branch| &mut branch.gives)
                    .chain([&mut transition.gives]);
                lists
                    .map(|arcs| remove(arcs, |arc| arc.0 == place))
                    .filter(|&had_it| had_it)
                    .count()
                    > 0
            }
        }
    }

    /// The net of a configuration, in which all keep their numbers, or what is wrong with it.
    pub(super) fn without(&self, absent: &Absent) -> Result<Self, String> {
        let mut net = self.clone();
        for &element in absent {
            match element {
                Element::Arc(from, to) => _ = net.remove_arcs(from, to),
                Element::Transition(index) => net.transitions[index].guards.push(Guard {
                    cells: Vec::new(),
                    weight: 1,
                    inhibits: false,
                }),
                Element::Place(_) => {}
            }
        }
        for (_, transition) in net
            .transitions
            .iter()
            .enumerate()
            .filter(|&(index, _)| !absent.contains(&Element::Transition(index)))
        {
            if let Some(&(place, _)) = transition
                .takes
                .iter()
                .chain(transition.all_gives())
                .find(|&&(place, _)| absent.contains(&Element::Place(place)))
            {
                return Err(format!(
                    "the transition `{}` and its arc are there, but not the place `{}`",
                    transition.name, net.places[place].name
                ));
            }
        }
        net.find_followers();
        Ok(net)
    }
}
