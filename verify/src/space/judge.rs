//! Carries out the searches of a plan, and gives the verdict.

use std::sync::Arc;

use faultrig_sim::Duration;
use faultrig_sim::model::Model;

use super::atoms::{Atoms, Needs, holds};
use super::branching::{Checker, Ctl};
use super::budget::{Budget, Stop};
use super::classes::Classes;
use super::horizon::{HorizonGaps, Obligations, count_cut_short};
use super::linear::Target;
use super::machine::{Machine, Tables};
use super::path::Path;
use super::plan::{Claim, Plan, Sought, Vocabulary};
use super::probability::{self, Question};
use super::product::{Product, Searched};
use super::stepper::{Setting, Stepper};
use super::store::Sharing;
use super::{Options, Shown, Trace, Unfinished};
use crate::verdict::{Judgement, Verdict};

/// Into how many stretches the time of an interrupted timer is cut: at first, and then for as long
/// as a counterexample does not replay.
const STRETCHES: [u64; 3] = [1, 8, 64];

/// A machine with what has been done with it.
pub(super) struct Space<'a> {
    pub(super) machine: Machine<'a>,
    /// Why it does not have even its initial moves, or why its search has stopped.
    pub(super) stop: Option<Stop>,
    /// Whether it has been searched to its end, so that it has every valuation.
    pub(super) is_known: bool,
    /// Its classes with their edges, if they have been needed.
    pub(super) graph: Option<Classes>,
}

impl<'a> Space<'a> {
    pub(super) fn of_rig(setting: Setting<'a>, budget: &Budget<'_>) -> Self {
        let (machine, started) = Stepper::machine(setting, budget);
        Self { machine, stop: started.err(), is_known: false, graph: None }
    }

    fn bytes(&self) -> usize {
        self.machine.bytes() + self.graph.as_ref().map_or(0, Classes::bytes)
    }

    fn has_seen(&self, atom: u32) -> bool {
        let valuations = &self.machine.tables.valuations;
        (0..valuations.len() as u32).any(|valuation| holds(valuations.get(valuation), atom))
    }

    /// The whole graph.
    pub(super) fn graph(&mut self, budget: &Budget<'_>) -> Result<(&Tables, &Classes), Stop> {
        self.stop.clone().map_or(Ok(()), Err)?;
        if self.graph.is_none() {
            let (classes, ended) =
                Classes::explore(&mut self.machine, Sharing::Joined, true, budget);
            ended?;
            self.graph = Some(classes);
        }
        Ok((&self.machine.tables, self.graph.as_ref().expect("it has just been explored")))
    }

    /// Has `check` look at the whole graph.
    pub(super) fn check<T>(
        &mut self,
        budget: &Budget<'_>,
        check: impl FnOnce(&Checker<'_>) -> Result<T, Stop>,
    ) -> Result<T, Stop> {
        let (tables, classes) = self.graph(budget)?;
        if tables.is_approximate {
            return Err(Stop::Formula(APPROXIMATE));
        }
        check(&Checker::new(tables, classes, budget))
    }
}

const APPROXIMATE: &str = "a movement is interrupted at a time that is known only within bounds, so the graph may have paths that the model has not";
pub(super) const HORIZON: &str = "it depends on what happens past the horizon";

/// What a search for a path has come to.
enum Answer {
    Found,
    /// With a path on which the horizon leaves it open, if there is one.
    Absent(Option<Box<CutShort>>),
    Unknown(String),
}

/// A window that is open at the horizon.
struct CutShort {
    open_for: Duration,
    trace: Option<Trace>,
}

pub(super) struct Judge<'a> {
    pub(super) model: &'a Arc<Model>,
    pub(super) options: &'a Options,
    pub(super) vocabulary: &'a Vocabulary,
    pub(super) budget: Budget<'a>,
    /// That of the model alone.
    pub(super) plain: Space<'a>,
    /// The one other that was last used, with its needs and its stretches.
    pub(super) other: Option<(&'a Needs, u64, Space<'a>)>,
    pub(super) unfinished: Option<Unfinished>,
    /// The bounds of the probability that was last asked for.
    pub(super) probability: Option<[f64; 2]>,
    /// Those of the property that is being judged.
    pub(super) horizon_gaps: HorizonGaps,
}

/// Has a trace replayed, and tells whether the run showed what it should.
pub(super) type Replay<'r> = dyn FnMut(Shown, &Trace) -> bool + 'r;

