//! One obligation of a property: a body that must hold at every position of a range.

use std::sync::Arc;

use super::logic::Logic;
use super::network::{Conditions, Horizon, Network};
use super::stream::Truth;
use crate::formula::Formula;
use crate::verdict::{Failure, Judgement, Moment, Verdict};

/// What does not change while a goal is judged.
#[derive(Debug)]
struct Plan {
    /// The left side of a `->` at the top.
    trigger: Option<Logic>,
    demand: Logic,
    /// The nodes that `trigger` and `demand` read.
    inputs: Vec<usize>,
    /// The first position that is not judged.
    end: Moment,
}

/// What has been seen at the positions judged so far.
#[derive(Clone, Debug, Default)]
struct Findings {
    first_false: Option<Moment>,
    first_open: Option<Moment>,
    was_triggered: bool,
    was_judged: bool,
    cut_short: u64,
    is_in_cut_run: bool,
}

impl Findings {
    fn add(&mut self, plan: &Plan, at: Moment, input: &impl Fn(usize) -> Truth) {
        let trigger = plan.trigger.as_ref().map_or(Truth::True, |trigger| trigger.value(input));
        let value = plan.demand.value(input).max(!trigger);
        let earliest = |first: Option<Moment>| Some(first.map_or(at, |first| first.min(at)));
        match value {
            Truth::False => self.first_false = earliest(self.first_false),
            Truth::Open => self.first_open = earliest(self.first_open),
            Truth::Unjudged => self.cut_short += u64::from(!self.is_in_cut_run),
            Truth::Held | Truth::True => self.was_judged |= trigger >= Truth::Held,
        }
        self.is_in_cut_run = value == Truth::Unjudged;
        self.was_triggered |= trigger >= Truth::Unjudged;
    }
}

#[derive(Clone, Debug)]
pub(super) struct Goal {
    plan: Arc<Plan>,
    pub(super) network: Network,
    /// The first position that has not been looked at.
    at: Moment,
    /// The horizon up to which it is known not to be violated.
    cleared: Moment,
    /// The positions that wait for an `until` without a window: each combination of inputs once,
    /// with where it first occurred. So an obligation may stay open for ever in constant memory.
    waiting: Vec<(Vec<Option<Truth>>, Moment)>,
    findings: Findings,
}

impl Goal {
    pub(super) fn new(formula: &Formula, conditions: &mut Conditions) -> Self {
        let (start, end, body) = match formula.as_always() {
            Some((None, body)) => (Moment::START, Moment::NEVER, body),
            Some((Some(window), body)) => {
                (Moment::at(window.from.as_nanos()), Moment::after(window.to.as_nanos()), body)
            }
            None => (Moment::START, Moment { ns: 0, step: 1 }, formula.clone()),
        };
        let mut network = Network::default();
        let mut inputs = Vec::new();
        let mut add = |formula| network.add_logic(formula, &mut inputs, conditions);
        let (trigger, demand) = match &body {
            Formula::Implies(pair) => (Some(add(&pair[0])), add(&pair[1])),
            _ => (None, add(&body)),
        };
        network.demand(&demand, &inputs, true);
        if let Some(trigger) = &trigger {
            network.demand(trigger, &inputs, false);
        }
        let plan = Arc::new(Plan { trigger, demand, inputs, end });
        Self {
            plan,
            network,
            at: start,
            cleared: Moment::START,
            waiting: Vec::new(),
            findings: Findings::default(),
        }
    }

    /// Whether nothing that is still to come can change its verdict.
    pub(super) fn is_settled(&self) -> bool {
        self.at >= self.plan.end && self.waiting.is_empty()
    }

    /// Judges the run up to `limit`, and tells of a violation that is certain by then.
    pub(super) fn pass_to(&mut self, limit: Moment) -> Option<Failure> {
        let failure = self.violation_before(limit);
        if failure.is_none() {
            self.advance(Horizon::Passing(limit));
            self.cleared = limit;
        }
        failure
    }

    /// Judges a run that was cut short just before `limit`.
    pub(super) fn cut(mut self, limit: Moment) -> Judgement {
        let failure = self.violation_before(limit);
        self.advance(Horizon::Cut(limit));
        self.judgement(failure)
    }

    /// Judges a run whose last step was `last`. All its windows have closed `reach_ns` after that.
    pub(super) fn last_for_ever(mut self, last: Moment, reach_ns: u64) -> Judgement {
        let failure = self.pass_to(Moment::at(last.ns + reach_ns + 1)).or_else(|| {
            self.advance(Horizon::ForEver);
            self.findings.first_false.map(|triggered| Failure {
                at: triggered.max(last),
                triggered,
                is_for_ever: true,
                repeats_from: None,
            })
        });
        self.judgement(failure)
    }

