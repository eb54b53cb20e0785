//! Finds the loops in which time stands still for good while timers wait.
//!
//! Whatever those timers would bring about is never reached, so every invariant about it would hold
//! for no good reason. The usual name for this is a timelock.
//!
//! A class is *urgent* if a step that takes no time must come next. It is *held* if it is urgent
//! while a timer that takes time runs, or if it is urgent and lies between such classes, as when a
//! loop stops a timer and starts it again. It is *free* if each of its points has a step to a class
//! that is free or is not held. The classes that the least fixed point of that leaves are a standstill.

use std::collections::{BTreeMap, BTreeSet};

use faultrig_sim::model::Model;
use faultrig_sim::step::Cause;
use faultrig_source::problem::quoted;

use super::machine::{Action, Choice, LabelId, Menu, Running, StateId, Tables};
use super::store::{NodeId, Store};
use super::zone::Guard;

/// A step from a held class that no run can avoid for ever.
#[derive(Clone, Copy, Debug)]
pub(super) struct Way {
    pub(super) from: NodeId,
    pub(super) to: NodeId,
    pub(super) label: LabelId,
    /// If its timer takes time, where that is sure to be due.
    pub(super) is_due: Option<Guard>,
}

fn waiting(menu: &Menu) -> impl Iterator<Item = &Running> {
    menu.timers.iter().filter(|running| running.timer.is_some() && running.clock != 0)
}

pub(super) fn is_urgent(menu: &Menu) -> bool {
    let takes_no_time = |choice: &Choice| !choice.is_optional && due_guard(menu, choice).is_none();
    menu.is_urgent && menu.choices.iter().any(takes_no_time)
}

pub(super) fn has_waiting_timer(menu: &Menu) -> bool {
    waiting(menu).next().is_some()
}

/// Where the timer of a choice is due whichever length it has drawn. None if it takes no time.
pub(super) fn due_guard(menu: &Menu, choice: &Choice) -> Option<Guard> {
    let running = menu.timers[choice.running?];
    (running.clock != 0).then(|| Guard::at_least(running.clock, running.range.max()))
}

/// Says what loops and what waits, if time can come to stand still. `ways` are in the order of `from`.
pub(super) fn find(
    model: &Model,
    tables: &Tables,
    store: &Store<StateId>,
    ways: &[Way],
) -> Option<String> {
    let ways_from = |node: NodeId| {
        let first = ways.partition_point(|way| way.from < node);
        ways[first..].iter().take_while(move |way| way.from == node)
    };
    let mut sources = BTreeMap::<NodeId, Vec<NodeId>>::new();
    for way in ways {
        sources.entry(way.to).or_default().push(way.from);
    }
    let menu = |node: NodeId| tables.menu(store.key(node));
    let mut leading_to_a_timer: Vec<NodeId> =
        ways.iter().map(|way| way.from).filter(|&node| has_waiting_timer(menu(node))).collect();
    let mut stuck = BTreeSet::new();
    while let Some(node) = leading_to_a_timer.pop() {
        if stuck.insert(node) {
            leading_to_a_timer.extend(sources.get(&node).into_iter().flatten());
        }
    }
    let mut to_look_at = stuck.clone();
    while let Some(node) = to_look_at.pop_last() {
        let zone = store.zone(node);
        let mut without_a_way = vec![zone.clone()];
        for way in ways_from(node).filter(|way| !stuck.contains(&way.to)) {
            let guards = tables.labels[way.label].guards.iter().copied().chain(way.is_due);
            if let Some(freed) = zone.clone().within(guards) {
                without_a_way =
                    without_a_way.iter().flat_map(|rest| rest.without(&freed)).collect();
            }
        }
        if without_a_way.is_empty() {
            stuck.remove(&node);
            let sources = sources.get(&node).into_iter().flatten();
            to_look_at.extend(sources.filter(|source| stuck.contains(source)));
        }
    }

    // Each class that is stuck has a way to another, so following those comes round.
    let mut node = *stuck.first()?;
    let mut walk: Vec<&Way> = Vec::new();
    let mut positions = BTreeMap::new();
    while !positions.contains_key(&node) {
        positions.insert(node, walk.len());
        let onward = ways_from(node).filter(|way| stuck.contains(&way.to));
        let Some(way) = onward.min_by_key(|way| way.is_due.is_some()) else { break };
        walk.push(way);
        node = way.to;
    }
    let looping: BTreeSet<&str> = walk[positions[&node]..]
        .iter()
        .flat_map(|way| names_of(model, tables, way.label))
        .collect();
    let timers = stuck.iter().flat_map(|&node| waiting(menu(node))).filter_map(|it| it.timer);
    let owners: BTreeSet<&str> = timers.map(|(actor, _)| model.actor_name(actor)).collect();
    Some(format!(
        "time stands still in a loop of {} that takes no time, so the timers of {} never run out; give the loop an `after`",
        quoted(looping),
        quoted(owners)
    ))
}

/// The transitions that a step fires, or else whose step it is.
fn names_of<'m>(model: &'m Model, tables: &Tables, label: LabelId) -> Vec<&'m str> {
    let label = &tables.labels[label];
    let fired = label.actions.iter().filter_map(|action| match *action {
        Action::Transition(id) => Some(model.signals()[id].name.as_str()),
        Action::Timer(..) => None,
    });
    let mut names: Vec<&str> = fired.collect();
    if names.is_empty()
        && let Cause::Timer(actor, _) = label.cause
    {
        names.push(model.actor_name(actor));
    }
    names
}
