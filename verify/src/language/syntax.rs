//! A formula as it was written, before its names mean anything.

use std::ops::Range;

use faultrig_sim::expr::Comparison;

use crate::formula::{Query, Window};

#[derive(Debug)]
pub(super) struct Term<'a> {
    pub(super) shape: Shape<'a>,
    pub(super) bytes: Range<usize>,
}

#[derive(Debug)]
pub(super) enum Shape<'a> {
    Bool(bool),
    Integer(i64),
    Real(f64),
    /// A signal or a symbol, with its backticks.
    Name(&'a str),
    Call(Function, Box<Term<'a>>),
    Negative(Box<Term<'a>>),
    Sum(Vec<Term<'a>>),
    Product(Vec<Term<'a>>),
    Compare(Comparison, Box<[Term<'a>; 2]>),
    In(Box<Term<'a>>, Vec<Term<'a>>),
    All(Vec<Term<'a>>),
    Any(Vec<Term<'a>>),
    Implies(Box<[Term<'a>; 2]>),
    Prefix(Prefix, Option<Window>, Box<Term<'a>>),
    Until(Option<Window>, Box<[Term<'a>; 2]>),
    Since(Option<Window>, Box<[Term<'a>; 2]>),
    Probability(Query, Box<Term<'a>>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Function {
    Rose,
    Fell,
    Count,
    Active,
    Enabled,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Prefix {
    Not,
    Next,
    Always,
    Eventually,
    Once,
    Historically,
    EveryPath,
    SomePath,
}