/// How a property is being judged.
pub(super) struct Hearing<'r, 'h> {
    pub(super) is_fair: bool,
    /// Whether a run can judge it along one path.
    pub(super) is_linear: bool,
    pub(super) replay: &'h mut Replay<'r>,
}

fn negated(judgement: Judgement) -> Judgement {
    match judgement.verdict {
        Verdict::Pass => Judgement::with_reason(Verdict::Fail, "what it denies holds"),
        Verdict::Fail => Judgement::PASS,
        _ => judgement,
    }
}

impl<'a> Judge<'a> {
    /// The space for some needs, and the budget that the other spaces leave it.
    fn space(&mut self, needs: &'a Needs, stretches: u64) -> (&mut Space<'a>, Budget<'a>) {
        if *needs == Needs::default() && stretches == STRETCHES[0] {
            self.other = None;
            return (&mut self.plain, self.budget);
        }
        let budget = self.budget.beside(self.plain.bytes());
        self.other.take_if(|(known, known_stretches, _)| {
            (*known, *known_stretches) != (needs, stretches)
        });
        let atoms: &Atoms = &self.vocabulary[needs];
        let setting =
            Setting { model: self.model, atoms, needs, horizon: self.options.horizon, stretches };
        (
            &mut self
                .other
                .get_or_insert_with(|| (needs, stretches, Space::of_rig(setting, &budget)))
                .2,
            budget,
        )
    }

    /// Notes that a search has stopped, and tells why.
    pub(super) fn stopped(&mut self, stop: Stop) -> String {
        if let Stop::Formula(reason) = stop {
            return reason.into();
        }
        let machine = self.other.as_ref().map_or(&self.plain, |(.., space)| space);
        let unfinished =
            Unfinished::new(stop, self.model, &machine.machine, self.options, self.budget.pulse);
        self.unfinished.get_or_insert(unfinished).reason().into()
    }

    pub(super) fn decide(&mut self, plan: &'a Plan, hearing: &mut Hearing<'_, '_>) -> Judgement {
        let inconclusive = |reason: String| Judgement::with_reason(Verdict::Inconclusive, reason);
        let has_horizon = self.options.horizon.is_some();
        match plan {
            Plan::Not(inner) => match negated(self.decide(inner, hearing)) {
                judgement if has_horizon && judgement.verdict == Verdict::Fail => {
                    inconclusive(HORIZON.into())
                }
                judgement => judgement,
            },
            Plan::All(terms) => {
                let mut worst = Judgement::PASS;
                for term in terms {
                    let judgement = self.decide(term, hearing);
                    let cut_short = worst.cut_short + judgement.cut_short;
                    if judgement.verdict == Verdict::Fail {
                        return judgement;
                    }
                    if judgement.verdict > worst.verdict {
                        worst = judgement;
                    }
                    worst.cut_short = cut_short;
                }
                worst
            }
            Plan::Absent(claim) => self.judge_claim(claim, hearing),
            Plan::Present(sought) => match self.seek(sought, Shown::Witness, hearing) {
                Answer::Found => Judgement::PASS,
                Answer::Unknown(reason) => inconclusive(reason),
                Answer::Absent(_) if has_horizon => inconclusive(HORIZON.into()),
                Answer::Absent(_) => Judgement::with_reason(Verdict::Fail, "no path satisfies it"),
            },
            Plan::Branching { .. } | Plan::Probability(..) if has_horizon => {
                inconclusive(HORIZON.into())
            }
            Plan::Probability(needs, question) => self
                .weigh(needs, question, hearing.is_fair)
                .unwrap_or_else(|stop| inconclusive(self.stopped(stop))),
            Plan::Branching { needs, formula, is_existential, refutation } => {
                match self.branch(needs, formula, *is_existential, refutation.as_ref(), hearing) {
                    Ok(true) => Judgement::PASS,
                    Ok(false) if refutation.is_some() => Judgement::with_reason(
                        Verdict::Fail,
                        "some state that can be reached violates it",
                    ),
                    Ok(false) => {
                        Judgement::with_reason(Verdict::Fail, "it does not hold at the start")
                    }
                    Err(stop) => inconclusive(self.stopped(stop)),
                }
            }
        }
    }

