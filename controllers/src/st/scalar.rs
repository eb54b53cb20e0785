//! The arithmetic of single cells.
//!
//! A cell is an `i64`: an integer within its width, nanoseconds, or the bits of an `f64`. Real functions
//! come from `libm`, so that they are the same on every machine.

use std::cmp::Ordering;

const MILLISECOND_NS: i64 = 1_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Width {
    pub(crate) bits: u8,
    pub(crate) is_signed: bool,
}

impl Width {
    pub(crate) const LONG: Self = Self { bits: 64, is_signed: true };

    #[inline]
    pub(crate) fn wrap(self, value: i64) -> i64 {
        let spare = 64 - self.bits;
        if self.is_signed {
            value << spare >> spare
        } else {
            ((value << spare) as u64 >> spare) as i64
        }
    }

    /// The number that a cell stands for.
    #[inline]
    pub(crate) fn number(self, cell: i64) -> i128 {
        if self.is_signed { cell.into() } else { (cell as u64).into() }
    }

    pub(crate) fn holds(self, number: i128) -> bool {
        self.number(self.wrap(number as i64)) == number
    }

    pub(crate) fn holds_all_of(self, other: Self) -> bool {
        if self.is_signed == other.is_signed {
            self.bits >= other.bits
        } else {
            self.is_signed && self.bits > other.bits
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Scalar {
    Bool,
    Integer(Width),
    Real { is_long: bool },
    Time,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operator {
    Or,
    Xor,
    And,
    Equal,
    Unequal,
    Less,
    Greater,
    AtMost,
    AtLeast,
    Add,
    Subtract,
    Multiply,
    Divide,
    Modulo,
    Power,
    Min,
    Max,
    ShiftLeft,
    ShiftRight,
    RotateLeft,
    RotateRight,
    Atan2,
}

pub(crate) fn real(cell: i64) -> f64 {
    f64::from_bits(cell as u64)
}

/// All results that are no number get one cell, since processors differ in the sign that they give.
pub(crate) fn real_cell(value: f64, is_long: bool) -> i64 {
    let rounded = if is_long { value } else { f64::from(value as f32) };
    (if rounded.is_nan() { f64::NAN } else { rounded }).to_bits() as i64
}

impl Scalar {
    pub(crate) const LONG_REAL: Self = Self::Real { is_long: true };

    #[inline]
    fn width(self) -> Width {
        match self {
            Self::Bool => Width { bits: 1, is_signed: false },
            Self::Integer(width) => width,
            Self::Real { .. } | Self::Time => Width::LONG,
        }
    }

    #[inline]
    fn order(self, a: i64, b: i64) -> Option<Ordering> {
        match self {
            Self::Real { .. } => real(a).partial_cmp(&real(b)),
            Self::Integer(Width { is_signed: false, .. }) => Some((a as u64).cmp(&(b as u64))),
            _ => Some(a.cmp(&b)),
        }
    }

    /// None for a division by zero.
    #[inline(always)]
    pub(crate) fn apply(self, operator: Operator, a: i64, b: i64) -> Option<i64> {
        let is = |test: fn(Ordering) -> bool| self.order(a, b).is_some_and(test);
        Some(match (operator, self) {
            (Operator::Or, _) => a | b,
            (Operator::Xor, _) => a ^ b,
            (Operator::And, _) => a & b,
            (Operator::Equal, _) => is(Ordering::is_eq).into(),
            (Operator::Unequal, _) => (!is(Ordering::is_eq)).into(),
            (Operator::Less, _) => is(Ordering::is_lt).into(),
            (Operator::Greater, _) => is(Ordering::is_gt).into(),
            (Operator::AtMost, _) => is(Ordering::is_le).into(),
            (Operator::AtLeast, _) => is(Ordering::is_ge).into(),
            (Operator::Min, _) => {
                if is(Ordering::is_gt) {
                    b
                } else {
                    a
                }
            }
            (Operator::Max, _) => {
                if is(Ordering::is_lt) {
                    b
                } else {
                    a
                }
            }
            (_, Self::Real { is_long }) => {
                real_cell(of_reals(operator, real(a), real(b))?, is_long)
            }
            (Operator::Add, _) => self.width().wrap(a.wrapping_add(b)),
            (Operator::Subtract, _) => self.width().wrap(a.wrapping_sub(b)),
            (Operator::Multiply, _) => self.width().wrap(a.wrapping_mul(b)),
            _ => self.width().wrap(of_integers(operator, self.width(), a, b)?),
        })
    }

    /// A time counts as its milliseconds. A real goes to the nearest integer, and halfway to the even one.
    pub(crate) fn convert(self, to: Self, cell: i64) -> i64 {
        let number = self.width().number(cell);
        match (self, to) {
            (Self::Time, Self::Time) => cell,
            (Self::Real { .. }, Self::Bool) => (real(cell) != 0.0).into(),
            (_, Self::Bool) => (cell != 0).into(),
            (Self::Real { .. }, Self::Real { is_long }) => real_cell(real(cell), is_long),
            (Self::Real { .. }, Self::Time) => {
                (real(cell) * MILLISECOND_NS as f64).round_ties_even() as i64
            }
            (Self::Real { .. }, Self::Integer(width)) => {
                width.wrap(real(cell).round_ties_even() as i128 as i64)
            }
            (Self::Time, Self::Real { is_long }) => {
                real_cell(cell as f64 / MILLISECOND_NS as f64, is_long)
            }
            (Self::Time, Self::Integer(width)) => width.wrap(cell / MILLISECOND_NS),
            (_, Self::Real { is_long }) => real_cell(number as f64, is_long),
            (_, Self::Time) => cell.wrapping_mul(MILLISECOND_NS),
            (_, Self::Integer(width)) => width.wrap(cell),
        }
    }
}

fn of_reals(operator: Operator, a: f64, b: f64) -> Option<f64> {
    match operator {
        Operator::Add => Some(a + b),
        Operator::Subtract => Some(a - b),
        Operator::Multiply => Some(a * b),
        Operator::Power => Some(libm::pow(a, b)),
        Operator::Atan2 => Some(libm::atan2(a, b)),
        _ => (b != 0.0).then(|| a / b),
    }
}

fn of_integers(operator: Operator, width: Width, a: i64, b: i64) -> Option<i64> {
    let (pattern, bits) =
        (Width { is_signed: false, ..width }.wrap(a) as u64, i64::from(width.bits));
    let left =
        |by: i64| u32::try_from(by).ok().and_then(|by| pattern.checked_shl(by)).unwrap_or(0) as i64;
    let right =
        |by: i64| u32::try_from(by).ok().and_then(|by| pattern.checked_shr(by)).unwrap_or(0) as i64;
    let turn = b.rem_euclid(bits);
    match operator {
        Operator::ShiftLeft => Some(left(b)),
        Operator::ShiftRight => Some(right(b)),
        Operator::RotateLeft => Some(left(turn) | right(bits - turn)),
        Operator::RotateRight => Some(right(turn) | left(bits - turn)),
        Operator::Modulo => width.number(a).checked_rem(width.number(b)).map(|rest| rest as i64),
        _ => width.number(a).checked_div(width.number(b)).map(|quotient| quotient as i64),
    }
}
