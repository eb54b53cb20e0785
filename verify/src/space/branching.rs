//! CTL on the graph of state classes.
//!
//! The states of one class can differ in what they can reach. So each formula splits every class into
//! the clock values at which it holds and those at which it does not, which refines the classes until
//! they are atomic as far as the formula can tell. Without clocks a class is all or nothing.

use std::collections::VecDeque;

use faultrig_sim::limits;
use faultrig_sim::signal::SignalId;

use super::atoms::{Atoms, holds};
use super::budget::{Budget, Stop};
use super::classes::{Classes, Edge};
use super::linear::Unsupported;
use super::machine::{Action, Tables};
use super::path::Path;
use super::store::NodeId;
use super::zone::{Guard, Zone};
use crate::formula::Formula;

/// A formula of CTL, with only the operators from which the others follow.
#[derive(Clone, Debug)]
pub(super) enum Ctl {
    Atom(u32),
    Not(Box<Ctl>),
    All(Vec<Ctl>),
    /// `EX`
    Next(Box<Ctl>),
    /// `E(p until q)`
    Until(Box<[Ctl; 2]>),
    /// On some path `q` holds for ever, or up to and including a state in which `p` does.
    Release(Box<[Ctl; 2]>),
    /// `EG`
    Always(Box<Ctl>),
    /// The transition can fire in the next step.
    Fires(SignalId),
}

impl std::ops::Not for Ctl {
    type Output = Self;

    fn not(self) -> Self {
        if let Self::Not(inner) = self { *inner } else { Self::Not(Box::new(self)) }
    }
}

const NOT_CTL: Unsupported = "it is neither linear nor CTL, in which each `next`, `until`, `always` and `eventually` has an `A` or an `E` of its own, and no window";

impl Ctl {
    pub(super) fn new(formula: &Formula, atoms: &mut Atoms) -> Result<Self, Unsupported> {
        if let Some(condition) = formula.as_condition() {
            return Ok(Self::Atom(atoms.id(condition)));
        }
        let mut new = |formula| Self::new(formula, atoms);
        Ok(match formula {
            Formula::Not(inner) => !new(inner)?,
            Formula::All(terms) => Self::All(terms.iter().map(new).collect::<Result<_, _>>()?),
            Formula::Any(terms) => !Self::All(
                terms.iter().map(|term| new(term).map(|term| !term)).collect::<Result<_, _>>()?,
            ),
            Formula::Implies(pair) => !Self::All(vec![new(&pair[0])?, !new(&pair[1])?]),
            Formula::SomePath(path) => Self::on_some_path(path, atoms)?,
            Formula::EveryPath(path) => !Self::on_some_path(&!(**path).clone(), atoms)?,
            _ => return Err(NOT_CTL),
        })
    }

    fn on_some_path(path: &Formula, atoms: &mut Atoms) -> Result<Self, Unsupported> {
        let (is_true, path) =
            if let Formula::Not(inner) = path { (false, &**inner) } else { (true, path) };
        let mut new = |formula| Self::new(formula, atoms);
        Ok(match (path, is_true) {
            (Formula::Next(next), true) => Self::Next(Box::new(new(next)?)),
            (Formula::Next(next), false) => Self::Next(Box::new(!new(next)?)),
            (Formula::Until(None, pair), true) => {
                Self::Until(Box::new([new(&pair[0])?, new(&pair[1])?]))
            }
            (Formula::Until(None, pair), false) if pair[0] == Formula::TRUE => {
                Self::Always(Box::new(!new(&pair[1])?))
            }
            (Formula::Until(None, pair), false) => {
                Self::Release(Box::new([!new(&pair[0])?, !new(&pair[1])?]))
            }
            _ => return Err(NOT_CTL),
        })
    }

    /// `EF`
    pub(super) fn reachable(self) -> Self {
        Self::Until(Box::new([Self::All(Vec::new()), self]))
    }
}