    fn judge_claim(&mut self, claim: &'a Claim, hearing: &mut Hearing<'_, '_>) -> Judgement {
        let inconclusive = |reason: String| Judgement::with_reason(Verdict::Inconclusive, reason);
        let cut_short = match self.seek(&claim.violation, Shown::Failure, hearing) {
            Answer::Found => return Judgement::with_reason(Verdict::Fail, "some path violates it"),
            Answer::Unknown(reason) => return inconclusive(reason),
            Answer::Absent(cut_short) => cut_short,
        };
        if self
            .options
            .horizon
            .is_some_and(|horizon| !claim.violation.target.is_seen_within(horizon))
        {
            return inconclusive(HORIZON.into());
        }
        if claim.trigger.as_ref().is_some_and(|trigger| self.never_comes(trigger)) {
            return Judgement::with_reason(Verdict::Untested, "the left side of `->` never holds");
        }
        let judgement = match self.was_judged(claim, cut_short.as_deref()) {
            Ok(true) => Judgement::PASS,
            Ok(false) => Judgement::with_reason(
                Verdict::Untested,
                "nothing was judged: the horizon cut every window short",
            ),
            Err(stop) => return inconclusive(self.stopped(stop)),
        };
        // They are counted on one path. That has one at least, even if no run confirms it.
        let count = |cut: Box<CutShort>| {
            let counted =
                cut.trace.and_then(|trace| count_cut_short(self.model, &claim.formula, &trace));
            counted.unwrap_or(0).max(1)
        };
        Judgement { cut_short: cut_short.map_or(0, count), ..judgement }
    }

    /// Whether some obligation of a claim was decided before the horizon. Notes what gaps that leaves.
    fn was_judged(&mut self, claim: &'a Claim, cut_short: Option<&CutShort>) -> Result<bool, Stop> {
        let is_timed = claim.obligations.as_ref().is_some_and(Obligations::has_one_window);
        self.horizon_gaps.is_open_and_untimed |= cut_short.is_some() && !is_timed;
        let Some(obligations) = &claim.obligations else { return Ok(true) };
        let needs = &claim.violation.needs;
        let fits = self.exists(needs, obligations.fitting.as_ref())?;
        if !fits && !self.exists(needs, obligations.met.as_ref())? {
            // With no window open at the horizon either, no obligation ever arises.
            return Ok(cut_short.is_none());
        }
        self.horizon_gaps.is_too_near |= !fits;
        if let Some(&CutShort { open_for, .. }) = cut_short {
            let half = Duration::from_nanos(open_for.as_nanos() / 2);
            let as_slow = obligations.met_slowly(half, &self.vocabulary[needs]);
            if as_slow.is_some() && !self.exists(needs, as_slow.as_ref())? {
                self.horizon_gaps.left_open = self.horizon_gaps.left_open.max(Some(open_for));
            }
        }
        Ok(true)
    }

    /// Whether some path shows the target in a finite time. No path shows a missing one.
    fn exists(&mut self, needs: &'a Needs, target: Option<&Target>) -> Result<bool, Stop> {
        let Some(target) = target else { return Ok(false) };
        let (space, budget) = self.space(needs, STRETCHES[0]);
        let searched =
            Product::search(&mut space.machine, target, Sharing::Joined, (false, 1), &budget);
        if searched.paths.iter().any(|path| path.cycle.is_empty()) {
            return Ok(true);
        }
        searched.ended.map(|()| false)
    }

    fn weigh(
        &mut self,
        needs: &'a Needs,
        question: &Question,
        is_fair: bool,
    ) -> Result<Judgement, Stop> {
        let (space, budget) = self.space(needs, STRETCHES[0]);
        let (tables, classes) = space.graph(&budget)?;
        let judgement;
        (judgement, self.probability) =
            probability::judge(tables, classes, question, is_fair, &budget)?;
        Ok(judgement)
    }

    fn branch(
        &mut self,
        needs: &'a Needs,
        formula: &Ctl,
        is_existential: bool,
        refutation: Option<&Ctl>,
        hearing: &mut Hearing<'_, '_>,
    ) -> Result<bool, Stop> {
        let model = self.model;
        let (space, budget) = self.space(needs, STRETCHES[0]);
        let (holds, path) = space.check(&budget, |checker| {
            let starts = checker.at_start(formula)?;
            let holds =
                if is_existential { starts.contains(&true) } else { !starts.contains(&false) };
            Ok((
                holds,
                refutation
                    .filter(|_| !holds)
                    .map(|refutation| checker.path_to(refutation))
                    .transpose()?,
            ))
        })?;
        if let Some(trace) =
            path.flatten().and_then(|path| path.trace(model, &space.machine.tables))
        {
            (hearing.replay)(Shown::State, &trace);
        }
        Ok(holds)
    }