    pub(super) fn judgement(&self, failure: Option<Failure>) -> Judgement {
        let Findings { first_open, was_triggered, was_judged, cut_short, .. } = self.findings;
        let is_range_cut = self.at < self.plan.end && self.plan.end != Moment::NEVER;
        let (verdict, reason) = match (failure, first_open) {
            (Some(_), _) => {
                return Judgement { verdict: Verdict::Fail, failure, reason: None, cut_short: 0 };
            }
            (None, Some(since)) => (
                Verdict::Inconclusive,
                Some(format!(
                    "an obligation from {} has no deadline and was still open when time ran out",
                    since.time()
                )),
            ),
            _ if is_range_cut => {
                (Verdict::Untested, Some("the run ended before the window of `always` did".into()))
            }
            _ if !was_triggered => {
                (Verdict::Untested, Some("the left side of `->` never held".into()))
            }
            _ if !was_judged => (
                Verdict::Untested,
                Some("nothing was judged: the end of the run cut every window short".into()),
            ),
            _ => (Verdict::Pass, None),
        };
        Judgement { verdict, failure: None, reason, cut_short }
    }

    /// Where the body is false, whatever comes from `limit` on.
    fn false_if_cut(&self, limit: Moment) -> Option<Moment> {
        let mut trial = self.clone();
        trial.advance(Horizon::Cut(limit));
        trial.findings.first_false
    }

    /// Finds the shortest prefix that is violated, by bisection: first its instant, then its step.
    fn violation_before(&self, limit: Moment) -> Option<Failure> {
        let mut triggered = self.false_if_cut(limit)?;
        let mut last_clear =
            |mut clear: u64, mut violated: u64, position: &dyn Fn(u64) -> Moment| {
                while violated - clear > 1 {
                    let middle = clear.midpoint(violated);
                    match self.false_if_cut(position(middle)) {
                        Some(at) => (violated, triggered) = (middle, at),
                        None => clear = middle,
                    }
                }
                position(clear)
            };
        let half_steps = |moment: Moment| 2 * moment.ns + u64::from(moment.is_stretch());
        let position = |half: u64| {
            if half.is_multiple_of(2) { Moment::at(half / 2) } else { Moment::after(half / 2) }
        };
        let mut at = last_clear(half_steps(self.cleared), half_steps(limit), &position);
        if !at.is_stretch() {
            let steps = self.network.last_step_at(at.ns) + 1;
            at = last_clear(0, u64::from(steps) + 1, &|step| Moment {
                ns: at.ns,
                step: step as u32,
            });
            // No step settled it, only the end of the instant: a deadline has passed.
            if at.step == steps {
                at = Moment::after(at.ns);
            }
        }
        Some(Failure { at, triggered, is_for_ever: false, repeats_from: None })
    }

    fn advance(&mut self, horizon: Horizon) {
        self.network.advance(horizon);
        self.resolve_waiting();
        let Self { plan, network, at, waiting, findings, .. } = self;
        let limit = horizon.limit().min(plan.end);
        let mut values = vec![None; plan.inputs.len()];
        loop {
            // Every input is read even when nothing is left to judge, so that it can forget.
            let mut end = Some(limit).filter(|&limit| *at < limit);
            let read_at = if *at < plan.end { *at } else { horizon.limit() };
            for (value, &input) in values.iter_mut().zip(&plan.inputs) {
                let piece = network.streams[input].read(read_at);
                *value = piece.map(|(_, value)| value);
                let until =
                    piece.map(|(end, _)| end).or_else(|| network.undecided_alike_until(input));
                end = end.zip(until.filter(|until| until > at)).map(|(end, until)| end.min(until));
            }
            let Some(end) = end else { break };
            if values.iter().all(Option::is_some) {
                findings.add(plan, *at, &|index| values[index].unwrap_or(Truth::Unjudged));
            } else if !waiting.iter().any(|(others, _)| *others == values) {
                waiting.push((values.clone(), *at));
            }
            *at = end;
        }
    }

    /// An input that some position waits for was read to its end, so its next value is the answer.
    fn resolve_waiting(&mut self) {
        for (mut values, at) in std::mem::take(&mut self.waiting) {
            for (value, &input) in values.iter_mut().zip(&self.plan.inputs) {
                *value = value.or(self.network.streams[input].oldest());
            }
            if values.iter().all(Option::is_some) {
                self.findings
                    .add(&self.plan, at, &|index| values[index].unwrap_or(Truth::Unjudged));
            } else if !self.waiting.iter().any(|(others, _)| *others == values) {
                self.waiting.push((values, at));
            }
        }
    }
}
