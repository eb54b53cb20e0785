//! The strict and the loose form of a formula.
//!
//! Every operator is monotone in its operands, but for `not` and the left side of `->`. So a form
//! that is harder to satisfy comes from making each part harder, and each part under a negation
//! easier. A condition is made harder by being false while it is unknown, and a window by being
//! narrower by as much as the times in it may be off.

use std::collections::BTreeSet;

use faultrig_sim::evidence::{Crossing, Evidence, Lag, Unknown, is_stall};
use faultrig_sim::expr::{Comparison, Expr};
use faultrig_sim::signal::{Role, Signal, SignalId, Signals, Type};
use faultrig_sim::{Duration, Time};

use super::Switch;
use super::timeline::{Span, Timeline, ceilings};
use crate::formula::{Formula, Window};

/// A window is copied for each size of doubt that it meets, with all that is within it. This
/// bounds the copies of a formula's innermost part.
const MOST_COPIES: f64 = 32.0;
/// And this the sizes that one window tells apart.
const MOST_SIZES: usize = 12;

/// Which form of a property.
#[derive(Clone, Copy, Debug)]
pub(super) struct Rigour {
    is_strict: bool,
    /// Whether it allows for lags too, and not only for what was unknown.
    minds_lags: bool,
}

impl Rigour {
    pub(super) const ALL: [Self; 4] = [
        Self { is_strict: true, minds_lags: false },
        Self { is_strict: true, minds_lags: true },
        Self { is_strict: false, minds_lags: false },
        Self { is_strict: false, minds_lags: true },
    ];
}

/// The crossings that can have a say in a formula.
#[derive(Debug)]
pub(super) struct Reliance<'a> {
    pub(super) inputs: Vec<&'a Crossing>,
    outputs: Vec<&'a Crossing>,
    /// The outputs that it reads beside an input, and of which the peer missed a change.
    pub(super) unheard: Vec<&'a Crossing>,
    /// The longest time that its nested windows span together.
    pub(super) reach: Duration,
}

fn lags<'a>(crossings: &'a [&Crossing]) -> impl Iterator<Item = &'a Lag> {
    crossings.iter().flat_map(|crossing| &crossing.lags)
}

fn worst_within(crossings: &[&Crossing], from: Time, to: Time) -> u64 {
    let touching = lags(crossings).filter(|lag| lag.from <= to && from <= lag.to);
    touching.map(|lag| lag.by.as_nanos()).max().unwrap_or(0)
}

impl Reliance<'_> {
    /// How far times in a stretch may be off: a change may reach the peer late, and the answer the rig.
    pub(super) fn uncertainty_within(&self, from: Time, to: Time) -> Duration {
        let inward_ns = worst_within(&self.inputs, from, to);
        Duration::from_nanos(inward_ns.saturating_add(worst_within(&self.outputs, from, to)))
    }
}

/// Where in a property a part stands.
#[derive(Clone, Copy)]
struct Context<'r> {
    reliance: &'r Reliance<'r>,
    rigour: Rigour,
    /// Whether it is to become harder to satisfy, or else easier.
    is_harder: bool,
    /// Whether it counts at time 0 alone.
    is_at_start: bool,
    /// How many sizes of doubt a window may tell apart.
    sizes: usize,
}

pub(super) struct Rewriter<'a> {
    evidence: &'a Evidence,
    /// Those of the run, and then the added ones.
    signals: Signals,
    /// For each input crossing, the signals that it affects.
    affected: Vec<BTreeSet<SignalId>>,
    /// For each, those of them that keep what it was.
    remembering: Vec<BTreeSet<SignalId>>,
    /// For each output crossing, its signals.
    sent: Vec<BTreeSet<SignalId>>,
    /// For each, the signals that it carries by wires.
    sources: Vec<BTreeSet<SignalId>>,
    /// The added signals, each with its values.
    added: Vec<(Vec<(u64, u64)>, SignalId)>,
}

impl<'a> Rewriter<'a> {
    pub(super) fn new(signals: &Signals, evidence: &'a Evidence) -> Self {
        let find = |names: &[String]| names.iter().filter_map(|name| signals.find(name)).collect();
        Self {
            evidence,
            affected: evidence.inputs.iter().map(|input| find(&input.affects)).collect(),
            sent: evidence.outputs.iter().map(|output| find(&output.signals)).collect(),
            remembering: evidence.inputs.iter().map(|input| find(&input.remembered_by)).collect(),
            sources: evidence.outputs.iter().map(|output| find(&output.sources)).collect(),
            signals: signals.clone(),
            added: Vec::new(),
        }
    }

