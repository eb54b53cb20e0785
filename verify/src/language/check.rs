//! Gives names their meaning and checks types.

use faultrig_sim::Entry;
use faultrig_sim::expr::{Comparison, Expr};
use faultrig_sim::signal::{SignalId, Signals, Type};
use faultrig_source::span::Span;

use super::precision::in_their_precision;
use super::syntax::{Function, Prefix, Shape, Term};
use crate::formula::Formula;

/// A checked value. An event is the condition that it occurs.
struct Typed {
    expr: Expr,
    ty: Type,
}

impl Typed {
    fn is_number(&self) -> bool {
        matches!(self.ty, Type::Integer | Type::Count | Type::Real)
    }

    fn into_real(self) -> Expr {
        if self.ty == Type::Real { self.expr } else { Expr::ToReal(Box::new(self.expr)) }
    }

    fn into_condition(self) -> Result<Expr, Type> {
        match self.ty {
            Type::Bool | Type::Event => Ok(self.expr),
            Type::Count => {
                Ok(Expr::Compare(Comparison::Unequal, Box::new([self.expr, Expr::Constant(0)])))
            }
            other => Err(other),
        }
    }
}

/// Checks every item, so that one mistake does not hide the next.
fn each<T, U>(
    items: impl IntoIterator<Item = T>,
    check: impl FnMut(T) -> Option<U>,
) -> Option<Vec<U>> {
    items.into_iter().map(check).collect::<Vec<_>>().into_iter().collect()
}

pub(super) struct Checker<'a> {
    entry: Entry<'a>,
    signals: &'a Signals,
}

impl<'a> Checker<'a> {
    pub(super) fn new(entry: Entry<'a>, signals: &'a Signals) -> Self {
        Self { entry, signals }
    }

    fn place(&self, term: &Term<'_>) -> Span {
        self.entry.span_of(term.bytes.clone())
    }

    fn reject<T>(&self, term: &Term<'_>, message: impl Into<String>) -> Option<T> {
        self.entry.problems().error(self.place(term), message);
        None
    }

    fn mismatch<T>(&self, term: &Term<'_>, found: Type, needed: &str) -> Option<T> {
        let text = &self.entry.node().as_text().unwrap_or_default()[term.bytes.clone()];
        let subject = if text.len() > 60 { "this".into() } else { format!("`{text}`") };
        self.reject(term, format!("type mismatch: {subject} is {}, but {needed}", found.a()))
    }

