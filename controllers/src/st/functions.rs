//! The standard functions and conversions.

use faultrig_source::span::Span;

use super::code::Expr;
use super::compiler::Compiler;
use super::expression::{Operand, is_comparison};
use super::scalar::{Operator, Scalar};
use super::syntax::{Argument, Name};
use super::types::Type;

#[derive(Clone, Copy)]
enum Standard {
    Real(fn(f64) -> f64),
    /// Of two inputs.
    Pair(Operator),
    /// Of two or more.
    Chain(Operator),
    Shift(Operator),
    Absolute,
    Move,
    Truncate,
    Limit,
    Select,
    Multiplex,
}

const STANDARD: [(&str, Standard); 38] = [
    ("ABS", Standard::Absolute),
    ("SQRT", Standard::Real(libm::sqrt)),
    ("LN", Standard::Real(libm::log)),
    ("LOG", Standard::Real(libm::log10)),
    ("EXP", Standard::Real(libm::exp)),
    ("SIN", Standard::Real(libm::sin)),
    ("COS", Standard::Real(libm::cos)),
    ("TAN", Standard::Real(libm::tan)),
    ("ASIN", Standard::Real(libm::asin)),
    ("ACOS", Standard::Real(libm::acos)),
    ("ATAN", Standard::Real(libm::atan)),
    ("ATAN2", Standard::Pair(Operator::Atan2)),
    ("ADD", Standard::Chain(Operator::Add)),
    ("MUL", Standard::Chain(Operator::Multiply)),
    ("SUB", Standard::Pair(Operator::Subtract)),
    ("DIV", Standard::Pair(Operator::Divide)),
    ("MOD", Standard::Pair(Operator::Modulo)),
    ("EXPT", Standard::Pair(Operator::Power)),
    ("MOVE", Standard::Move),
    ("TRUNC", Standard::Truncate),
    ("SHL", Standard::Shift(Operator::ShiftLeft)),
    ("SHR", Standard::Shift(Operator::ShiftRight)),
    ("ROL", Standard::Shift(Operator::RotateLeft)),
    ("ROR", Standard::Shift(Operator::RotateRight)),
    ("AND", Standard::Chain(Operator::And)),
    ("OR", Standard::Chain(Operator::Or)),
    ("XOR", Standard::Chain(Operator::Xor)),
    ("SEL", Standard::Select),
    ("MUX", Standard::Multiplex),
    ("MAX", Standard::Chain(Operator::Max)),
    ("MIN", Standard::Chain(Operator::Min)),
    ("LIMIT", Standard::Limit),
    ("GT", Standard::Pair(Operator::Greater)),
    ("GE", Standard::Pair(Operator::AtLeast)),
    ("EQ", Standard::Pair(Operator::Equal)),
    ("LE", Standard::Pair(Operator::AtMost)),
    ("LT", Standard::Pair(Operator::Less)),
    ("NE", Standard::Pair(Operator::Unequal)),
];

pub(super) fn names<'n>() -> impl Iterator<Item = &'n str> {
    STANDARD.into_iter().map(|(name, _)| name)
}

impl Standard {
    /// The names of its inputs, for a call that gives so many.
    fn inputs(self, given: usize) -> Vec<String> {
        let numbered =
            |first: usize, count: usize| (first..first + count).map(|number| format!("IN{number}"));
        let fixed: &[&str] = match self {
            Self::Pair(Operator::Atan2) => &["Y", "X"],
            Self::Pair(_) => &["IN1", "IN2"],
            Self::Chain(_) => {
                return numbered(1, given.clamp(2, faultrig_sim::limits::CODE_DEPTH)).collect();
            }
            Self::Multiplex => {
                return std::iter::once("K".into()).chain(numbered(0, given.max(3) - 1)).collect();
            }
            Self::Shift(_) => &["IN", "N"],
            Self::Limit => &["MN", "IN", "MX"],
            Self::Select => &["G", "IN0", "IN1"],
            _ => &["IN"],
        };
        fixed.iter().map(|&name| name.into()).collect()
    }
}

/// The types that a name such as `INT_TO_REAL` or `TO_REAL` converts between.
pub(crate) fn conversion(key: &str) -> Option<(Option<Type>, Type)> {
    let elementary = |name| Type::named(name).filter(|ty| matches!(ty, Type::Elementary(..)));
    match key.strip_prefix("TO_") {
        Some(to) => Some((None, elementary(to)?)),
        None => key
            .split_once("_TO_")
            .and_then(|(from, to)| Some((Some(elementary(from)?), elementary(to)?))),
    }
}

