//! A formula as a tree of operators that pass streams upwards.

use std::collections::VecDeque;
use std::sync::Arc;

use faultrig_sim::expr::Expr;
use faultrig_sim::limits;

use super::logic::Logic;
use super::stream::{Stream, Truth};
use super::temporal::{Piece, Reach, Temporal};
use crate::formula::{Formula, Window};
use crate::verdict::Moment;

/// How far to evaluate, and what lies beyond.
#[derive(Clone, Copy, Debug)]
pub(super) enum Horizon {
    /// Up to a position, with more of the run to come.
    Passing(Moment),
    /// Up to a position, where the run was cut short.
    Cut(Moment),
    /// To the end of time, since nothing changes after the last step.
    ForEver,
}

impl Horizon {
    pub(super) fn limit(self) -> Moment {
        match self {
            Self::Passing(limit) | Self::Cut(limit) => limit,
            Self::ForEver => Moment::NEVER,
        }
    }
}

#[derive(Clone, Debug)]
enum Operator {
    /// A condition on the signals, with its latest value.
    Condition(bool),
    Logic(Arc<(Logic, Vec<usize>)>),
    Temporal(Temporal, [usize; 2]),
    /// The operand at the first position this many nanoseconds later.
    Later(u64, usize),
    /// The operand at the last position this many nanoseconds earlier; false before the start.
    Earlier(u64, usize),
    /// With the steps at which the operand has yet to be read.
    Next(VecDeque<Moment>, usize),
}

#[derive(Clone, Debug)]
struct Node {
    operator: Operator,
    /// The first position of its operands that it has not read.
    at: Moment,
    /// Whether it stands under an even number of negations.
    is_demanded: bool,
}

/// The nodes of one formula, each after its operands, and the stream that each one writes.
#[derive(Clone, Debug, Default)]
pub(super) struct Network {
    nodes: Vec<Node>,
    pub(super) streams: Vec<Stream>,
}

/// The conditions of a network, each with its node.
pub(super) type Conditions = Vec<(Expr, usize)>;

impl Network {
    fn push(&mut self, operator: Operator) -> usize {
        self.nodes.push(Node { operator, at: Moment::START, is_demanded: true });
        self.streams.push(Stream::default());
        self.nodes.len() - 1
    }

    pub(super) fn is_too_large(&self) -> bool {
        self.nodes.len() > limits::MONITOR_NODES
    }

    /// Adds the operators below the connectives at the top of a formula. Their nodes go to `inputs`.
    pub(super) fn add_logic(
        &mut self,
        formula: &Formula,
        inputs: &mut Vec<usize>,
        conditions: &mut Conditions,
    ) -> Logic {
        let mut add = |formula| self.add_logic(formula, inputs, conditions);
        match formula {
            _ if formula.as_condition().is_some() => {}
            Formula::Not(inner) => return Logic::Not(Box::new(add(inner))),
            Formula::All(terms) => return Logic::All(terms.iter().map(add).collect()),
            Formula::Any(terms) => return Logic::Any(terms.iter().map(add).collect()),
            Formula::Implies(pair) => {
                return Logic::Any(vec![Logic::Not(Box::new(add(&pair[0]))), add(&pair[1])]);
            }
            _ => {}
        }
        inputs.push(self.add(formula, conditions));
        Logic::Input(inputs.len() - 1)
    }

    fn add(&mut self, formula: &Formula, conditions: &mut Conditions) -> usize {
        if let Some(condition) =
            formula.as_condition().or_else(|| self.is_too_large().then_some(Expr::Constant(0)))
        {
            conditions.push((condition, self.nodes.len()));
            return self.push(Operator::Condition(false));
        }
        match formula {
            Formula::Next(inner) => {
                let operand = self.add(inner, conditions);
                self.push(Operator::Next(VecDeque::new(), operand))
            }
            Formula::Until(window, pair) => {
                self.add_temporal(Temporal::Until, Operator::Later, *window, pair, conditions)
            }
            Formula::Since(window, pair) => self.add_temporal(
                |reach| Temporal::Since(reach, Moment::START),
                Operator::Earlier,
                *window,
                pair,
                conditions,
            ),
            Formula::EveryPath(_) | Formula::SomePath(_) | Formula::Probability(..) => {
                unreachable!("no monitor is built for these")
            }
            _ => {
                let mut inputs = Vec::new();
                let logic = self.add_logic(formula, &mut inputs, conditions);
                self.push(Operator::Logic(Arc::new((logic, inputs))))
            }
        }
    }

