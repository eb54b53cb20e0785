//! The automaton of a target, worked out for the positions that it is shown.
//!
//! Its state is what the rest of the path still owes. A path satisfies the target if the automaton
//! can go on for ever without putting off any one `until` for good, or comes to owe nothing.

use std::rc::Rc;

use hashbrown::HashMap;

use faultrig_sim::limits;

use super::atoms::holds;
use super::budget::Stop;
use super::intern::{Strings, Values};
use super::linear::{Fact, Phase, Target, Term, TermId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Position {
    Step,
    /// An instant without a step.
    Instant,
    Stretch,
    /// The stretch that lasts for ever, and is its own next step.
    Rest,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct State {
    owed: Vec<TermId>,
    /// For each `since`, whether it goes on holding if its left operand does.
    carried: Vec<bool>,
}

/// A way to meet some terms. Both lists are sorted.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
struct Way {
    owed: Vec<TermId>,
    put_off: Vec<TermId>,
}

fn union(a: &[TermId], b: &[TermId]) -> Vec<TermId> {
    let mut both = [a, b].concat();
    both.sort_unstable();
    both.dedup();
    both
}

impl Way {
    fn and(&self, other: &Self) -> Self {
        Self { owed: union(&self.owed, &other.owed), put_off: union(&self.put_off, &other.put_off) }
    }

    fn is_no_harder_than(&self, other: &Self) -> bool {
        let is_subset =
            |a: &[TermId], b: &[TermId]| a.iter().all(|term| b.binary_search(term).is_ok());
        is_subset(&self.owed, &other.owed) && is_subset(&self.put_off, &other.put_off)
    }
}

/// The ways that no other makes needless.
fn easiest(ways: impl IntoIterator<Item = Way>) -> Result<Vec<Way>, Stop> {
    let mut kept: Vec<Way> = Vec::new();
    for way in ways {
        if !kept.iter().any(|other| other.is_no_harder_than(&way)) {
            kept.retain(|other| !way.is_no_harder_than(other));
            kept.push(way);
        }
        if kept.len() > limits::WAYS {
            return Err(Stop::Formula("its automaton branches past the limit of 4,096 ways"));
        }
    }
    Ok(kept)
}

/// One position, with what has been worked out for it.
struct Letter<'a> {
    target: &'a Target,
    valuation: &'a [u8],
    phase: Phase,
    position: Position,
    sinces: Vec<bool>,
    ways: HashMap<TermId, Vec<Way>>,
}

impl Letter<'_> {
    fn is_true(&self, fact: Fact) -> bool {
        match fact {
            Fact::Atom(atom) => holds(self.valuation, atom),
            Fact::Stretch => matches!(self.position, Position::Stretch | Position::Rest),
            Fact::Step => matches!(self.position, Position::Step | Position::Rest),
            Fact::Phase(first, last) => (first..=last).contains(&self.phase),
            Fact::Since(index) => self.sinces[index],
        }
    }

    fn meet_all(&mut self, terms: &[TermId]) -> Result<Vec<Way>, Stop> {
        terms.iter().try_fold(vec![Way::default()], |so_far, &term| {
            let ways = if so_far.is_empty() { Vec::new() } else { self.meet(term)? };
            easiest(so_far.iter().flat_map(|a| ways.iter().map(|b| a.and(b))))
        })
    }

    fn meet(&mut self, term: TermId) -> Result<Vec<Way>, Stop> {
        if let Some(known) = self.ways.get(&term) {
            return Ok(known.clone());
        }
        let again = |put_off: &[TermId]| {
            let owing = Way { owed: vec![term], put_off: put_off.to_vec() };
            move |way: Way| way.and(&owing)
        };
        let ways = match self.target.terms[term] {
            Term::Is(fact, truth) => {
                (self.is_true(fact) == truth).then(Way::default).into_iter().collect()
            }
            Term::All(ref terms) => self.meet_all(terms)?,
            Term::Any(ref terms) => easiest(
                terms.iter().map(|&term| self.meet(term)).collect::<Result<Vec<_>, _>>()?.concat(),
            )?,
            Term::Next(next) => vec![Way { owed: vec![next], put_off: Vec::new() }],
            Term::Until(hold, goal) => easiest(
                self.meet(goal)?
                    .into_iter()
                    .chain(self.meet(hold)?.into_iter().map(again(&[term]))),
            )?,
            Term::Release(end, hold) => easiest(
                self.meet_all(&[hold, end])?
                    .into_iter()
                    .chain(self.meet(hold)?.into_iter().map(again(&[]))),
            )?,
        };
        self.ways.insert(term, ways.clone());
        Ok(ways)
    }
}

