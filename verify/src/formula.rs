//! A property whose names and types have been checked.

use faultrig_sim::Duration;
use faultrig_sim::expr::{Comparison, Expr};
use faultrig_sim::signal::SignalId;

/// A closed interval of time, counted from now.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Window {
    /// Where it opens.
    pub from: Duration,
    /// Where it closes.
    pub to: Duration,
}

impl Window {
    /// Narrower or wider by `slack` at each end. An end at 0 stays, since no delay can make an
    /// effect come before its cause.
    pub(crate) fn allowing_for(self, slack: Duration, is_narrower: bool) -> Self {
        let moved = |end: Duration, is_later: bool| match (end.as_nanos(), slack.as_nanos()) {
            (0, _) => end,
            (end, slack) => {
                Duration::from_nanos(if is_later { end + slack } else { end.saturating_sub(slack) })
            }
        };
        Self { from: moved(self.from, is_narrower), to: moved(self.to, !is_narrower) }
    }
}

/// Which end of a range of probabilities.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extreme {
    /// `Pmin`
    Least,
    /// `Pmax`
    Greatest,
}

/// What is asked about a probability.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Query {
    /// The end that is meant, if not both.
    pub extreme: Option<Extreme>,
    /// What it is compared with, unless its value is asked for.
    pub bound: Option<(Comparison, f64)>,
}

/// A temporal formula. `always`, `eventually`, `once` and `historically` are built from `until`
/// and `since`.
#[derive(Clone, Debug, PartialEq)]
pub enum Formula {
    /// A condition on the signals.
    State(Expr),
    /// `not`
    Not(Box<Formula>),
    /// `and`
    All(Vec<Formula>),
    /// `or`
    Any(Vec<Formula>),
    /// `->`. Its left side is what triggers an obligation.
    Implies(Box<[Formula; 2]>),
    /// `next`
    Next(Box<Formula>),
    /// `until`
    Until(Option<Window>, Box<[Formula; 2]>),
    /// `since`
    Since(Option<Window>, Box<[Formula; 2]>),
    /// `A`: on every path.
    EveryPath(Box<Formula>),
    /// `E`: on some path.
    SomePath(Box<Formula>),
    /// `P`
    Probability(Query, Box<Formula>),
}

impl std::ops::Not for Formula {
    type Output = Self;

    fn not(self) -> Self {
        match self {
            Self::Not(inner) => *inner,
            other => Self::Not(Box::new(other)),
        }
    }
}

impl Formula {
    /// `true`
    pub const TRUE: Self = Self::State(Expr::Constant(1));

    /// `eventually`
    pub fn eventually(window: Option<Window>, goal: Self) -> Self {
        Self::Until(window, Box::new([Self::TRUE, goal]))
    }

    /// `always`
    pub fn always(window: Option<Window>, body: Self) -> Self {
        !Self::eventually(window, !body)
    }

    /// `once`
    pub fn once(window: Option<Window>, goal: Self) -> Self {
        Self::Since(window, Box::new([Self::TRUE, goal]))
    }

    /// The window and the body, if this is an `always`.
    pub fn as_always(&self) -> Option<(Option<Window>, Self)> {
        let Self::Not(inner) = self else { return None };
        match &**inner {
            Self::Until(window, pair) if pair[0] == Self::TRUE => Some((*window, !pair[1].clone())),
            _ => None,
        }
    }

    /// The formula as a condition, if it has no temporal operator.
    pub fn as_condition(&self) -> Option<Expr> {
        let not = |formula: &Self| formula.as_condition().map(|expr| Expr::Not(Box::new(expr)));
        match self {
            Self::State(expr) => Some(expr.clone()),
            Self::Not(inner) => not(inner),
            Self::All(terms) => {
                terms.iter().map(Self::as_condition).collect::<Option<_>>().map(Expr::All)
            }
            Self::Any(terms) => {
                terms.iter().map(Self::as_condition).collect::<Option<_>>().map(Expr::Any)
            }
            Self::Implies(pair) => Some(Expr::Any(vec![not(&pair[0])?, pair[1].as_condition()?])),
            _ => None,
        }
    }

    /// The formulas directly within this one.
    pub fn operands(&self) -> &[Self] {
        match self {
            Self::State(_) => &[],
            Self::Not(inner)
            | Self::Next(inner)
            | Self::EveryPath(inner)
            | Self::SomePath(inner)
            | Self::Probability(_, inner) => std::slice::from_ref(inner),
            Self::All(terms) | Self::Any(terms) => terms,
            Self::Implies(pair) | Self::Until(_, pair) | Self::Since(_, pair) => &pair[..],
        }
    }

    /// The terms of a conjunction of temporal formulas, or else the formula itself.
    pub fn conjuncts(&self) -> Vec<&Self> {
        match self {
            Self::All(terms) if self.as_condition().is_none() => {
                terms.iter().flat_map(Self::conjuncts).collect()
            }
            _ => vec![self],
        }
    }

    /// Whether it has an `A` or an `E`.
    pub fn has_quantifier(&self) -> bool {
        self.contains(&|part| matches!(part, Self::EveryPath(_) | Self::SomePath(_)))
    }

    /// Whether one run can judge it: it has no `A`, `E` or `P`.
    pub fn is_linear(&self) -> bool {
        !self.has_quantifier() && !self.contains(&|part| matches!(part, Self::Probability(..)))
    }

    /// Whether all its temporal operators are under an `A` or an `E`.
    pub(crate) fn is_of_a_state(&self) -> bool {
        match self {
            Self::Next(_) | Self::Until(..) | Self::Since(..) => false,
            Self::EveryPath(_) | Self::SomePath(_) | Self::Probability(..) => true,
            _ => self.operands().iter().all(Self::is_of_a_state),
        }
    }

