//! Types, and how their values lie in cells.

use std::fmt;
use std::sync::Arc;

use faultrig_source::span::Span;

use super::scalar::{Scalar, Width};
use super::syntax::{Name, Section};
use super::timer::TimerKind;

#[derive(Clone, Debug)]
pub(crate) enum Type {
    Elementary(&'static str, Scalar),
    /// The number of one of the program's literals, as no function makes new strings.
    Text,
    Enumeration(Arc<Enumeration>),
    Array(Arc<Array>),
    /// A structure, or the variables of a unit.
    Record(Arc<Record>),
    /// Of a constant such as `3`, which takes the type of what it meets.
    AnyInteger,
    AnyReal,
    /// After a mistake that has been reported.
    Unknown,
}

#[derive(Debug)]
pub(crate) struct Enumeration {
    pub(crate) name: String,
    pub(crate) values: Vec<(Name, i64)>,
}

#[derive(Debug)]
pub(crate) struct Array {
    /// Of its first dimension. Further ones are in `item`.
    pub(crate) low: i64,
    pub(crate) length: usize,
    pub(crate) item: Type,
}

#[derive(Clone, Debug)]
pub(crate) struct Member {
    pub(crate) name: Name,
    pub(crate) section: Section,
    pub(crate) ty: Type,
    /// Of its first cell. That of a `VAR_IN_OUT` holds an address.
    pub(crate) offset: usize,
    pub(crate) is_constant: bool,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Record {
    pub(crate) name: String,
    pub(crate) members: Vec<Member>,
    pub(crate) initial: Vec<i64>,
    /// The most levels of any member.
    pub(crate) depth: usize,
    /// Its code, unless it is a structure.
    pub(crate) routine: Option<usize>,
    pub(crate) timer: Option<TimerKind>,
}

impl Record {
    pub(crate) fn member(&self, key: &str) -> Option<&Member> {
        self.members.iter().find(|member| member.name.key == self.pin_key(key))
    }

    /// CODESYS has longer names for some pins of the standard blocks.
    pub(crate) fn pin_key<'k>(&self, key: &'k str) -> &'k str {
        const SHORTER: [(&str, &str); 5] =
            [("RESET", "R"), ("RESET1", "R1"), ("SET", "S"), ("SET1", "S1"), ("LOAD", "LD")];
        let is_standard =
            self.members.first().is_some_and(|first| first.name.place == Span::default());
        SHORTER.iter().find(|(long, _)| is_standard && *long == key).map_or(key, |(_, short)| short)
    }
}

const fn integer(name: &'static str, bits: u8, is_signed: bool) -> Type {
    Type::Elementary(name, Scalar::Integer(Width { bits, is_signed }))
}

impl Type {
    pub(crate) const BOOL: Self = Self::Elementary("BOOL", Scalar::Bool);
    pub(crate) const DINT: Self = integer("DINT", 32, true);
    pub(crate) const LINT: Self = integer("LINT", 64, true);
    pub(crate) const ULINT: Self = integer("ULINT", 64, false);
    pub(crate) const LREAL: Self = Self::Elementary("LREAL", Scalar::LONG_REAL);
    pub(crate) const TIME: Self = Self::Elementary("TIME", Scalar::Time);

    /// The signed integers come first, from the smallest.
    pub(crate) const ELEMENTARY: [Self; 17] = [
        integer("SINT", 8, true),
        integer("INT", 16, true),
        Self::DINT,
        Self::LINT,
        integer("USINT", 8, false),
        integer("UINT", 16, false),
        integer("UDINT", 32, false),
        Self::ULINT,
        integer("BYTE", 8, false),
        integer("WORD", 16, false),
        integer("DWORD", 32, false),
        integer("LWORD", 64, false),
        Self::BOOL,
        Self::Elementary("REAL", Scalar::Real { is_long: false }),
        Self::LREAL,
        Self::TIME,
        Self::Elementary("LTIME", Scalar::Time),
    ];

    /// An enumeration whose values count from 0.
    pub(crate) fn listing(name: &str, values: impl IntoIterator<Item = Name>) -> Self {
        Self::Enumeration(
            Enumeration { name: name.into(), values: values.into_iter().zip(0..).collect() }.into(),
        )
    }

    pub(crate) fn named(key: &str) -> Option<Self> {
        let text = matches!(key, "STRING" | "WSTRING").then_some(Self::Text);
        text.or_else(|| {
            Self::ELEMENTARY
                .into_iter()
                .find(|ty| matches!(ty, Self::Elementary(name, _) if *name == key))
        })
    }

    /// How it calculates, if it is one cell.
    pub(crate) fn scalar(&self) -> Option<Scalar> {
        match self {
            Self::Elementary(_, scalar) => Some(*scalar),
            Self::AnyReal => Some(Scalar::LONG_REAL),
            Self::Array(_) | Self::Record(_) => None,
            _ => Some(Scalar::Integer(Width::LONG)),
        }
    }

    pub(crate) fn width(&self) -> Option<Width> {
        if let Self::Elementary(_, Scalar::Integer(width)) = self { Some(*width) } else { None }
    }