    /// The number of all signals, and the changes of the added ones.
    pub(super) fn finish(self) -> (usize, Vec<Switch>) {
        let switches = self.added.into_iter().flat_map(|(values, signal)| {
            values.into_iter().map(move |(at_ns, value)| Switch {
                at: Time::from_nanos(at_ns),
                signal,
                value: value as i64,
            })
        });
        (self.signals.count(), switches.collect())
    }

    /// The signal that has these values, each from its nanosecond on.
    fn signal_for(&mut self, mut values: Vec<(u64, u64)>) -> Expr {
        values.dedup_by_key(|&mut (_, value)| value);
        if let Some(&(_, known)) = self.added.iter().find(|(known, _)| *known == values) {
            return Expr::Signal(known);
        }
        let signal = self.signals.add(Signal::new(String::new(), Type::Integer, Role::Probe));
        self.added.push((values, signal));
        Expr::Signal(signal)
    }

    fn inputs_of(&self, read: &[SignalId]) -> Vec<&'a Crossing> {
        let inputs = self.evidence.inputs.iter().zip(&self.affected);
        let relied_on = inputs.filter(|(_, affected)| read.iter().any(|id| affected.contains(id)));
        relied_on.map(|(input, _)| input).collect()
    }

    pub(super) fn reliance(&self, formula: &Formula) -> Reliance<'a> {
        let read = formula.signals();
        let inputs = self.inputs_of(&read);
        // What comes in may be the peer's answer to anything that went out.
        let matters = |sent: &BTreeSet<SignalId>| {
            !inputs.is_empty() || read.iter().any(|id| sent.contains(id))
        };
        let outputs = self.evidence.outputs.iter().zip(&self.sent);
        let outputs = outputs.filter(|(_, sent)| matters(sent)).map(|(output, _)| output).collect();
        let is_read = |sources: &BTreeSet<SignalId>| read.iter().any(|id| sources.contains(id));
        let unheard = (self.evidence.outputs.iter().zip(&self.sources))
            .filter(|(_, sources)| !inputs.is_empty() && is_read(sources))
            .map(|(output, _)| output)
            .collect();
        Reliance { inputs, outputs, unheard, reach: formula.reach() }
    }

    pub(super) fn property(&mut self, formula: &Formula, rigour: Rigour) -> Formula {
        let mut terms = Vec::new();
        for term in formula.conjuncts() {
            let reliance = self.reliance(term);
            let depth = window_depth(term).max(1);
            let context = Context {
                reliance: &reliance,
                rigour,
                is_harder: rigour.is_strict,
                is_at_start: true,
                sizes: (MOST_COPIES.powf(1.0 / depth as f64) as usize).min(MOST_SIZES),
            };
            terms.push(self.part(term, context));
        }
        if terms.len() == 1 { terms.remove(0) } else { Formula::All(terms) }
    }

    fn part(&mut self, formula: &Formula, context: Context<'_>) -> Formula {
        let negated = Context { is_harder: !context.is_harder, ..context };
        let later = Context { is_at_start: false, ..context };
        match formula {
            Formula::State(condition) => Formula::State(self.condition(condition, context)),
            Formula::Not(inner) => Formula::Not(Box::new(self.part(inner, negated))),
            Formula::All(terms) => {
                Formula::All(terms.iter().map(|it| self.part(it, context)).collect())
            }
            Formula::Any(terms) => {
                Formula::Any(terms.iter().map(|it| self.part(it, context)).collect())
            }
            Formula::Implies(pair) => Formula::Implies(Box::new([
                self.part(&pair[0], negated),
                self.part(&pair[1], context),
            ])),
            Formula::Next(inner) => Formula::Next(Box::new(self.part(inner, later))),
            Formula::Until(window, pair) | Formula::Since(window, pair) => {
                let operator = Operator {
                    is_past: matches!(formula, Formula::Since(..)),
                    operands: pair.each_ref().map(|operand| self.part(operand, later)),
                    goal_edge: None,
                };
                match *window {
                    Some(window) if window.to > Duration::ZERO && context.rigour.minds_lags => {
                        self.window(operator, &pair[1], window, context)
                    }
                    _ => operator.with(*window),
                }
            }
            Formula::EveryPath(_) | Formula::SomePath(_) | Formula::Probability(..) => {
                formula.clone()
            }
        }
    }

    /// When there is no telling whether a condition held.
    fn unknown_spans(&self, condition: &Expr, context: Context<'_>) -> Vec<Span> {
        let read = condition.signals();
        let span =
            |it: &Unknown| Span { from_ns: it.from.as_nanos(), to_ns: it.to.as_nanos(), value: 1 };
        let mut counted = Vec::new();
        condition.walk(&mut |expr| match *expr {
            Expr::Signal(id) if self.signals[id].ty == Type::Event => counted.push(id),
            _ => {}
        });
        let mut spans = Vec::new();
        let mut comes_in = false;
        for (index, input) in self.evidence.inputs.iter().enumerate() {
            if !read.iter().any(|id| self.affected[index].contains(id)) {
                continue;
            }
            comes_in = true;
            // A part that has missed a value may be in another state from then on. A violation that
            // was seen there stands all the same.
            let is_remembered = read.iter().any(|id| self.remembering[index].contains(id))
                || counted.iter().any(|id| self.affected[index].contains(id));
            let lasts = context.rigour.is_strict && is_remembered;
            for stretch in &input.unknown {
                let to = if lasts { Time::MAX } else { stretch.to };
                spans.push(span(&Unknown { to, ..*stretch }));
            }
        }
        // What a peer does while it lacks a change says nothing of its answer to that.
        if comes_in && context.rigour.is_strict {
            let unheard = context.reliance.unheard.iter().flat_map(|output| &output.unknown);
            spans.extend(unheard.map(span));
        }
        spans
    }

    /// A condition that is false, or else true, while it is unknown.
    fn condition(&mut self, condition: &Expr, context: Context<'_>) -> Expr {
        let spans = self.unknown_spans(condition, context);
        if spans.is_empty() {
            return condition.clone();
        }
        let is_unknown = self.signal_for(Timeline::highest(spans).changes().collect());
        if context.is_harder {
            Expr::All(vec![condition.clone(), Expr::Not(Box::new(is_unknown))])
        } else {
            Expr::Any(vec![condition.clone(), is_unknown])
        }
    }

    /// The operator with its window moved, at each instant, by the lags that the window touches.
    fn window(
        &mut self,
        mut operator: Operator,
        goal: &Formula,
        window: Window,
        context: Context<'_>,
    ) -> Formula {
        let reliance = context.reliance;
        let comes_in = !self.inputs_of(&goal.signals()).is_empty();
        // A window that may have had no reading cannot show that something did not happen in it.
        let may_be_unseen = |slack: Duration| {
            let must_not_happen = context.rigour.is_strict && !context.is_harder;
            let length_ns = window.to.as_nanos() - window.from.as_nanos();
            must_not_happen && comes_in && (1..=slack.as_nanos()).contains(&length_ns)
        };
        if context.is_at_start {
            let slack =
                reliance.uncertainty_within(Time::ZERO + window.from, Time::ZERO + window.to);
            if may_be_unseen(slack) {
                return Formula::TRUE;
            }
            return operator.moved(window, slack, context.is_harder);
        }
        let is_past = operator.is_past;
        let length_ns = window.to.as_nanos();
        let touched_by = |lag: &Lag| Span {
            from_ns: lag.from.as_nanos().saturating_sub(if is_past { 0 } else { length_ns }),
            to_ns: lag.to.as_nanos().saturating_add(if is_past { length_ns } else { 0 }),
            value: lag.by.as_nanos(),
        };
        let inward = Timeline::highest(lags(&reliance.inputs).map(touched_by));
        let outward = Timeline::highest(lags(&reliance.outputs).map(touched_by));
        let instants: BTreeSet<u64> =
            inward.changes().chain(outward.changes()).map(|(at_ns, _)| at_ns).collect();
        let slack_at = |at_ns: u64| inward.at(at_ns).saturating_add(outward.at(at_ns));
        let sizes =
            ceilings(instants.iter().map(|&at_ns| slack_at(at_ns)).collect(), context.sizes);
        let size_at = |at_ns: u64| sizes.partition_point(|&size| size < slack_at(at_ns)) as u64;
        let size = self.signal_for(instants.iter().map(|&at_ns| (at_ns, size_at(at_ns))).collect());

        if context.is_harder && comes_in && !is_past && window.from == Duration::ZERO {
            operator.goal_edge =
                goal.as_condition().map(|goal| self.condition(&edge_of(goal), context));
        }
        let cases = (0..).zip(&sizes).map(|(index, &slack_ns)| {
            let applies =
                Expr::Compare(Comparison::Equal, Box::new([size.clone(), Expr::Constant(index)]));
            let slack = Duration::from_nanos(slack_ns);
            let moved = if may_be_unseen(slack) {
                Formula::TRUE
            } else if is_stall(slack, Duration::from_nanos(sizes[0])) {
                operator.moved_at_both_ends(window, slack, context.is_harder)
            } else {
                operator.moved(window, slack, context.is_harder)
            };
            Formula::All(vec![Formula::State(applies), moved])
        });
        Formula::Any(cases.collect())
    }
}

