//! The precision in which reals are compared.
//!
//! A `REAL` that was given 0.1 holds 0.10000000149, which is more than the 0.1 of double precision.
//! So a constant takes the precision of the signals beside it, as it does in the PLC.

use faultrig_sim::expr::{Expr, View};
use faultrig_sim::signal::{Signals, Type};

/// The two sides of a comparison of reals, as they are to be computed.
pub(super) fn in_their_precision(sides: [Expr; 2], signals: &Signals) -> [Expr; 2] {
    let read = sides.iter().flat_map(Expr::signals).map(|id| &signals[id]);
    let are_single: Vec<bool> =
        read.filter(|it| it.ty == Type::Real).map(|it| it.is_single).collect();
    if !are_single.contains(&true) {
        return sides;
    }
    let is_all_single = !are_single.contains(&false);
    sides.map(|side| rounded(side, is_all_single, signals))
}

/// Rounds each single signal, and with `is_all_single` each constant and each result too.
fn rounded(real: Expr, is_all_single: bool, signals: &Signals) -> Expr {
    if is_all_single && real.signals().is_empty() {
        return single_constant(f64::from_bits(real.value(View::at_rest(&[])) as u64));
    }
    let each = |terms: Vec<Expr>| {
        terms.into_iter().map(|it| rounded(it, is_all_single, signals)).collect()
    };
    let (real, is_single) = match real {
        // An input holds whatever it was given, and its part rounds that.
        Expr::Signal(id) => (real, signals[id].is_single),
        Expr::SumReals(terms) => (Expr::SumReals(each(terms)), is_all_single),
        Expr::ProductReals(terms) => (Expr::ProductReals(each(terms)), is_all_single),
        _ => (real, false),
    };
    if is_single { Expr::ToSingle(Box::new(real)) } else { real }
}

/// One that single precision has no room for stays as it is, and so still lies beyond or between.
fn single_constant(number: f64) -> Expr {
    let single = f64::from(number as f32);
    let fits = single.is_finite() && single != 0.0;
    Expr::Constant(if fits { single } else { number }.to_bits() as i64)
}
