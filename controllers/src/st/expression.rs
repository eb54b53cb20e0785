//! Checks expressions and turns them into code.

use faultrig_source::span::Span;

use super::code::{Address, Expr, Index};
use super::compiler::{Binding, Compiler};
use super::scalar::{Operator, Scalar, Width, real_cell};
use super::syntax::{Expression, Form, Name};
use super::timer;
use super::types::Type;

#[derive(Clone, Debug)]
pub(crate) struct Operand {
    pub(crate) ty: Type,
    pub(crate) expr: Expr,
    pub(crate) place: Span,
    pub(super) access: Access,
}

/// Whether an operand can be assigned to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Access {
    ReadOnly,
    Variable,
    /// The `PT` of a timer.
    Preset,
}

impl Operand {
    pub(super) fn new(ty: Type, expr: Expr, place: Span) -> Self {
        Self { ty, expr, place, access: Access::ReadOnly }
    }

    pub(super) fn unknown(place: Span) -> Self {
        Self { access: Access::Variable, ..Self::new(Type::Unknown, Expr::Global(0), place) }
    }

    pub(super) fn is_unknown(&self) -> bool {
        matches!(self.ty, Type::Unknown)
    }

    /// The member of a record that is at an address.
    pub(super) fn member(
        address: &Address,
        record: &super::types::Record,
        member: &super::types::Member,
        place: Span,
    ) -> Self {
        let access = match () {
            () if member.is_constant => Access::ReadOnly,
            () if record.timer.is_some() && member.offset == timer::PT => Access::Preset,
            () => Access::Variable,
        };
        Self { ty: member.ty.clone(), expr: address.plus(member.offset).load(), place, access }
    }
}