/// An `until` or a `since`, without its window.
struct Operator {
    is_past: bool,
    operands: [Formula; 2],
    /// That its goal has just come true, if the goal may be out of date when the window opens.
    goal_edge: Option<Expr>,
}

impl Operator {
    fn with(&self, window: Option<Window>) -> Formula {
        let operands = Box::new(self.operands.clone());
        if self.is_past {
            Formula::Since(window, operands)
        } else {
            Formula::Until(window, operands)
        }
    }

    /// Changes that are seen together are taken to have come together, but not after a stall. Then
    /// even a window that opens at once may have opened before or after what is seen at its start.
    fn moved_at_both_ends(&self, window: Window, slack: Duration, is_narrower: bool) -> Formula {
        if window.from > Duration::ZERO {
            return self.moved(window, slack, is_narrower);
        }
        let moved = window.allowing_for(slack, is_narrower);
        if is_narrower {
            let window = Window { from: slack, to: moved.to };
            return if window.from > window.to { !Formula::TRUE } else { self.with(Some(window)) };
        }
        self.or_before(moved, slack)
    }

    /// With a window that reaches past its own start, by so much.
    fn or_before(&self, window: Window, by: Duration) -> Formula {
        let [_, goal] = &self.operands;
        let beyond = Some(Window { from: Duration::ZERO, to: by });
        let goal_beyond = if self.is_past {
            Formula::eventually(beyond, goal.clone())
        } else {
            Formula::once(beyond, goal.clone())
        };
        Formula::Any(vec![self.with(Some(window)), goal_beyond])
    }