/// A state of the automaton, and the `until`s that were put off to get there.
pub(super) type Successor = (u32, u32);

#[derive(Debug)]
pub(super) struct Tableau<'a> {
    target: &'a Target,
    states: Values<State>,
    pub(super) put_offs: Values<Vec<TermId>>,
    /// The atoms that it reads.
    atoms: Vec<u32>,
    /// For each valuation, a number that those share which it cannot tell apart.
    classes: Vec<u32>,
    readings: Values<Vec<bool>>,
    known: HashMap<(u32, u32, Phase, Position), Rc<[Successor]>>,
}

impl<'a> Tableau<'a> {
    pub(super) const START: u32 = 0;

    pub(super) fn new(target: &'a Target) -> Self {
        let mut states = Values::default();
        states.id(State { owed: vec![target.root], carried: vec![false; target.sinces.len()] });
        let atoms = target.terms.iter().filter_map(|term| {
            if let Term::Is(Fact::Atom(atom), true) = *term { Some(atom) } else { None }
        });
        Self {
            target,
            states,
            put_offs: Values::default(),
            atoms: atoms.collect(),
            classes: Vec::new(),
            readings: Values::default(),
            known: HashMap::new(),
        }
    }

    pub(super) fn owes_nothing(&self, state: u32) -> bool {
        self.states[state].owed.is_empty()
    }

    /// Where it can go from a state when it is shown a position.
    pub(super) fn read(
        &mut self,
        state: u32,
        valuations: &Strings,
        valuation: u32,
        phase: Phase,
        position: Position,
    ) -> Result<Rc<[Successor]>, Stop> {
        for next in self.classes.len() as u32..=valuation {
            let reading =
                self.atoms.iter().map(|&atom| holds(valuations.get(next), atom)).collect();
            self.classes.push(self.readings.id(reading));
        }
        let key = (state, self.classes[valuation as usize], phase, position);
        if let Some(known) = self.known.get(&key) {
            return Ok(known.clone());
        }
        let mut letter = Letter {
            target: self.target,
            valuation: valuations.get(valuation),
            phase,
            position,
            sinces: Vec::new(),
            ways: HashMap::new(),
        };
        let State { owed, mut carried } = self.states[state].clone();
        for (operands, carried) in self.target.sinces.iter().zip(&mut carried) {
            let (hold, goal) =
                (!letter.meet(operands[0])?.is_empty(), !letter.meet(operands[1])?.is_empty());
            letter.sinces.push(goal || (hold && *carried));
            // A stretch has no last instant, so `hold` must begin within it.
            *carried = (goal && !letter.is_true(Fact::Stretch)) || (hold && (goal || *carried));
        }
        let successor = |Way { owed, put_off }| {
            (self.states.id(State { owed, carried: carried.clone() }), self.put_offs.id(put_off))
        };
        let successors: Rc<[Successor]> =
            letter.meet_all(&owed)?.into_iter().map(successor).collect();
        self.known.insert(key, successors.clone());
        Ok(successors)
    }

    /// What two positions in a row have both put off.
    pub(super) fn put_off_by_both(&mut self, first: u32, second: u32) -> u32 {
        if first == second {
            return first;
        }
        let both = self.put_offs[first]
            .iter()
            .copied()
            .filter(|term| self.put_offs[second].contains(term))
            .collect();
        self.put_offs.id(both)
    }

    pub(super) fn bytes(&self) -> usize {
        const ENTRY_BYTES: usize = 150;
        (self.known.len() + self.states.len() + self.readings.len()) * ENTRY_BYTES
            + size_of_val(&self.classes[..])
    }
}