impl Compiler<'_> {
    pub(super) fn refuse(&self, place: Span, message: impl Into<String>) -> Operand {
        self.reject(place, message);
        Operand::unknown(place)
    }

    pub(crate) fn typed(&mut self, expression: &Expression, ty: &Type) -> Expr {
        let operand = self.operand(expression, ty);
        self.coerce(operand, ty)
    }

    pub(super) fn constant(&mut self, expression: &Expression, ty: &Type) -> i64 {
        let operand = self.operand(expression, ty);
        if operand.expr.constant().is_none() && !operand.is_unknown() {
            self.reject(expression.place, "this must be a constant");
        }
        self.coerce(operand, ty).constant().unwrap_or(0)
    }

    pub(super) fn coerce(&self, Operand { ty, expr, place, .. }: Operand, to: &Type) -> Expr {
        let literal = expr.constant().filter(|_| matches!(ty, Type::AnyInteger));
        if let Some((value, _)) =
            literal.zip(to.width()).filter(|&(value, width)| !width.holds(value.into()))
        {
            self.reject(place, format!("{value} does not fit into the type `{to}`"));
        }
        let is_truth = matches!(literal, Some(0 | 1)) && to.is(Scalar::Bool);
        if !(ty.goes_into(to) || is_truth || self.is_lenient && ty.is_number() && to.is_number()) {
            let help = matches!((&ty, to), (Type::Elementary(..), Type::Elementary(..)))
                .then(|| format!("convert it with `{ty}_TO_{to}`"));
            self.problems.error_with_help(
                place,
                format!("type mismatch: this is `{ty}`, but `{to}` is needed"),
                help,
            );
        }
        match ty.scalar().zip(to.scalar()) {
            Some((from, to)) => expr.converted(from, to),
            None => expr,
        }
    }

    /// `hint` decides the type of what could have several.
    pub(crate) fn operand(
        &mut self,
        Expression { place, form }: &Expression,
        hint: &Type,
    ) -> Operand {
        let place = *place;
        let constant = |ty, value| Operand::new(ty, Expr::Constant(value), place);
        match form {
            &Form::Bool(value) => constant(Type::BOOL, value.into()),
            &Form::Integer(value) if Width::LONG.holds(value) => {
                constant(Type::AnyInteger, value as i64)
            }
            &Form::Integer(value @ 0..) => constant(Type::ULINT, value as i64),
            Form::Integer(value) => {
                self.refuse(place, format!("{value} does not fit into any type"))
            }
            &Form::Real(value) => constant(Type::AnyReal, real_cell(value, true)),
            &Form::Time(ns) => constant(Type::TIME, ns),
            Form::Text(text) => {
                let known =
                    self.texts.iter().position(|known| known == text).unwrap_or_else(|| {
                        self.texts.push(text.clone());
                        self.texts.len() - 1
                    });
                constant(Type::Text, known as i64)
            }
            Form::Name(name) => {
                self.variable(name).unwrap_or_else(|| self.enumerated(name, hint, false))
            }
            Form::Typed(name, inner) => match (self.definition(name).0, &inner.form) {
                (ty @ Type::Enumeration(_), Form::Name(value)) => self.enumerated(value, &ty, true),
                (ty, _) => constant(ty.clone(), self.constant(inner, &ty)),
            },
            Form::Member(owner, name) => self.member_of(owner, name, place),
            Form::Bit(owner, bit) => {
                let owner = self.operand(owner, &Type::Unknown);
                let (mask, scalar) = self.bit_of(&owner, *bit);
                Operand::new(
                    Type::BOOL,
                    Expr::binary(Operator::And, scalar, [owner.expr, mask], place)
                        .converted(scalar, Scalar::Bool),
                    place,
                )
            }
            Form::Index(array, indices) => {
                let array = self.operand(array, &Type::Unknown);
                indices.iter().fold(array, |array, index| self.item_of(array, index, place))
            }
            Form::Call(callee, arguments) => self.function(callee, arguments, hint, place),
            Form::Not(inner) => {
                let inner = self.operand(inner, hint);
                self.complement(inner, hint, place)
            }
            Form::Negate(inner) => {
                let inner = self.operand(inner, hint);
                let (operator, left) = match inner.ty.is_real() {
                    true => (Operator::Multiply, constant(Type::AnyInteger, -1)),
                    false => (
                        Operator::Subtract,
                        constant(
                            if inner.ty.is(Scalar::Time) { Type::TIME } else { Type::AnyInteger },
                            0,
                        ),
                    ),
                };
                self.binary(operator, [left, inner], hint, place)
            }
            Form::Binary(operator, operands) => {
                let hint = if is_comparison(*operator) { &Type::Unknown } else { hint };
                // A function of constants takes its type from the other operand.
                let is_open = |side: usize| matches!(operands[side].form, Form::Call(..));
                let is_turned = is_open(0) && !is_open(1);
                let first = self.operand(&operands[usize::from(is_turned)], hint);
                let second = self.operand(
                    &operands[usize::from(!is_turned)],
                    if matches!(first.ty, Type::Elementary(..) | Type::Enumeration(_)) {
                        &first.ty
                    } else {
                        hint
                    },
                );
                self.binary(
                    *operator,
                    if is_turned { [second, first] } else { [first, second] },
                    hint,
                    place,
                )
            }
            Form::Array(_) | Form::Structure(_) => {
                self.refuse(place, format!("type mismatch: this is a list, but `{hint}` is needed"))
            }
        }
    }

    pub(super) fn variable(&mut self, name: &Name) -> Option<Operand> {
        let (_, ty, binding) =
            self.scope.get(&name.key).or_else(|| self.globals.get(&name.key))?.clone();
        self.mentioned[0].insert(name.key.clone());
        Some(match binding {
            Binding::Constant(value) => Operand::new(ty, Expr::Constant(value), name.place),
            Binding::Cells { root, offset, is_constant } => Operand {
                access: if is_constant { Access::ReadOnly } else { Access::Variable },
                ..Operand::new(ty, Address::new(root, offset).load(), name.place)
            },
        })
    }

    fn enumerated(&self, name: &Name, hint: &Type, is_qualified: bool) -> Operand {
        let is_hinted = |ty: &Type| matches!(hint, Type::Enumeration(_)) && ty.goes_into(hint);
        let all = self.enumerations.iter().flat_map(|enumeration| {
            enumeration
                .values
                .iter()
                .map(|(name, value)| (Type::Enumeration(enumeration.clone()), name, *value))
        });
        let all = all.filter(|(ty, ..)| !is_qualified || is_hinted(ty));
        let mut found: Vec<_> = all.clone().filter(|(_, known, _)| known.key == name.key).collect();
        if found.iter().any(|(ty, ..)| is_hinted(ty)) {
            found.retain(|(ty, ..)| is_hinted(ty));
        }
        match &found[..] {
            [(ty, _, value)] => Operand::new(ty.clone(), Expr::Constant(*value), name.place),
            [(ty, ..), ..] => self.refuse(
                name.place,
                format!("several enumerations have `{0}`; say which, as in `{ty}#{0}`", name.text),
            ),
            [] => {
                let variables = self
                    .scope
                    .values()
                    .chain(self.globals.values())
                    .map(|(name, ..)| name)
                    .filter(|_| !is_qualified);
                self.problems.unknown(
                    name.place,
                    "name",
                    &name.text,
                    variables.chain(all.map(|(_, name, _)| name)).map(|name| name.text.as_str()),
                );
                Operand::unknown(name.place)
            }
        }
    }

    fn member_of(&mut self, owner: &Expression, name: &Name, place: Span) -> Operand {
        if let Form::Name(ty) = &owner.form
            && self.variable(ty).is_none()
            && self.knows(&ty.key)
            && let ty @ Type::Enumeration(_) = self.definition(ty).0
        {
            return self.enumerated(name, &ty, true);
        }
        let Operand { ty, expr, access, .. } = self.operand(owner, &Type::Unknown);
        match (&ty, expr.address()) {
            (Type::Record(record), Some(address)) => {
                let found = self.member(record, name).map_or(Operand::unknown(place), |member| {
                    Operand::member(&address, record, &member, place)
                });
                Operand {
                    access: if access == Access::ReadOnly { access } else { found.access },
                    ..found
                }
            }
            (Type::Unknown, _) => Operand::unknown(place),
            _ => self.refuse(name.place, format!("type mismatch: `{ty}` has no members")),
        }
    }

    /// The mask for a bit of an integer.
    pub(super) fn bit_of(&self, owner: &Operand, bit: u64) -> (Expr, Scalar) {
        let width = owner.ty.width().filter(|width| bit < width.bits.into());
        if width.is_none() && !owner.is_unknown() {
            self.reject(owner.place, format!("type mismatch: `{}` has no bit {bit}", owner.ty));
        }
        (
            Expr::Constant(width.map_or(0, |width| width.wrap(1 << bit))),
            Scalar::Integer(width.unwrap_or(Width::LONG)),
        )
    }

    fn item_of(
        &mut self,
        Operand { ty, expr, access, .. }: Operand,
        index: &Expression,
        place: Span,
    ) -> Operand {
        let value = self.integer(index);
        let (Type::Array(array), Some(mut address)) = (&ty, expr.address()) else {
            return if let Type::Unknown = ty {
                Operand::unknown(place)
            } else {
                self.refuse(index.place, format!("type mismatch: `{ty}` takes no index"))
            };
        };
        let (low, length, stride) = (array.low, array.length, array.item.cells());
        match value.constant() {
            Some(fixed) if (low..low + length as i64).contains(&fixed) => {
                address.offset += (fixed - low) as usize * stride
            }
            Some(fixed) => self.reject(
                index.place,
                format!("the index {fixed} is out of the range {low}..{}", low + length as i64 - 1),
            ),
            None => address.indices.push(Index { value, low, length, stride, place: index.place }),
        }
        Operand { ty: array.item.clone(), expr: address.load(), place, access }
    }

    /// An integer of any type.
    pub(super) fn integer(&mut self, expression: &Expression) -> Expr {
        let operand = self.operand(expression, &Type::DINT);
        if operand.ty.is_integer() { operand.expr } else { self.coerce(operand, &Type::DINT) }
    }

    pub(super) fn complement(&self, inner: Operand, hint: &Type, place: Span) -> Operand {
        let ty = self.settled(&inner.ty, hint);
        let inner = self.coerce(inner, &ty);
        match (ty.scalar(), ty.width(), inner.constant()) {
            (Some(Scalar::Bool), _, None) => Operand::new(ty, Expr::Not(inner.into()), place),
            (Some(Scalar::Bool), _, Some(truth)) => {
                Operand::new(ty, Expr::Constant(truth ^ 1), place)
            }
            (Some(scalar), Some(width), _) => Operand::new(
                ty,
                Expr::binary(Operator::Xor, scalar, [inner, Expr::Constant(width.wrap(-1))], place),
                place,
            ),
            _ if matches!(ty, Type::Unknown) => Operand::unknown(place),
            _ => self.refuse(place, format!("type mismatch: `NOT` does not apply to `{ty}`")),
        }
    }

    /// The type that a constant takes where it has met no other.
    pub(crate) fn settled(&self, ty: &Type, hint: &Type) -> Type {
        match (ty, hint) {
            (Type::AnyInteger, Type::Elementary(_, Scalar::Bool)) => hint.clone(),
            (Type::AnyInteger, Type::Elementary(_, Scalar::Real { .. })) => Type::DINT,
            (Type::AnyInteger | Type::AnyReal, Type::Elementary(..)) if ty.goes_into(hint) => {
                hint.clone()
            }
            (Type::AnyInteger, _) => Type::DINT,
            (Type::AnyReal, _) => Type::LREAL,
            _ => ty.clone(),
        }
    }

    /// The type in which two operands meet.
    pub(super) fn meeting(&self, [left, right]: [&Operand; 2], hint: &Type) -> Option<Type> {
        let adapted = |own: &Operand, other: &Type| match (&own.ty, own.expr.constant()) {
            (Type::AnyInteger, Some(0 | 1)) if other.is(Scalar::Bool) => Type::BOOL,
            (Type::AnyInteger, Some(value))
                if other.width().is_some_and(|width| !width.holds(value.into())) =>
            {
                Type::ELEMENTARY
                    .into_iter()
                    .find(|ty| ty.width().is_some_and(|width| width.holds(value.into())))
                    .unwrap_or(Type::LINT)
            }
            (Type::AnyReal, _) if other.width().is_some() => self.settled(&own.ty, hint),
            _ => own.ty.clone(),
        };
        adapted(left, &right.ty).common(&adapted(right, &left.ty))
    }

    pub(super) fn binary(
        &self,
        operator: Operator,
        [left, right]: [Operand; 2],
        hint: &Type,
        place: Span,
    ) -> Operand {
        let is_time = |operand: &Operand| operand.ty.is(Scalar::Time);
        match operator {
            _ if left.is_unknown() || right.is_unknown() => return Operand::unknown(place),
            Operator::Multiply | Operator::Divide if is_time(&left) && right.ty.is_number() => {
                return self.scaled(operator, left, right, place);
            }
            Operator::Multiply if is_time(&right) && left.ty.is_number() => {
                return self.scaled(operator, right, left, place);
            }
            _ => {}
        }
        let mut ty = self.meeting([&left, &right], hint);
        if matches!(operator, Operator::Power | Operator::Atan2) {
            ty = ty.map(|ty| if ty.is_integer() { self.settled(&Type::AnyReal, hint) } else { ty });
        }
        let applies = |ty: &Type| match operator {
            Operator::Equal | Operator::Unequal => ty.scalar().is_some(),
            Operator::Or | Operator::Xor | Operator::And => ty.is_integer() || ty.is(Scalar::Bool),
            Operator::Add | Operator::Subtract => ty.is_number() || ty.is(Scalar::Time),
            Operator::Multiply | Operator::Divide | Operator::Power | Operator::Atan2 => {
                ty.is_number()
            }
            Operator::Modulo => ty.is_integer(),
            _ => ty.scalar().is_some() && !matches!(ty, Type::Text),
        };
        let Some((scalar, ty)) = ty.filter(applies).and_then(|ty| Some((ty.scalar()?, ty))) else {
            return self.refuse(
                place,
                format!(
                    "type mismatch: this operation does not apply to `{}` and `{}`",
                    left.ty, right.ty
                ),
            );
        };
        let expr = Expr::binary(
            operator,
            scalar,
            [left, right].map(|operand| self.coerce(operand, &ty)),
            place,
        );
        match ty {
            _ if is_comparison(operator) => Operand::new(Type::BOOL, expr, place),
            Type::AnyInteger | Type::AnyReal if expr.constant().is_none() => {
                self.refuse(place, "division by zero")
            }
            _ => Operand::new(ty, expr, place),
        }
    }

    fn scaled(&self, operator: Operator, time: Operand, factor: Operand, place: Span) -> Operand {
        let (long, ty) = (Scalar::Integer(Width::LONG), time.ty);
        if !factor.ty.is_real() {
            return Operand::new(
                ty,
                Expr::binary(operator, long, [time.expr, factor.expr], place),
                place,
            );
        }
        let operands = [time.expr.converted(long, Scalar::LONG_REAL), factor.expr];
        Operand::new(
            ty,
            Expr::binary(operator, Scalar::LONG_REAL, operands, place)
                .converted(Scalar::LONG_REAL, long),
            place,
        )
    }
}

pub(super) fn is_comparison(operator: Operator) -> bool {
    matches!(
        operator,
        Operator::Equal
            | Operator::Unequal
            | Operator::Less
            | Operator::Greater
            | Operator::AtMost
            | Operator::AtLeast
    )
}