    fn moved(&self, window: Window, slack: Duration, is_narrower: bool) -> Formula {
        let moved = window.allowing_for(slack, is_narrower);
        if is_narrower && (slack > window.to || moved.from > moved.to) {
            return !Formula::TRUE;
        }
        if !is_narrower && Duration::ZERO < window.from && window.from < slack {
            return self
                .or_before(moved, Duration::from_nanos(slack.as_nanos() - window.from.as_nanos()));
        }
        let Some(edge) = &self.goal_edge else { return self.with(Some(moved)) };
        // A goal that is true as the window opens may have been false for a poll already. It counts
        // if it comes true anew, or still is when the rig has had time to see otherwise.
        let [hold, _] = &self.operands;
        let anew =
            Formula::Until(Some(moved), Box::new([hold.clone(), Formula::State(edge.clone())]));
        let fresh = Window { from: slack, to: moved.to };
        if fresh.from > fresh.to { anew } else { Formula::Any(vec![anew, self.with(Some(fresh))]) }
    }
}

/// The event that a condition comes true.
fn edge_of(condition: Expr) -> Expr {
    match condition {
        Expr::Any(terms) => Expr::Any(terms.into_iter().map(edge_of).collect()),
        _ if condition.is_event() => condition,
        _ => Expr::Rose(Box::new(condition)),
    }
}

/// How many windows stand within each other, at the most.
fn window_depth(formula: &Formula) -> usize {
    let within = formula.operands().iter().map(window_depth).max().unwrap_or(0);
    match formula {
        Formula::Until(Some(_), _) | Formula::Since(Some(_), _) => within + 1,
        _ => within,
    }
}