    fn never_comes(&mut self, trigger: &'a Sought) -> bool {
        let (space, budget) = self.space(&trigger.needs, STRETCHES[0]);
        if let Some(is_seen) = trigger
            .atom
            .map(|atom| space.has_seen(atom))
            .filter(|&is_seen| is_seen || space.is_known)
        {
            return !is_seen;
        }
        let searched = Product::search(
            &mut space.machine,
            &trigger.target,
            Sharing::Joined,
            (false, 1),
            &budget,
        );
        searched.ended.is_ok() && searched.paths.is_empty()
    }

    /// Searches ever more exactly, until there is no path or one that replays.
    fn seek(&mut self, sought: &'a Sought, shown: Shown, hearing: &mut Hearing<'_, '_>) -> Answer {
        let (model, target) = (self.model, &sought.target);
        for stretches in STRETCHES {
            let (space, mut budget) = self.space(&sought.needs, stretches);
            let is_seen = sought.atom.map(|atom| space.has_seen(atom));
            match (is_seen, &space.stop) {
                (Some(false), None) if space.is_known => return Answer::Absent(None),
                (Some(false), Some(stop)) => {
                    let stop = stop.clone();
                    return Answer::Unknown(self.stopped(stop));
                }
                _ => {}
            }
            // The limit is on the states of the model, of which an automaton makes several each.
            if space.is_known && target.marks.is_empty() {
                budget.states = Budget::MOST_STATES;
            }
            let budget = budget.beside(space.graph.as_ref().map_or(0, Classes::bytes));
            let mut sharing =
                if is_seen == Some(true) { Sharing::Included } else { Sharing::Joined };
            loop {
                // Where a path only just fails within its bounds, the next may fail for real.
                let wanted = if sharing == Sharing::Joined { 1 } else { stretches as usize };
                let Searched { paths, ended, cut_short } = Product::search(
                    &mut space.machine,
                    target,
                    sharing,
                    (hearing.is_fair, wanted),
                    &budget,
                );
                let tables = &space.machine.tables;
                let is_timed = !target.marks.is_empty()
                    || tables.menus.iter().any(|menu| !menu.limits.is_empty());
                let mut is_real = |path: &Path| {
                    path.trace(model, tables).is_some_and(|trace| {
                        if hearing.is_linear {
                            (hearing.replay)(shown, &trace)
                        } else {
                            !tables.is_approximate
                        }
                    })
                };
                // Joined classes prove quickly, but their paths need not be paths of the model.
                if (sharing != Sharing::Joined || !is_timed) && paths.iter().any(&mut is_real) {
                    return Answer::Found;
                }
                // If it has stopped at the very start, it has searched only a part.
                let stop = ended
                    .err()
                    .or(space.stop.clone().filter(|_| !space.is_known && paths.is_empty()));
                sharing = match (sharing, paths.first(), stop) {
                    (Sharing::Joined, Some(_), _) if is_timed => Sharing::Included,
                    (_, _, Some(stop)) => return Answer::Unknown(self.stopped(stop)),
                    (_, None, None) => {
                        let cut_short = cut_short.and_then(|path| {
                            let open_for = path.open_window?.open_for;
                            Some(Box::new(CutShort { open_for, trace: path.trace(model, tables) }))
                        });
                        return Answer::Absent(cut_short);
                    }
                    (Sharing::Included, Some(path), None) if is_timed && !path.cycle.is_empty() => {
                        Sharing::Equal
                    }
                    _ if tables.is_approximate => break,
                    (_, Some(path), None) => return Answer::Unknown(unreplayed(path).into()),
                };
            }
        }
        Answer::Unknown(format!("the path that was found does not replay: {APPROXIMATE}"))
    }
}

fn unreplayed(path: &Path) -> &'static str {
    if path.cycle.is_empty() {
        "a path was found, but a run does not confirm it"
    } else if path.marks.is_empty() {
        "an endless path was found, but no run that repeats exactly confirms it"
    } else {
        "an endless path was found, which a run cannot confirm for a formula with a window; time may stand still on it"
    }
}