    pub(crate) fn is_integer(&self) -> bool {
        self.width().is_some() || matches!(self, Self::AnyInteger | Self::Unknown)
    }

    pub(crate) fn is_real(&self) -> bool {
        matches!(self.scalar(), Some(Scalar::Real { .. }))
    }

    pub(crate) fn is_number(&self) -> bool {
        self.is_integer() || self.is_real()
    }

    pub(crate) fn is(&self, scalar: Scalar) -> bool {
        self.scalar() == Some(scalar)
    }

    /// Whether a value of it can be given to the other without a conversion being written.
    pub(crate) fn goes_into(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Unknown, _)
            | (_, Self::Unknown)
            | (Self::Text, Self::Text)
            | (Self::AnyInteger, Self::AnyInteger) => true,
            (Self::AnyInteger, _) => other.is_number(),
            (Self::AnyReal, _) => other.is_real(),
            (Self::Elementary(_, own), Self::Elementary(_, others)) => match (own, others) {
                (Scalar::Integer(own), Scalar::Integer(others)) => others.holds_all_of(*own),
                (Scalar::Integer(_), Scalar::Real { .. })
                | (Scalar::Real { is_long: false }, Scalar::Real { .. }) => true,
                _ => own == others,
            },
            (Self::Enumeration(own), Self::Enumeration(others)) => Arc::ptr_eq(own, others),
            (Self::Record(own), Self::Record(others)) => Arc::ptr_eq(own, others),
            (Self::Array(own), Self::Array(others)) => {
                (own.low, own.length) == (others.low, others.length)
                    && own.item.is_like(&others.item)
            }
            _ => false,
        }
    }

    /// Whether the two lie in their cells alike.
    pub(crate) fn is_like(&self, other: &Self) -> bool {
        self.goes_into(other)
            && (self.scalar() == other.scalar()
                || matches!(self, Self::Unknown)
                || matches!(other, Self::Unknown))
    }

    /// The narrowest that both go into.
    pub(crate) fn common(&self, other: &Self) -> Option<Self> {
        let candidates =
            [other.clone(), self.clone()].into_iter().chain(Self::ELEMENTARY.into_iter().take(4));
        let mut candidates =
            candidates.chain((self.is_real() || other.is_real()).then_some(Self::LREAL));
        candidates.find(|ty| self.goes_into(ty) && other.goes_into(ty))
    }

    pub(crate) fn cells(&self) -> usize {
        match self {
            Self::Array(array) => array.length.saturating_mul(array.item.cells()),
            Self::Record(record) => record.initial.len(),
            _ => 1,
        }
    }

    /// How many levels of arrays and records it has.
    pub(super) fn depth(&self) -> usize {
        match self {
            Self::Array(array) => 1 + array.item.depth(),
            Self::Record(record) => 1 + record.depth,
            _ => 0,
        }
    }

    pub(crate) fn initial(&self) -> Vec<i64> {
        match self {
            Self::Enumeration(enumeration) => {
                vec![enumeration.values.first().map_or(0, |&(_, value)| value)]
            }
            Self::Array(array) => array.item.initial().repeat(array.length),
            Self::Record(record) => record.initial.clone(),
            _ => vec![0],
        }
    }

    /// Whether it is a function block, or an array of them.
    pub(crate) fn is_block(&self) -> bool {
        match self {
            Self::Array(array) => array.item.is_block(),
            Self::Record(record) => record.routine.is_some(),
            _ => false,
        }
    }

    /// Visits it and all that lasts within it, each with its path and its first cell, as far as `visit` wants.
    pub(crate) fn walk(
        &self,
        path: &str,
        cell: usize,
        visit: &mut impl FnMut(&str, &Self, usize) -> bool,
    ) {
        match self {
            _ if self.cells() == 0 || !visit(path, self, cell) => {}
            Self::Array(array) => {
                for index in 0..array.length {
                    array.item.walk(
                        &format!("{path}.{}", array.low + index as i64),
                        cell + index * array.item.cells(),
                        visit,
                    );
                }
            }
            Self::Record(record) => {
                for member in record
                    .members
                    .iter()
                    .filter(|member| !matches!(member.section, Section::InOut | Section::Temporary))
                {
                    member.ty.walk(
                        &format!("{path}.{}", member.name.text),
                        cell + member.offset,
                        visit,
                    );
                }
            }
            _ => {}
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Elementary(name, _) => f.write_str(name),
            Self::Text => f.write_str("STRING"),
            Self::Enumeration(enumeration) => f.write_str(&enumeration.name),
            Self::Array(array) => write!(
                f,
                "ARRAY[{}..{}] OF {}",
                array.low,
                array.low + array.length as i64 - 1,
                array.item
            ),
            Self::Record(record) => f.write_str(&record.name),
            Self::AnyInteger => f.write_str("ANY_INT"),
            Self::AnyReal => f.write_str("ANY_REAL"),
            Self::Unknown => f.write_str("ANY"),
        }
    }
}