/// Where in a class something holds.
#[derive(Clone, Debug, PartialEq, Eq)]
enum Share {
    Whole,
    /// None, if the list is empty.
    Pieces(Vec<Zone>),
}

const NOWHERE: Share = Share::Pieces(Vec::new());

fn without(mut pieces: Vec<Zone>, others: &[Zone]) -> Result<Vec<Zone>, Stop> {
    for other in others {
        pieces = pieces.iter().flat_map(|piece| piece.without(other)).collect();
        if pieces.len() > limits::ZONES {
            return Err(Stop::Formula("it splits a state class past the limit of 2,000 zones"));
        }
    }
    Ok(pieces)
}

pub(super) struct Checker<'a> {
    tables: &'a Tables,
    classes: &'a Classes,
    budget: &'a Budget<'a>,
    /// For each node, where its edges begin.
    first_out: Vec<usize>,
    /// The positions of the edges in the order of `to`, and for each node where its own begin.
    incoming: (Vec<usize>, Vec<usize>),
}

impl<'a> Checker<'a> {
    pub(super) fn new(tables: &'a Tables, classes: &'a Classes, budget: &'a Budget<'a>) -> Self {
        let (edges, nodes) = (&classes.edges, 0..=classes.store.len() as NodeId);
        let mut by_target: Vec<usize> = (0..edges.len()).collect();
        by_target.sort_by_key(|&edge| edges[edge].to);
        let first_in = nodes
            .clone()
            .map(|node| by_target.partition_point(|&edge| edges[edge].to < node))
            .collect();
        let first_out = nodes.map(|node| edges.partition_point(|edge| edge.from < node)).collect();
        Self { tables, classes, budget, first_out, incoming: (by_target, first_in) }
    }

    /// For each way in which the model can start, whether the formula holds.
    pub(super) fn at_start(&self, formula: &Ctl) -> Result<Vec<bool>, Stop> {
        let shares = self.evaluate(formula)?;
        let at_start = |&(node, label): &(NodeId, u32)| match &shares[node as usize] {
            Share::Whole => true,
            Share::Pieces(pieces) => {
                let start = Zone::timeless().renamed(&self.tables.labels[label].clocks);
                pieces.iter().any(|piece| start.is_within(piece.bounds()))
            }
        };
        Ok(self.classes.initial.iter().map(at_start).collect())
    }

    /// A way to a state in which the formula holds, if there is one.
    pub(super) fn path_to(&self, formula: &Ctl) -> Result<Option<Path>, Stop> {
        let shares = self.evaluate(formula)?;
        Ok(self.classes.nodes().find_map(|node| {
            let guards = match &shares[node as usize] {
                Share::Whole => Vec::new(),
                Share::Pieces(pieces) => pieces.first()?.guards().collect(),
            };
            Some(Path { guards, ..self.classes.path_to(node) })
        }))
    }

    fn each(
        &self,
        mut share: impl FnMut(NodeId) -> Result<Share, Stop>,
    ) -> Result<Vec<Share>, Stop> {
        let store = &self.classes.store;
        (0..store.len() as NodeId)
            .map(|node| if store.heir(node) == node { share(node) } else { Ok(NOWHERE) })
            .collect()
    }

