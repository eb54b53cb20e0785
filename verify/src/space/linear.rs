//! From a linear formula to one without windows or negations, over the positions of a run.
//!
//! A position is a step, an instant without a step, or the open stretch between two instants.
//!
//! The search looks for one path on which the formula holds. So where all its windows count from one
//! instant, and one such instant is enough, the search may guess that *anchor*. One clock starts where
//! the earliest window opens. Its *phase* tells where it is among the ends of the windows, and a window
//! becomes a condition on the phase.

use faultrig_sim::Duration;

use super::atoms::Atoms;
use super::intern::Values;
use crate::formula::{Formula, Window};

pub(super) type TermId = u32;

/// 0 before the clock starts. Then at each mark the next odd number, and after it the next even
/// one. After the last mark the clock is dropped.
pub(super) type Phase = u16;

/// What is true or false of one position.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Fact {
    Atom(u32),
    Stretch,
    Step,
    /// The phase is from the first to the second.
    Phase(Phase, Phase),
    /// The `since` with this index.
    Since(usize),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Term {
    /// A fact with the truth that it must have.
    Is(Fact, bool),
    All(Vec<TermId>),
    Any(Vec<TermId>),
    /// At the next position.
    Next(TermId),
    Until(TermId, TermId),
    /// The second holds up to and including a position where the first does, or for ever.
    Release(TermId, TermId),
}

/// A term and its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Both(TermId, TermId);

impl std::ops::Not for Both {
    type Output = Self;

    fn not(self) -> Self {
        Self(self.1, self.0)
    }
}

const TRUE: Both = Both(0, 1);

/// What a path is searched for.
#[derive(Debug)]
pub(super) struct Target {
    pub(super) terms: Values<Term>,
    pub(super) root: TermId,
    /// The operands of each `since`, which speak only of those before it.
    pub(super) sinces: Vec<[TermId; 2]>,
    /// The readings of the clock at which a window opens or closes, from 0 on.
    pub(super) marks: Vec<Duration>,
    /// The reading at the anchor.
    pub(super) anchor: Duration,
    /// Whether some window is into the past, and so takes in all the steps of the instant at which it opens.
    pub(super) looks_back: bool,
    /// Whether it has a `next`.
    counts_steps: bool,
    /// Whether a path that satisfies it shows so after some time.
    pub(super) is_finite: bool,
}

/// Why a formula cannot be searched for.
pub(super) type Unsupported = &'static str;

const NESTED: Unsupported = "its windows do not all count from one instant: they may stand side by side, at time 0 or under an `always`, but not within another window, an `eventually`, an `until` or a `next`";

fn window_of(formula: &Formula) -> Option<Window> {
    if let Formula::Until(window, _) | Formula::Since(window, _) = formula { *window } else { None }
}

fn has_window(formula: &Formula) -> bool {
    formula.contains(&|part| window_of(part).is_some())
}

/// The operands of `not`, `and`, `or` and `->`, however they are nested.
fn leaves(formula: &Formula) -> Vec<&Formula> {
    match formula {
        Formula::Not(_) | Formula::All(_) | Formula::Any(_) | Formula::Implies(_) => {
            formula.operands().iter().flat_map(leaves).collect()
        }
        _ => vec![formula],
    }
}

/// Whether the formula, or with `is_true` false its negation, has no `always` without a window.
fn is_finite(formula: &Formula, is_true: bool) -> bool {
    match formula {
        Formula::Until(None, _) if !is_true => false,
        Formula::Not(inner) => is_finite(inner, !is_true),
        Formula::Implies(pair) => is_finite(&pair[0], !is_true) && is_finite(&pair[1], is_true),
        _ => formula.operands().iter().all(|operand| is_finite(operand, is_true)),
    }
}

impl Target {
    pub(super) fn new(formula: &Formula, atoms: &mut Atoms) -> Result<Self, Unsupported> {
        let mut terms = Values::default();
        terms.id(Term::All(Vec::new()));
        terms.id(Term::Any(Vec::new()));
        let mut has_events = false;
        formula.walk_expressions(&mut |expr| has_events |= expr.involves_events());
        let minds_stretches = has_events
            || has_window(formula)
            || formula.contains(&|part| matches!(part, Formula::Since(..)));
        let target = Self {
            terms,
            root: TRUE.0,
            sinces: Vec::new(),
            marks: Vec::new(),
            anchor: Duration::ZERO,
            looks_back: false,
            counts_steps: formula.contains(&|part| matches!(part, Formula::Next(_))),
            is_finite: is_finite(formula, true),
        };
        let mut writer = Writer { target, atoms, minds_stretches };
        writer.target.root = writer.seek(formula, true)?.0;
        Ok(writer.target)
    }