    /// A linear formula that holds on every path exactly if this one holds, if one is easily seen:
    /// `AG (p -> AF q)` is `always (p -> eventually q)`.
    pub(crate) fn on_every_path(&self) -> Option<Self> {
        if !self.has_quantifier() {
            return Some(self.clone());
        }
        // Where nothing more can happen, `AX` and `next` differ.
        let stripped = |path: Self| {
            let top = if let Self::Not(inner) = &path { inner } else { &path };
            if matches!(top, Self::Next(_)) { None } else { path.on_every_path() }
        };
        let with_conditions = |terms: Vec<Self>| {
            let is_one_open =
                terms.iter().filter(|term| term.as_condition().is_none()).count() == 1;
            terms
                .iter()
                .map(Self::on_every_path)
                .collect::<Option<_>>()
                .filter(|_| is_one_open)
                .map(Self::Any)
        };
        match self {
            Self::EveryPath(path) => stripped((**path).clone()),
            Self::All(terms) => {
                terms.iter().map(Self::on_every_path).collect::<Option<_>>().map(Self::All)
            }
            Self::Any(terms) => with_conditions(terms.clone()),
            Self::Implies(pair) => with_conditions(vec![!pair[0].clone(), pair[1].clone()]),
            Self::Not(inner) => match &**inner {
                Self::SomePath(path) => stripped(!(**path).clone()),
                Self::All(terms) => {
                    with_conditions(terms.iter().map(|term| !term.clone()).collect())
                }
                _ => self
                    .as_always()
                    .and_then(|(window, body)| Some(Self::always(window, body.on_every_path()?))),
            },
            _ => None,
        }
    }

    /// The linear formula by which one path can refute it, or else prove it.
    pub fn along_a_path(&self) -> Option<Self> {
        // Within an `or`, a `->` whose left side never holds is plainly true.
        self.on_every_path().or_else(|| Some(Self::Any(vec![!(!self.clone()).on_every_path()?])))
    }

    /// Whether some signal stands outside every temporal operator, and so counts at time 0 only.
    pub fn reads_only_the_start(&self) -> bool {
        match self {
            Self::State(expr) => !expr.signals().is_empty(),
            Self::Not(_) | Self::All(_) | Self::Any(_) | Self::Implies(_) => {
                self.operands().iter().any(Self::reads_only_the_start)
            }
            _ => false,
        }
    }

    /// Whether this formula or one within it passes the test.
    pub fn contains(&self, test: &impl Fn(&Self) -> bool) -> bool {
        test(self) || self.operands().iter().any(|operand| operand.contains(test))
    }

    /// Calls `visit` on every expression within it, from left to right.
    pub fn walk_expressions(&self, visit: &mut impl FnMut(&Expr)) {
        match self {
            Self::State(expr) => expr.walk(visit),
            _ => self.operands().iter().for_each(|operand| operand.walk_expressions(visit)),
        }
    }

    /// The signals that it reads, each once.
    pub fn signals(&self) -> Vec<SignalId> {
        let mut found = std::collections::BTreeSet::new();
        self.walk_expressions(&mut |expr| {
            if let Expr::Signal(id) | Expr::Occurred(id) = *expr {
                found.insert(id);
            }
        });
        found.into_iter().collect()
    }

    /// The formula for a run whose times may be off by `slack`. With `is_strict` it holds only if
    /// the original would for any such error, and otherwise if the original could.
    #[must_use]
    pub fn allowing_for(&self, slack: Duration, is_strict: bool) -> Self {
        let same = |operand: &Self| operand.allowing_for(slack, is_strict);
        let opposite = |operand: &Self| operand.allowing_for(slack, !is_strict);
        let temporal = |make: fn(Option<Window>, Box<[Self; 2]>) -> Self,
                        window: Option<Window>,
                        pair: &[Self; 2]| {
            let window = window.map(|window| window.allowing_for(slack, is_strict));
            if window.is_some_and(|window| window.from > window.to) {
                !Self::TRUE
            } else {
                make(window, Box::new(pair.each_ref().map(same)))
            }
        };
        match self {
            Self::Not(inner) => Self::Not(Box::new(opposite(inner))),
            Self::All(terms) => Self::All(terms.iter().map(same).collect()),
            Self::Any(terms) => Self::Any(terms.iter().map(same).collect()),
            Self::Implies(pair) => Self::Implies(Box::new([opposite(&pair[0]), same(&pair[1])])),
            Self::Next(inner) => Self::Next(Box::new(same(inner))),
            Self::Until(window, pair) => temporal(Self::Until, *window, pair),
            Self::Since(window, pair) => temporal(Self::Since, *window, pair),
            Self::State(_) | Self::EveryPath(_) | Self::SomePath(_) | Self::Probability(..) => {
                self.clone()
            }
        }
    }

    /// Where the window that closes first closes, if it has a window that takes any time.
    pub fn shortest_window(&self) -> Option<Duration> {
        let own = if let Self::Until(Some(window), _) | Self::Since(Some(window), _) = self {
            Some(window.to)
        } else {
            None
        };
        self.operands()
            .iter()
            .filter_map(Self::shortest_window)
            .chain(own.filter(|&to| to > Duration::ZERO))
            .min()
    }

    /// The longest time that its nested windows span together.
    pub fn reach(&self) -> Duration {
        let own = if let Self::Until(Some(window), _) | Self::Since(Some(window), _) = self {
            window.to.as_nanos()
        } else {
            0
        };
        let within = self.operands().iter().map(Self::reach).max().unwrap_or_default();
        Duration::from_nanos(within.as_nanos().saturating_add(own))
    }
}