    fn evaluate(&self, formula: &Ctl) -> Result<Vec<Share>, Stop> {
        let state = |node| self.classes.store.key(node);
        match formula {
            Ctl::Atom(atom) => self.each(|node| {
                let valuation =
                    self.tables.valuations.get(self.tables.states[state(node) as usize].valuation);
                Ok(if holds(valuation, *atom) { Share::Whole } else { NOWHERE })
            }),
            Ctl::Not(inner) => {
                let inner = self.evaluate(inner)?;
                self.each(|node| self.complement(node, &inner[node as usize]))
            }
            Ctl::All(terms) => {
                terms.iter().try_fold(self.each(|_| Ok(Share::Whole))?, |so_far, term| {
                    let term = self.evaluate(term)?;
                    self.each(|node| Ok(common(&so_far[node as usize], &term[node as usize])))
                })
            }
            Ctl::Next(inner) => {
                let inner = self.evaluate(inner)?;
                self.each(|node| {
                    if self.can_rest(node) {
                        Ok(NOWHERE)
                    } else {
                        self.stepping(node, |edge| &inner[edge.to as usize])
                    }
                })
            }
            Ctl::Fires(transition) => self.each(|node| {
                let fires = |edge: &Edge| {
                    self.tables.labels[edge.label]
                        .actions
                        .contains(&Action::Transition(*transition))
                };
                self.stepping(
                    node,
                    |edge| if fires(edge) { &Share::Whole } else { const { &NOWHERE } },
                )
            }),
            Ctl::Until(pair) => self.until(&self.evaluate(&pair[0])?, self.evaluate(&pair[1])?),
            Ctl::Release(pair) => {
                let (release, kept) = (self.evaluate(&pair[0])?, self.evaluate(&pair[1])?);
                let both = |node| Ok(common(&release[node as usize], &kept[node as usize]));
                let mut shares = self.until(&kept, self.each(both)?)?;
                for (node, for_ever) in (0..).zip(self.always(kept)?) {
                    self.grow(node, &mut shares[node as usize], for_ever)?;
                }
                Ok(shares)
            }
            Ctl::Always(inner) => self.always(self.evaluate(inner)?),
        }
    }

    /// Whether each edge can be taken from anywhere in its class, so that the states of a class are all alike.
    pub(super) fn is_atomic(&self) -> bool {
        self.classes.edges.iter().all(|edge| self.before(edge, &Share::Whole) == Share::Whole)
    }

    fn can_rest(&self, node: NodeId) -> bool {
        self.tables.menu(self.classes.store.key(node)).can_rest
    }

    fn complement(&self, node: NodeId, share: &Share) -> Result<Share, Stop> {
        Ok(match share {
            Share::Whole => NOWHERE,
            Share::Pieces(pieces) if pieces.is_empty() => Share::Whole,
            Share::Pieces(pieces) => {
                Share::Pieces(without(vec![self.classes.store.zone(node)], pieces)?)
            }
        })
    }

    /// Adds to a share of a class, and tells whether that has made it larger.
    fn grow(&self, node: NodeId, share: &mut Share, more: Share) -> Result<bool, Stop> {
        let Share::Pieces(pieces) = share else { return Ok(false) };
        let Share::Pieces(more) = more else {
            *share = Share::Whole;
            return Ok(true);
        };
        let mut has_grown = false;
        for mut piece in more {
            if !without(vec![piece.clone()], pieces)?.is_empty() {
                pieces.retain(|other| {
                    piece.joined(other.bounds()).map(|union| piece = union).is_none()
                });
                pieces.push(piece);
                has_grown = true;
            }
        }
        if has_grown && without(vec![self.classes.store.zone(node)], pieces)?.is_empty() {
            *share = Share::Whole;
        }
        Ok(has_grown)
    }

    /// From where in its class an edge leads into a share of the next.
    fn before(&self, edge: &Edge, share: &Share) -> Share {
        if *share == NOWHERE {
            return NOWHERE;
        }
        let (menu, label) =
            (self.tables.menu(self.classes.store.key(edge.from)), &self.tables.labels[edge.label]);
        if menu.limits.is_empty() && *share == Share::Whole {
            return Share::Whole;
        }
        let class = self.classes.store.zone(edge.from);
        let Some(taken) =
            menu.wait(&class, false).and_then(|waited| waited.within(label.guards.iter().copied()))
        else {
            return NOWHERE;
        };
        let old = |clock: usize| clock.checked_sub(1).map_or(0, |index| label.clocks[index]);
        let into = |piece: &Zone| {
            taken.clone().within(piece.guards().map(|guard| Guard {
                plus: old(guard.plus),
                minus: old(guard.minus),
                ..guard
            }))
        };
        let zones = if let Share::Pieces(pieces) = share {
            pieces.iter().filter_map(into).collect()
        } else {
            vec![taken]
        };
        let entered =
            |zone: Zone| if menu.is_urgent { zone } else { zone.earlier() }.within(class.guards());
        let pieces: Vec<Zone> = zones.into_iter().filter_map(entered).collect();
        if pieces.contains(&class) { Share::Whole } else { Share::Pieces(pieces) }
    }