    /// `p until[l, h] q` is `p until[0, h - l] q` taken `l` later, with no `not p` in `[0, l)`.
    /// `since` is its mirror image.
    fn add_temporal(
        &mut self,
        temporal: fn(Option<Reach>) -> Temporal,
        shift: fn(u64, usize) -> Operator,
        window: Option<Window>,
        [hold, goal]: &[Formula; 2],
        conditions: &mut Conditions,
    ) -> usize {
        let operands = [self.add(hold, conditions), self.add(goal, conditions)];
        let reach = window.map(|window| Reach {
            ns: window.to.as_nanos() - window.from.as_nanos(),
            is_closed: true,
        });
        let near = self.push(Operator::Temporal(temporal(reach), operands));
        let ns = window.map_or(0, |window| window.from.as_nanos());
        if ns == 0 {
            return near;
        }
        let shifted = self.push(shift(ns, near));
        if *hold == Formula::TRUE {
            return shifted;
        }
        let operands = [self.add(&Formula::TRUE, conditions), self.add(&!hold.clone(), conditions)];
        let broken =
            self.push(Operator::Temporal(temporal(Some(Reach { ns, is_closed: false })), operands));
        let logic = Logic::All(vec![Logic::Input(0), Logic::Not(Box::new(Logic::Input(1)))]);
        self.push(Operator::Logic(Arc::new((logic, vec![shifted, broken]))))
    }

    /// Tells every node under `logic` whether the property wants it true or false.
    pub(super) fn demand(&mut self, logic: &Logic, inputs: &[usize], is_demanded: bool) {
        match logic {
            Logic::Not(inner) => self.demand(inner, inputs, !is_demanded),
            Logic::All(terms) | Logic::Any(terms) => {
                for term in terms {
                    self.demand(term, inputs, is_demanded);
                }
            }
            Logic::Input(index) => {
                let node = &mut self.nodes[inputs[*index]];
                node.is_demanded = is_demanded;
                match node.operator.clone() {
                    Operator::Condition(_) => {}
                    Operator::Logic(shared) => self.demand(&shared.0, &shared.1, is_demanded),
                    Operator::Temporal(_, operands) => (0..2).for_each(|index| {
                        self.demand(&Logic::Input(index), &operands, is_demanded)
                    }),
                    Operator::Later(_, operand)
                    | Operator::Earlier(_, operand)
                    | Operator::Next(_, operand) => {
                        self.demand(&Logic::Input(0), &[operand], is_demanded);
                    }
                }
            }
        }
    }

    /// Gives a condition a new value from `at` on.
    pub(super) fn set(&mut self, node: usize, at: Moment, value: bool) {
        if let Operator::Condition(current) = &mut self.nodes[node].operator {
            self.streams[node].extend(at, std::mem::replace(current, value));
        }
    }

    pub(super) fn counts_steps(&self) -> bool {
        self.nodes.iter().any(|node| matches!(node.operator, Operator::Next(..)))
    }

    pub(super) fn note_step(&mut self, step: Moment) {
        for node in &mut self.nodes {
            if let Operator::Next(steps, _) = &mut node.operator {
                steps.push_back(step);
            }
        }
    }

    /// How far an `until` without a window has read. All that it has not decided before there
    /// will get one and the same value.
    pub(super) fn undecided_alike_until(&self, node: usize) -> Option<Moment> {
        matches!(self.nodes[node].operator, Operator::Temporal(Temporal::Until(None), _))
            .then_some(self.nodes[node].at)
    }

    /// How many changes and steps it holds.
    pub(super) fn held(&self) -> usize {
        let steps = |node: &Node| {
            if let Operator::Next(steps, _) = &node.operator { steps.len() } else { 0 }
        };
        self.streams.iter().map(Stream::len).sum::<usize>()
            + self.nodes.iter().map(steps).sum::<usize>()
    }

