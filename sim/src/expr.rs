//! Checked expressions over signals, as wires, `when` and monitors evaluate them.

use std::cmp::Ordering;

use serde::{Deserialize, Serialize};

use crate::signal::SignalId;

/// The values of all signals now, and before the step or round in question.
#[derive(Clone, Copy, Debug)]
pub struct View<'a> {
    /// The values now.
    pub now: &'a [i64],
    /// The values before. An event or an edge is a difference between the two.
    pub before: &'a [i64],
}

impl<'a> View<'a> {
    /// The values as they stand between steps, when no event is true.
    pub fn at_rest(values: &'a [i64]) -> Self {
        Self { now: values, before: values }
    }
}

/// A way to compare two values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Comparison {
    /// `==`
    Equal,
    /// `!=`
    Unequal,
    /// `<`
    Less,
    /// `<=`
    AtMost,
    /// `>`
    Greater,
    /// `>=`
    AtLeast,
}

impl Comparison {
    /// Whether two values that are in this order pass it.
    pub fn holds(self, order: Option<Ordering>) -> bool {
        match self {
            Self::Equal => order.is_some_and(Ordering::is_eq),
            Self::Unequal => !order.is_some_and(Ordering::is_eq),
            Self::Less => order.is_some_and(Ordering::is_lt),
            Self::AtMost => order.is_some_and(Ordering::is_le),
            Self::Greater => order.is_some_and(Ordering::is_gt),
            Self::AtLeast => order.is_some_and(Ordering::is_ge),
        }
    }
}

/// An expression whose types have been checked. A real travels as its bits.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Expr {
    /// A bare value.
    Constant(i64),
    /// The value of a signal; of an event, the number of its occurrences so far.
    Signal(SignalId),
    /// Whether an event has just occurred.
    Occurred(SignalId),
    /// Whether a condition has just turned true.
    Rose(Box<Expr>),
    /// The opposite of a condition.
    Not(Box<Expr>),
    /// Whether every condition holds.
    All(Vec<Expr>),
    /// Whether some condition holds.
    Any(Vec<Expr>),
    /// A comparison of integers, conditions or symbols.
    Compare(Comparison, Box<[Expr; 2]>),
    /// A sum of integers. It saturates at the ends of `i64`.
    Sum(Vec<Expr>),
    /// A product of integers. It saturates at the ends of `i64`.
    Product(Vec<Expr>),
    /// An integer as a real.
    ToReal(Box<Expr>),
    /// A real, rounded to single precision.
    ToSingle(Box<Expr>),
    /// A comparison of reals.
    CompareReals(Comparison, Box<[Expr; 2]>),
    /// A sum of reals.
    SumReals(Vec<Expr>),
    /// A product of reals.
    ProductReals(Vec<Expr>),
}

impl Expr {
    /// Whether a condition holds.
    #[inline]
    pub fn holds(&self, view: View<'_>) -> bool {
        self.value(view) != 0
    }

    /// The bare value.
    #[inline]
    pub fn value(&self, view: View<'_>) -> i64 {
        // Most operands are leaves, and this spares them a call.
        match *self {
            Self::Constant(value) => value,
            Self::Signal(id) => view.now[id.index()],
            Self::Not(ref inner) if let Self::Signal(id) = **inner => {
                (view.now[id.index()] == 0).into()
            }
            _ => self.compute(view),
        }
    }

    fn compute(&self, view: View<'_>) -> i64 {
        let real = |expr: &Self| f64::from_bits(expr.value(view) as u64);
        match self {
            Self::Constant(_) | Self::Signal(_) => self.value(view),
            Self::Occurred(id) => (view.now[id.index()] != view.before[id.index()]).into(),
            Self::Rose(inner) => {
                (inner.holds(view) && !inner.holds(View::at_rest(view.before))).into()
            }
            Self::Not(inner) => (!inner.holds(view)).into(),
            Self::All(terms) => terms.iter().all(|term| term.holds(view)).into(),
            Self::Any(terms) => terms.iter().any(|term| term.holds(view)).into(),
            Self::Compare(how, pair) => {
                how.holds(Some(pair[0].value(view).cmp(&pair[1].value(view)))).into()
            }
            Self::Sum(terms) => {
                terms.iter().fold(0, |sum, term| sum.saturating_add(term.value(view)))
            }
            Self::Product(terms) => {
                terms.iter().fold(1, |product, term| product.saturating_mul(term.value(view)))
            }
            Self::ToReal(inner) => (inner.value(view) as f64).to_bits() as i64,
            Self::ToSingle(inner) => f64::from(real(inner) as f32).to_bits() as i64,
            Self::CompareReals(how, pair) => {
                how.holds(real(&pair[0]).partial_cmp(&real(&pair[1]))).into()
            }
            Self::SumReals(terms) => terms.iter().map(real).sum::<f64>().to_bits() as i64,
            Self::ProductReals(terms) => terms.iter().map(real).product::<f64>().to_bits() as i64,
        }
    }

    /// How often an expression that [is an event](Self::is_event) has just occurred. `or` adds
    /// occurrences up. An edge counts only `with_edges`.
    pub(crate) fn occurrences(&self, view: View<'_>, with_edges: bool) -> i64 {
        let of = |term: &Self| term.occurrences(view, with_edges);
        match self {
            Self::Occurred(id) => view.now[id.index()] - view.before[id.index()],
            Self::Any(terms) => terms.iter().map(of).sum(),
            Self::All(terms) if self.holds(view) => {
                terms.iter().filter(|term| term.is_event()).map(of).min().unwrap_or(0)
            }
            Self::Rose(_) if !with_edges => 0,
            _ => self.value(view),
        }
    }

    /// Calls `visit` on this expression and on every one within it, from left to right.
    pub fn walk(&self, visit: &mut impl FnMut(&Self)) {
        visit(self);
        let operands = match self {
            Self::Constant(_) | Self::Signal(_) | Self::Occurred(_) => &[],
            Self::Rose(inner) | Self::Not(inner) | Self::ToReal(inner) | Self::ToSingle(inner) => {
                std::slice::from_ref(&**inner)
            }
            Self::Compare(_, pair) | Self::CompareReals(_, pair) => &pair[..],
            Self::All(terms)
            | Self::Any(terms)
            | Self::Sum(terms)
            | Self::Product(terms)
            | Self::SumReals(terms)
            | Self::ProductReals(terms) => terms,
        };
        for operand in operands {
            operand.walk(visit);
        }
    }

    /// The signals that it reads, each once.
    pub fn signals(&self) -> Vec<SignalId> {
        let mut found = Vec::new();
        self.walk(&mut |expr| {
            if let Self::Signal(id) | Self::Occurred(id) = *expr {
                found.push(id);
            }
        });
        found.sort_unstable();
        found.dedup();
        found
    }

    /// Whether an event or an edge has any say in it.
    pub fn involves_events(&self) -> bool {
        let mut found = false;
        self.walk(&mut |expr| found |= matches!(expr, Self::Occurred(_) | Self::Rose(_)));
        found
    }

    /// Whether it can be true only at an event or an edge, and so is an event itself.
    pub fn is_event(&self) -> bool {
        match self {
            Self::Occurred(_) | Self::Rose(_) | Self::Constant(0) => true,
            Self::All(terms) => terms.iter().any(Self::is_event),
            Self::Any(terms) => terms.iter().all(Self::is_event),
            _ => false,
        }
    }
}