impl Compiler<'_> {
    /// None if there is no such function.
    pub(super) fn standard(
        &mut self,
        name: &Name,
        arguments: &[Argument],
        hint: &Type,
        place: Span,
    ) -> Option<Operand> {
        let conversion = conversion(&name.key);
        let function = STANDARD
            .into_iter()
            .find(|(known, _)| *known == name.key)
            .map(|(_, function)| function)
            .or(conversion.as_ref().map(|_| Standard::Move))?;
        let inputs = function.inputs(arguments.len());
        let given = |(position, input): (usize, &String)| match arguments.get(position) {
            Some(unnamed @ Argument { name: None, .. }) => Some(unnamed),
            _ => arguments.iter().find(|argument| {
                !argument.is_output && argument.name.as_ref().is_some_and(|name| name.key == *input)
            }),
        };
        let Some(ordered) = inputs
            .iter()
            .enumerate()
            .map(given)
            .collect::<Option<Vec<_>>>()
            .filter(|ordered| ordered.len() == arguments.len())
        else {
            return Some(
                self.refuse(
                    place,
                    format!("`{}` takes the inputs {}", name.text, inputs.join(", ")),
                ),
            );
        };
        let hint = match (&conversion, function) {
            (Some((from, _)), _) => from.as_ref().unwrap_or(&Type::Unknown),
            (_, Standard::Pair(operator)) if is_comparison(operator) => &Type::Unknown,
            _ => hint,
        };
        let operands: Vec<Operand> =
            ordered.into_iter().map(|argument| self.operand(&argument.value, hint)).collect();
        if operands.iter().any(Operand::is_unknown) {
            return Some(Operand::unknown(place));
        }
        let types = operands
            .iter()
            .map(|operand| format!("`{}`", operand.ty))
            .collect::<Vec<_>>()
            .join(", ");
        let result = match &conversion {
            Some((from, to)) => self.convert(operands, from.as_ref(), to),
            None => self.apply(function, operands, hint, place),
        };
        Some(result.map_or_else(
            || {
                self.refuse(
                    place,
                    format!("type mismatch: `{}` does not apply to {types}", name.text),
                )
            },
            |(ty, expr)| Operand::new(ty, expr, place),
        ))
    }

    fn convert(
        &self,
        mut operands: Vec<Operand>,
        from: Option<&Type>,
        to: &Type,
    ) -> Option<(Type, Expr)> {
        let operand = operands.pop().filter(|operand| !matches!(operand.ty, Type::Text))?;
        let from = from.unwrap_or(&operand.ty).clone();
        // An `LTIME` converts as its nanoseconds.
        let scalar = |own: &Type, other: &Type| {
            if matches!(own, Type::Elementary("LTIME", _)) && !other.is(Scalar::Time) {
                Type::LINT.scalar()
            } else {
                own.scalar()
            }
        };
        Some((
            to.clone(),
            self.coerce(operand, &from).converted(scalar(&from, to)?, scalar(to, &from)?),
        ))
    }

    fn apply(
        &self,
        function: Standard,
        mut operands: Vec<Operand>,
        hint: &Type,
        place: Span,
    ) -> Option<(Type, Expr)> {
        let first = operands.remove(0);
        let fold = |first, operators: &[Operator], operands: Vec<Operand>| {
            let result = operands
                .into_iter()
                .zip(operators.iter().cycle())
                .fold(first, |left, (right, &operator)| {
                    self.binary(operator, [left, right], hint, place)
                });
            Some((result.ty, result.expr))
        };
        let ty = self.settled(&first.ty, hint);
        match function {
            Standard::Move => Some((first.ty, first.expr)),
            Standard::Pair(operator) | Standard::Chain(operator) => {
                fold(first, &[operator], operands)
            }
            Standard::Limit => fold(first, &[Operator::Max, Operator::Min], operands),
            Standard::Absolute if ty.is_number() => {
                Some((ty.clone(), Expr::Absolute(ty.scalar()?, self.coerce(first, &ty).into())))
            }
            Standard::Real(function) if ty.is_number() => {
                let ty = if ty.is_real() { ty } else { self.settled(&Type::AnyReal, hint) };
                Some((
                    ty.clone(),
                    Expr::Function(
                        function,
                        ty.is(Scalar::LONG_REAL),
                        self.coerce(first, &ty).into(),
                    ),
                ))
            }
            Standard::Truncate if ty.is_real() => {
                let to = if hint.width().is_some_and(|width| width.bits == 64) {
                    Type::LINT
                } else {
                    Type::DINT
                };
                Some((
                    to.clone(),
                    Expr::Function(libm::trunc, true, first.expr.into())
                        .converted(Scalar::LONG_REAL, to.scalar()?),
                ))
            }
            Standard::Shift(operator) if ty.is_integer() && operands[0].ty.is_integer() => Some((
                ty.clone(),
                Expr::binary(
                    operator,
                    ty.scalar()?,
                    [self.coerce(first, &ty), operands.pop()?.expr],
                    place,
                ),
            )),
            Standard::Select => self.select(self.coerce(first, &Type::BOOL), operands, hint, place),
            Standard::Multiplex if first.ty.is_integer() => {
                self.select(first.expr, operands, hint, place)
            }
            _ => None,
        }
    }

    fn select(
        &self,
        selector: Expr,
        alternatives: Vec<Operand>,
        hint: &Type,
        place: Span,
    ) -> Option<(Type, Expr)> {
        let meet = |known: Operand, next| {
            Some(Operand { ty: self.meeting([&known, next], hint)?, ..known })
        };
        let ty =
            self.settled(&alternatives.iter().try_fold(alternatives[0].clone(), meet)?.ty, hint);
        ty.scalar()?;
        let all = std::iter::once(selector)
            .chain(alternatives.into_iter().map(|alternative| self.coerce(alternative, &ty)))
            .collect();
        Some((ty, Expr::Select(Box::new((all, place)))))
    }
}