    /// The latest step of an instant at which it has something unread.
    pub(super) fn last_step_at(&self, ns: u64) -> u32 {
        let steps = self.nodes.iter().filter_map(|node| {
            if let Operator::Next(steps, _) = &node.operator { Some(steps) } else { None }
        });
        let moments = self.streams.iter().flat_map(Stream::ends).chain(steps.flatten().copied());
        moments
            .filter(|moment| moment.ns == ns && !moment.is_stretch())
            .map(|moment| moment.step)
            .max()
            .unwrap_or(0)
    }

    /// Decides all that can be decided up to the horizon.
    pub(super) fn advance(&mut self, horizon: Horizon) {
        for (index, node) in self.nodes.iter_mut().enumerate() {
            let (operands, rest) = self.streams.split_at_mut(index);
            node.advance(operands, &mut rest[0], horizon);
        }
    }
}

impl Node {
    fn advance(&mut self, streams: &mut [Stream], out: &mut Stream, horizon: Horizon) {
        let Self { operator, at, is_demanded } = self;
        let limit = horizon.limit();
        let read = |stream: &mut Stream, at: Moment| {
            stream.read(at).filter(|_| at < limit).map(|(end, value)| (end.min(limit), value))
        };
        match operator {
            Operator::Condition(value) => out.extend(limit, *value),
            Operator::Logic(shared) => {
                let (logic, inputs) = &**shared;
                while let Some(end) = inputs
                    .iter()
                    .try_fold(limit, |end, &input| Some(end.min(read(&mut streams[input], *at)?.0)))
                {
                    out.extend(
                        end,
                        logic.value(&|index| {
                            streams[inputs[index]].oldest().expect("it has just been read")
                        }),
                    );
                    *at = end;
                }
            }
            Operator::Temporal(temporal, [left, right]) => {
                let pieces = std::iter::from_fn(|| {
                    let (hold_end, hold) = read(&mut streams[*left], *at)?;
                    let (goal_end, goal) = read(&mut streams[*right], *at)?;
                    let end = hold_end.min(goal_end);
                    Some(Piece { start: std::mem::replace(at, end), end, hold, goal })
                });
                match horizon {
                    Horizon::Cut(_) => {
                        temporal.cut_short(&pieces.collect::<Vec<_>>(), limit, *is_demanded, out)
                    }
                    _ => pieces.for_each(|piece| temporal.take(piece, Truth::True, out)),
                }
            }
            Operator::Later(ns, operand) => {
                while let Some((end, value)) = read(&mut streams[*operand], *at) {
                    match end.ns.checked_sub(*ns) {
                        _ if end == Moment::NEVER => out.extend(end, value),
                        Some(ns) => out.extend(
                            if end.step == 0 { Moment::at(ns) } else { Moment::after(ns) },
                            value,
                        ),
                        None => {}
                    }
                    *at = end;
                }
            }
            Operator::Earlier(ns, operand) => {
                out.extend(Moment::at(*ns), false);
                while let Some((end, value)) = read(&mut streams[*operand], *at) {
                    let ns = end.ns.saturating_add(*ns);
                    out.extend(
                        if end.is_stretch() { Moment::after(ns) } else { Moment::at(ns) },
                        value,
                    );
                    *at = end;
                }
            }
            Operator::Next(steps, operand) => {
                while let Some((step, (_, value))) = steps
                    .front()
                    .and_then(|&step| Some((step, read(&mut streams[*operand], step)?)))
                {
                    out.extend(step, value);
                    *at = Moment::after(step.ns);
                    steps.pop_front();
                }
                // With no step to come, the state that lasts is its own successor.
                while matches!(horizon, Horizon::ForEver)
                    && let Some((end, value)) = read(&mut streams[*operand], *at)
                {
                    out.extend(end, value);
                    *at = end;
                }
            }
        }
        if let Horizon::Cut(_) = horizon {
            out.extend(limit, Truth::Unjudged);
        }
    }
}