    /// The phase at a mark.
    fn phase_at(&self, reading: Duration) -> Phase {
        2 * self.marks.partition_point(|&mark| mark < reading) as Phase + 1
    }

    pub(super) fn anchor_phase(&self) -> Phase {
        self.phase_at(self.anchor)
    }

    /// Whether it can be ruled out by looking so far, but for windows that the end cuts short.
    pub(super) fn is_seen_within(&self, horizon: Duration) -> bool {
        self.is_finite && !self.counts_steps && self.ahead() <= horizon
    }

    /// How long after the anchor its last window closes.
    pub(super) fn ahead(&self) -> Duration {
        let last_ns = self.marks.last().map_or(0, |last| last.as_nanos());
        Duration::from_nanos(last_ns - self.anchor.as_nanos())
    }

    pub(super) fn has_clock_in(&self, phase: Phase) -> bool {
        (1..2 * self.marks.len()).contains(&phase.into())
    }
}

struct Writer<'a> {
    target: Target,
    atoms: &'a mut Atoms,
    /// Whether anything can be true on a stretch that was not at the step before it.
    minds_stretches: bool,
}

impl Writer<'_> {
    fn both(&mut self, term: Term, negation: Term) -> Both {
        Both(self.target.terms.id(term), self.target.terms.id(negation))
    }

    fn fact(&mut self, fact: Fact) -> Both {
        self.both(Term::Is(fact, true), Term::Is(fact, false))
    }

    fn all(&mut self, terms: &[Both]) -> Both {
        let terms: Vec<Both> = terms.iter().copied().filter(|&term| term != TRUE).collect();
        match terms[..] {
            _ if terms.contains(&!TRUE) => !TRUE,
            [only] => only,
            _ => self.both(
                Term::All(terms.iter().map(|term| term.0).collect()),
                Term::Any(terms.iter().map(|term| term.1).collect()),
            ),
        }
    }

    fn any(&mut self, terms: &[Both]) -> Both {
        !self.all(&terms.iter().map(|&term| !term).collect::<Vec<_>>())
    }

    fn next_position(&mut self, term: Both) -> Both {
        self.both(Term::Next(term.0), Term::Next(term.1))
    }

    fn plain_until(&mut self, hold: Both, goal: Both) -> Both {
        self.both(Term::Until(hold.0, goal.0), Term::Release(hold.1, goal.1))
    }

    /// A stretch has no first instant: to reach a goal on one, `hold` must last into it. `limit`
    /// must hold too on the way, but not there.
    fn until(&mut self, hold: Both, limit: Both, goal: Both) -> Both {
        let on_the_way = self.all(&[hold, limit]);
        if hold == TRUE || !self.minds_stretches {
            return self.plain_until(on_the_way, goal);
        }
        let stretch = self.fact(Fact::Stretch);
        let is_reachable = self.any(&[hold, !stretch]);
        let entered = self.all(&[goal, is_reachable]);
        let later = self.plain_until(on_the_way, entered);
        let later = self.next_position(later);
        let waiting = self.all(&[on_the_way, later]);
        self.any(&[goal, waiting])
    }

    /// A formula that must have a truth at this position. Its windows may count from here or from
    /// one later position.
    fn seek(&mut self, formula: &Formula, is_true: bool) -> Result<Both, Unsupported> {
        let signed = |term: Both| if is_true { term } else { !term };
        if !has_window(formula) {
            return self.write(formula, false).map(signed);
        }
        if leaves(formula).into_iter().any(|leaf| window_of(leaf).is_some()) {
            return self.anchor(formula, is_true);
        }
        let mut each = |operands: &[(&Formula, bool)], is_all: bool| {
            let terms = operands
                .iter()
                .map(|&(operand, is_true)| self.seek(operand, is_true))
                .collect::<Result<Vec<_>, _>>()?;
            Ok(if is_all { self.all(&terms) } else { self.any(&terms) })
        };
        match formula {
            Formula::Not(inner) => self.seek(inner, !is_true),
            Formula::All(terms) | Formula::Any(terms) => each(
                &terms.iter().map(|term| (term, is_true)).collect::<Vec<_>>(),
                matches!(formula, Formula::All(_)) == is_true,
            ),
            Formula::Implies(pair) => each(&[(&pair[0], !is_true), (&pair[1], is_true)], !is_true),
            Formula::Until(None, pair) if is_true && !has_window(&pair[0]) => {
                let (hold, goal) = (self.write(&pair[0], false)?, self.seek(&pair[1], true)?);
                // With no window into the past, the clock starts at the anchor and no sooner.
                let last = if self.target.looks_back { self.target.anchor_phase() } else { 0 };
                let is_ahead = self.fact(Fact::Phase(0, last));
                Ok(self.until(hold, is_ahead, goal))
            }
            _ => Err(NESTED),
        }
    }

    /// A formula whose windows count from this position.
    fn anchor(&mut self, formula: &Formula, is_true: bool) -> Result<Both, Unsupported> {
        let windows: Vec<(bool, Window)> = leaves(formula)
            .into_iter()
            .filter_map(|leaf| Some((matches!(leaf, Formula::Since(..)), window_of(leaf)?)))
            .collect();
        if windows.len() > faultrig_sim::limits::WINDOWS {
            return Err("it is past the limit of 1,000 windows");
        }
        if !self.target.marks.is_empty() {
            return Err(NESTED);
        }
        self.target.anchor = windows
            .iter()
            .filter(|(is_past, _)| *is_past)
            .map(|(_, window)| window.to)
            .max()
            .unwrap_or_default();
        self.target.looks_back = windows.iter().any(|&(is_past, _)| is_past);
        let mut marks: Vec<Duration> =
            windows.iter().flat_map(|&(is_past, window)| self.readings(window, is_past)).collect();
        marks.extend([Duration::ZERO, self.target.anchor]);
        marks.sort_unstable();
        marks.dedup();
        self.target.marks = marks;
        let (term, phase) = (self.write(formula, true)?, self.target.anchor_phase());
        let is_here = self.fact(Fact::Phase(phase, phase));
        Ok(self.all(&[is_here, if is_true { term } else { !term }]))
    }

    /// What the clock shows when a window opens and closes.
    fn readings(&self, Window { from, to }: Window, is_past: bool) -> [Duration; 2] {
        let [anchor, from, to] = [self.target.anchor, from, to].map(Duration::as_nanos);
        if is_past { [anchor - to, anchor - from] } else { [anchor + from, anchor + to] }
            .map(Duration::from_nanos)
    }

    /// That a window has yet to close, and that it is open.
    fn window(&mut self, window: Option<Window>, is_past: bool) -> [Both; 2] {
        let Some(window) = window else { return [TRUE; 2] };
        let [opens, closes] =
            self.readings(window, is_past).map(|reading| self.target.phase_at(reading));
        [self.fact(Fact::Phase(0, closes)), self.fact(Fact::Phase(opens, closes))]
    }

    fn write(&mut self, formula: &Formula, is_at_anchor: bool) -> Result<Both, Unsupported> {
        if *formula == Formula::TRUE {
            return Ok(TRUE);
        }
        if let Some(condition) = formula.as_condition() {
            let atom = self.atoms.id(condition);
            return Ok(self.fact(Fact::Atom(atom)));
        }
        if window_of(formula).is_some() && !is_at_anchor {
            return Err(NESTED);
        }
        let stays_here = is_at_anchor
            && !matches!(formula, Formula::Next(_) | Formula::Until(..) | Formula::Since(..));
        let operands = formula
            .operands()
            .iter()
            .map(|operand| self.write(operand, stays_here))
            .collect::<Result<Vec<_>, _>>()?;
        Ok(match *formula {
            Formula::Not(_) => !operands[0],
            Formula::All(_) => self.all(&operands),
            Formula::Any(_) => self.any(&operands),
            Formula::Implies(_) => self.any(&[!operands[0], operands[1]]),
            Formula::Next(_) => {
                let step = self.fact(Fact::Step);
                let there = self.all(&[step, operands[0]]);
                let at_a_step = self.plain_until(!step, there);
                self.next_position(at_a_step)
            }
            Formula::Until(window, _) => {
                let [is_in_time, is_open] = self.window(window, false);
                let goal = self.all(&[operands[1], is_open]);
                self.until(operands[0], is_in_time, goal)
            }
            Formula::Since(window, _) => {
                if formula.contains(&|part| matches!(part, Formula::Next(_) | Formula::Until(..))) {
                    return Err("it has a future operator within a past one");
                }
                let [_, is_open] = self.window(window, true);
                let goal = self.all(&[operands[1], is_open]);
                self.target.sinces.push([operands[0].0, goal.0]);
                self.fact(Fact::Since(self.target.sinces.len() - 1))
            }
            _ => return Err("it mixes linear and branching operators in a way that is not CTL"),
        })
    }
}
