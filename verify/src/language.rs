//! From the text of a formula to its checked form: tokens, then syntax, then names and types.

mod check;
mod lexer;
mod parser;
mod precision;
mod syntax;

use std::ops::Range;

use faultrig_sim::expr::Expr;
use faultrig_sim::signal::{SignalId, Signals};
use faultrig_sim::{Entry, Time, limits};

use self::check::Checker;
use self::syntax::Term;
use crate::formula::Formula;

/// A mistake in the syntax, at some bytes of the formula.
#[derive(Debug)]
struct SyntaxError {
    bytes: Range<usize>,
    message: String,
}

fn parse<'a>(entry: Entry<'a>, signals: &'a Signals) -> Option<Term<'a>> {
    let report = |error: SyntaxError| {
        entry
            .problems()
            .error(entry.span_of(error.bytes), format!("bad formula: {}", error.message))
    };
    parser::parse(entry.text()?, signals).map_err(report).ok()
}

/// Reads a property, and reports what is wrong with it.
pub fn compile_formula(entry: Entry<'_>, signals: &Signals) -> Option<Formula> {
    let formula = Checker::new(entry, signals).formula(&parse(entry, signals)?)?;
    if formula.reach().as_nanos() > Time::MAX.as_nanos() {
        entry.reject(format!(
            "its windows together are past the limit of {} years",
            limits::RUN_YEARS
        ));
        return None;
    }
    Some(formula)
}

/// Reads the source of the input `target`, or without one a condition, and reports what is wrong.
pub fn compile_expression(
    entry: Entry<'_>,
    signals: &Signals,
    target: Option<SignalId>,
) -> Option<Expr> {
    let checker = Checker::new(entry, signals);
    let term = parse(entry, signals)?;
    match target {
        Some(target) => checker.source(&term, target),
        None => checker.condition(&term),
    }
}