    /// From where in a class some edge leads into the share that is wanted of it.
    fn stepping<'w>(
        &self,
        node: NodeId,
        wanted: impl Fn(&Edge) -> &'w Share,
    ) -> Result<Share, Stop> {
        let mut share = NOWHERE;
        for edge in
            &self.classes.edges[self.first_out[node as usize]..self.first_out[node as usize + 1]]
        {
            self.grow(node, &mut share, self.before(edge, wanted(edge)))?;
            if share == Share::Whole {
                break;
            }
        }
        Ok(share)
    }

    fn edges_into(&self, node: NodeId) -> impl Iterator<Item = &Edge> {
        let (by_target, first) = &self.incoming;
        by_target[first[node as usize]..first[node as usize + 1]]
            .iter()
            .map(|&edge| &self.classes.edges[edge])
    }

    /// The least fixed point.
    fn until(&self, hold: &[Share], mut reached: Vec<Share>) -> Result<Vec<Share>, Stop> {
        let mut agenda = Agenda::of(&reached);
        while let Some(node) = agenda.next(self.budget)? {
            for edge in self.edges_into(node) {
                let from = edge.from as usize;
                if reached[from] != Share::Whole && hold[from] != NOWHERE {
                    let more = common(&self.before(edge, &reached[node as usize]), &hold[from]);
                    if self.grow(edge.from, &mut reached[from], more)? {
                        agenda.add(edge.from);
                    }
                }
            }
        }
        Ok(reached)
    }

    /// The greatest fixed point.
    fn always(&self, mut kept: Vec<Share>) -> Result<Vec<Share>, Stop> {
        let mut agenda = Agenda::of(&kept);
        while let Some(node) = agenda.next(self.budget)? {
            if self.can_rest(node) || kept[node as usize] == NOWHERE {
                continue;
            }
            let going_on = self.stepping(node, |edge| &kept[edge.to as usize])?;
            if common(&kept[node as usize], &self.complement(node, &going_on)?) != NOWHERE {
                kept[node as usize] = common(&kept[node as usize], &going_on);
                self.edges_into(node).for_each(|edge| agenda.add(edge.from));
            }
        }
        Ok(kept)
    }
}

fn common(a: &Share, b: &Share) -> Share {
    match (a, b) {
        (Share::Whole, other) | (other, Share::Whole) => other.clone(),
        (Share::Pieces(a), Share::Pieces(b)) => Share::Pieces(
            a.iter().flat_map(|a| b.iter().filter_map(|b| a.clone().within(b.guards()))).collect(),
        ),
    }
}

/// Nodes to look at, each at most once at a time.
struct Agenda {
    waiting: VecDeque<NodeId>,
    is_waiting: Vec<bool>,
}

impl Agenda {
    /// Those that have any share, the farthest first.
    fn of(shares: &[Share]) -> Self {
        let is_waiting: Vec<bool> = shares.iter().map(|share| *share != NOWHERE).collect();
        Self {
            waiting: (0..shares.len() as NodeId)
                .rev()
                .filter(|&node| is_waiting[node as usize])
                .collect(),
            is_waiting,
        }
    }

    fn add(&mut self, node: NodeId) {
        if !std::mem::replace(&mut self.is_waiting[node as usize], true) {
            self.waiting.push_back(node);
        }
    }

    fn next(&mut self, budget: &Budget<'_>) -> Result<Option<NodeId>, Stop> {
        budget.goes_on()?;
        Ok(self.waiting.pop_front().inspect(|&node| self.is_waiting[node as usize] = false))
    }
}