    pub(super) fn formula(&self, term: &Term<'_>) -> Option<Formula> {
        let all = |terms: &[Term<'_>]| each(terms, |term| self.formula(term));
        let pair = |terms: &[Term<'_>; 2]| all(terms)?.try_into().ok();
        Some(match &term.shape {
            Shape::All(terms) => Formula::All(all(terms)?),
            Shape::Any(terms) => Formula::Any(all(terms)?),
            Shape::Implies(terms) => Formula::Implies(pair(terms)?),
            Shape::Until(window, terms) => Formula::Until(*window, pair(terms)?),
            Shape::Since(window, terms) => Formula::Since(*window, pair(terms)?),
            Shape::Probability(query, path) => {
                Formula::Probability(*query, Box::new(self.formula(path)?))
            }
            &Shape::Prefix(prefix, window, ref inner) => {
                let inner = self.formula(inner)?;
                match prefix {
                    Prefix::Not => !inner,
                    Prefix::Next => Formula::Next(Box::new(inner)),
                    Prefix::Always => Formula::always(window, inner),
                    Prefix::Eventually => Formula::eventually(window, inner),
                    Prefix::Once => Formula::once(window, inner),
                    Prefix::Historically => !Formula::once(window, !inner),
                    Prefix::EveryPath => Formula::EveryPath(Box::new(inner)),
                    Prefix::SomePath => Formula::SomePath(Box::new(inner)),
                }
            }
            _ => match self.value(term)?.into_condition() {
                Ok(condition) => Formula::State(condition),
                Err(found) => {
                    return self.mismatch(
                        term,
                        found,
                        "a condition is needed here; compare it with a value",
                    );
                }
            },
        })
    }

    pub(super) fn condition(&self, term: &Term<'_>) -> Option<Expr> {
        self.formula(term)?
            .as_condition()
            .or_else(|| self.reject(term, "a temporal operator cannot stand here"))
    }

    /// Checks what a wire carries against the input that it drives.
    pub(super) fn source(&self, term: &Term<'_>, target: SignalId) -> Option<Expr> {
        let input = &self.signals[target];
        let needed =
            |advice: &str| format!("the input `{}` takes {}{advice}", input.name, input.ty.a());
        if input.ty == Type::Symbol {
            return self.symbol_source(term, target, &needed(""));
        }
        let value = self.value(term)?;
        let found = if value.ty == Type::Bool && value.expr.involves_events() {
            Type::Event
        } else {
            value.ty
        };
        match (input.ty, found) {
            (Type::Event, Type::Bool | Type::Event) if value.expr.is_event() => Some(value.expr),
            (Type::Event, Type::Bool | Type::Event | Type::Count) => self.mismatch(
                term,
                if found == Type::Event { Type::Bool } else { found },
                &needed("; `rose(...)` makes one"),
            ),
            (Type::Bool, Type::Bool | Type::Count) => value.into_condition().ok(),
            (Type::Integer | Type::Count, Type::Integer | Type::Count) => Some(value.expr),
            (Type::Real, Type::Integer | Type::Count | Type::Real) => Some(value.into_real()),
            _ => self.mismatch(term, found, &needed("")),
        }
    }

    fn symbol_source(&self, term: &Term<'_>, target: SignalId, needed: &str) -> Option<Expr> {
        if let Some(name) = self.bare_symbol(term) {
            return self
                .signals
                .resolve_symbol(target, &name, self.place(term), self.entry.problems())
                .map(Expr::Constant);
        }
        let value = self.value(term)?;
        let (Type::Symbol, Expr::Signal(source)) = (value.ty, &value.expr) else {
            return self.mismatch(term, value.ty, needed);
        };
        let from = &self.signals[*source];
        let to = &self.signals[target];
        match from.domain.iter().find(|symbol| !to.domain.contains(symbol)) {
            Some(&odd) => self.reject(
                term,
                format!(
                    "type mismatch: `{}` can be {}, which `{}` cannot",
                    from.name,
                    self.signals.symbol_name(odd),
                    to.name
                ),
            ),
            None => Some(value.expr),
        }
    }

    /// The name, if the term is one that can only be a symbol.
    fn bare_symbol(&self, term: &Term<'_>) -> Option<String> {
        let Shape::Name(written) = term.shape else { return None };
        let name = written.replace('`', "");
        let has_dot = written.split('`').step_by(2).any(|outside| outside.contains('.'));
        (!has_dot && self.signals.find(&name).is_none()).then_some(name)
    }

    fn value(&self, term: &Term<'_>) -> Option<Typed> {
        let (expr, ty) = match &term.shape {
            &Shape::Bool(value) => (Expr::Constant(value.into()), Type::Bool),
            &Shape::Integer(value) => (Expr::Constant(value), Type::Integer),
            &Shape::Real(value) => (Expr::Constant(value.to_bits() as i64), Type::Real),
            Shape::Name(name) => {
                let name = if name.eq_ignore_ascii_case("deadlock") { "deadlock" } else { name };
                let id = self.signals.resolve(name, self.place(term), self.entry.problems())?;
                let ty = self.signals[id].ty;
                (if ty == Type::Event { Expr::Occurred(id) } else { Expr::Signal(id) }, ty)
            }
            Shape::Call(function, argument) => return self.call(*function, argument),
            Shape::Negative(inner) => {
                let minus_one = Typed { expr: Expr::Constant(-1), ty: Type::Integer };
                return Some(arithmetic(
                    vec![minus_one, self.number(inner)?],
                    Expr::Product,
                    Expr::ProductReals,
                ));
            }
            Shape::Sum(terms) => {
                return Some(arithmetic(
                    each(terms, |term| self.number(term))?,
                    Expr::Sum,
                    Expr::SumReals,
                ));
            }
            Shape::Product(terms) => {
                return Some(arithmetic(
                    each(terms, |term| self.number(term))?,
                    Expr::Product,
                    Expr::ProductReals,
                ));
            }
            Shape::Compare(how, pair) => (self.comparison(*how, &pair[0], &pair[1])?, Type::Bool),
            Shape::In(left, members) => (self.membership(term, left, members)?, Type::Bool),
            _ => (self.condition(term)?, Type::Bool),
        };
        Some(Typed { expr, ty })
    }

    fn number(&self, term: &Term<'_>) -> Option<Typed> {
        let value = self.value(term)?;
        let advice = if value.ty == Type::Event { "; `count(...)` gives one" } else { "" };
        if value.is_number() {
            Some(value)
        } else {
            self.mismatch(term, value.ty, &format!("a number is needed here{advice}"))
        }
    }

    fn call(&self, function: Function, argument: &Term<'_>) -> Option<Typed> {
        let named = |function: &str, what: &str| {
            let Shape::Name(name) = argument.shape else {
                return self.reject(argument, format!("`{function}` needs the name of a {what}"));
            };
            self.signals.resolve_call(
                function,
                what,
                &name.replace('`', ""),
                self.place(argument),
                self.entry.problems(),
            )
        };
        let (expr, ty) = match function {
            Function::Active => (Expr::Signal(named("active", "fault")?), Type::Bool),
            Function::Enabled => (Expr::Signal(named("enabled", "transition")?), Type::Bool),
            Function::Count => match self.value(argument)? {
                Typed { expr: Expr::Occurred(event), .. } => (Expr::Signal(event), Type::Integer),
                Typed { ty: Type::Event, .. } => {
                    return self
                        .reject(argument, "`count` needs the name of an event, not an edge");
                }
                other => {
                    return self.mismatch(argument, other.ty, "`count` needs the name of an event");
                }
            },
            Function::Rose | Function::Fell => {
                let condition = self.condition(argument)?;
                if condition.involves_events() {
                    return self.mismatch(
                        argument,
                        Type::Event,
                        "only a condition rises and falls",
                    );
                }
                let rising = if function == Function::Fell {
                    Expr::Not(Box::new(condition))
                } else {
                    condition
                };
                (Expr::Rose(Box::new(rising)), Type::Event)
            }
        };
        Some(Typed { expr, ty })
    }

    fn membership(&self, whole: &Term<'_>, left: &Term<'_>, members: &[Term<'_>]) -> Option<Expr> {
        if members.iter().any(|member| {
            !matches!(
                member.shape,
                Shape::Name(_) | Shape::Bool(_) | Shape::Integer(_) | Shape::Negative(_)
            )
        }) {
            return self.reject(whole, "`in` takes a list of symbols or whole numbers; for a range write `a <= x and x <= b`");
        }
        if let [Term { shape: Shape::Integer(low), .. }, Term { shape: Shape::Integer(high), .. }] =
            members
            && high - low > 1
        {
            let message = format!(
                "`in` takes a list, so this means {low} or {high} and nothing between them"
            );
            self.entry.problems().warn(self.place(whole), message);
        }
        // The left side is copied for each member, so it must not be able to hold another `in`.
        if self.bare_symbol(left).is_none()
            && matches!(self.value(left)?.ty, Type::Bool | Type::Event | Type::Real)
        {
            return self.mismatch(
                left,
                self.value(left)?.ty,
                "`in` needs a symbol or a whole number",
            );
        }
        each(members, |member| self.comparison(Comparison::Equal, left, member)).map(Expr::Any)
    }

    fn comparison(&self, how: Comparison, left: &Term<'_>, right: &Term<'_>) -> Option<Expr> {
        let (left, right) = if self.bare_symbol(left).is_some() && is_equality(how) {
            (right, left)
        } else {
            (left, right)
        };
        let first = self.value(left);
        let second = match (&first, self.bare_symbol(right)) {
            (Some(Typed { expr: Expr::Signal(id), ty: Type::Symbol }), Some(name)) => {
                let symbol = self.signals.resolve_symbol(
                    *id,
                    &name,
                    self.place(right),
                    self.entry.problems(),
                )?;
                Typed { expr: Expr::Constant(symbol), ty: Type::Symbol }
            }
            (Some(first), Some(name)) => {
                return self.mismatch(
                    left,
                    first.ty,
                    &format!("it is compared with the symbol `{name}`"),
                );
            }
            (None, Some(_)) => return None,
            (_, None) => self.value(right)?,
        };
        let first = first?;
        let first_ty = first.ty;
        let second_ty = second.ty;
        let pair = if first.is_number() && second.is_number() {
            if first_ty == Type::Real || second_ty == Type::Real {
                let sides =
                    in_their_precision([first.into_real(), second.into_real()], self.signals);
                return Some(Expr::CompareReals(how, Box::new(sides)));
            }
            [first.expr, second.expr]
        } else if (first_ty, second_ty) == (Type::Symbol, Type::Symbol) {
            [first.expr, second.expr]
        } else if let (Ok(first), Ok(second)) = (first.into_condition(), second.into_condition()) {
            [first, second]
        } else {
            return self.mismatch(
                left,
                first_ty,
                &format!("it is compared with {}", second_ty.a()),
            );
        };
        let is_ordered = |ty| matches!(ty, Type::Integer | Type::Count);
        if !is_equality(how) && (!is_ordered(first_ty) || !is_ordered(second_ty)) {
            return self.mismatch(left, first_ty, "only numbers have an order");
        }
        Some(Expr::Compare(how, Box::new(pair)))
    }
}

fn is_equality(how: Comparison) -> bool {
    matches!(how, Comparison::Equal | Comparison::Unequal)
}

/// A sum or a product, of reals if any operand is one.
fn arithmetic(
    operands: Vec<Typed>,
    integers: fn(Vec<Expr>) -> Expr,
    reals: fn(Vec<Expr>) -> Expr,
) -> Typed {
    if operands.iter().any(|operand| operand.ty == Type::Real) {
        Typed { expr: reals(operands.into_iter().map(Typed::into_real).collect()), ty: Type::Real }
    } else {
        Typed {
            expr: integers(operands.into_iter().map(|operand| operand.expr).collect()),
            ty: Type::Integer,
        }
    }
}
