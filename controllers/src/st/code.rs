//! Compiled code, in which no name is left.

use std::ops::Range;

use faultrig_source::span::Span;

use super::scalar::{Operator, Scalar};
use super::timer::TimerKind;

/// What an offset counts from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Root {
    Memory,
    /// The instance or the call whose code runs.
    Frame,
    /// The address that this cell of the frame holds.
    Reference(usize),
}

#[derive(Clone, Debug)]
pub(crate) struct Index {
    pub(crate) value: Expr,
    pub(crate) low: i64,
    pub(crate) length: usize,
    pub(crate) stride: usize,
    pub(crate) place: Span,
}

#[derive(Clone, Debug)]
pub(crate) struct Address {
    /// For the result of a function: its call.
    pub(crate) before: Vec<Step>,
    pub(crate) root: Root,
    pub(crate) offset: usize,
    pub(crate) indices: Vec<Index>,
}

impl Address {
    pub(crate) fn new(root: Root, offset: usize) -> Self {
        Self { before: Vec::new(), root, offset, indices: Vec::new() }
    }

    /// Whether no code has to run to find it.
    #[inline]
    pub(crate) fn is_fixed(&self) -> bool {
        self.before.len() | self.indices.len() == 0
    }

    pub(crate) fn plus(&self, offset: usize) -> Self {
        Self { offset: self.offset + offset, ..self.clone() }
    }

    pub(crate) fn load(self) -> Expr {
        match self.root {
            _ if !self.is_fixed() => Expr::Load(self.into()),
            Root::Memory => Expr::Global(self.offset),
            Root::Frame => Expr::Local(self.offset),
            Root::Reference(_) => Expr::Load(self.into()),
        }
    }
}

/// A plain tag is quicker to branch on than one that hides in a field.
#[derive(Clone, Debug)]
#[repr(u8)]
pub(crate) enum Expr {
    Constant(i64),
    Local(usize),
    Global(usize),
    Load(Box<Address>),
    Not(Box<Expr>),
    Convert(Scalar, Scalar, Box<Expr>),
    /// Whether the result is an `LREAL`.
    Function(fn(f64) -> f64, bool, Box<Expr>),
    Absolute(Scalar, Box<Expr>),
    Binary(Operator, Scalar, Box<([Expr; 2], Span)>),
    /// The first picks among the others.
    Select(Box<(Vec<Expr>, Span)>),
}

impl Expr {
    pub(crate) fn constant(&self) -> Option<i64> {
        if let Self::Constant(value) = *self { Some(value) } else { None }
    }

    pub(crate) fn address(self) -> Option<Address> {
        match self {
            Self::Local(offset) => Some(Address::new(Root::Frame, offset)),
            Self::Global(offset) => Some(Address::new(Root::Memory, offset)),
            Self::Load(address) => Some(*address),
            _ => None,
        }
    }

    pub(crate) fn converted(self, from: Scalar, to: Scalar) -> Self {
        match (self, from, to) {
            (same, ..) if from == to => same,
            (same, Scalar::Integer(from), Scalar::Integer(to)) if to.holds_all_of(from) => same,
            (Self::Constant(value), ..) => Self::Constant(from.convert(to, value)),
            (other, ..) => Self::Convert(from, to, other.into()),
        }
    }

    pub(crate) fn binary(
        operator: Operator,
        scalar: Scalar,
        operands: [Self; 2],
        place: Span,
    ) -> Self {
        let folded = operands[0]
            .constant()
            .zip(operands[1].constant())
            .and_then(|(a, b)| scalar.apply(operator, a, b));
        folded.map_or_else(
            || Self::Binary(operator, scalar, Box::new((operands, place))),
            Self::Constant,
        )
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Loop {
    pub(crate) condition: Expr,
    pub(crate) body: Vec<Step>,
    /// What follows the body, even after a `CONTINUE`.
    pub(crate) tail: Vec<Step>,
    pub(crate) place: Span,
}

/// The values of one case, as ranges, and what is done then.
pub(crate) type Case = (Vec<[i64; 2]>, Vec<Step>);

#[derive(Clone, Debug)]
#[repr(u8)]
pub(crate) enum Step {
    /// To a cell of the frame, by its offset.
    Put(usize, Expr),
    Store(Address, Expr),
    /// To where, from where, and how many cells.
    Copy(Box<[Address; 2]>, usize),
    Fill(Address, Vec<i64>),
    /// Puts the second address into the cell at the first.
    Refer(Box<[Address; 2]>),
    /// A routine with its frame.
    Run(usize, Address, Span),
    /// The frame is the timer.
    Timer(TimerKind),
    If(Vec<(Expr, Vec<Step>)>, Vec<Step>),
    Case(Expr, Vec<Case>, Vec<Step>),
    Loop(Box<Loop>),
    Exit,
    Continue,
    Return,
}

impl Step {
    pub(crate) fn store(address: Address, value: Expr) -> Self {
        if address.root == Root::Frame && address.is_fixed() {
            Self::Put(address.offset, value)
        } else {
            Self::Store(address, value)
        }
    }

    /// Copies cells of the memory.
    pub(crate) fn copy(to: usize, from: usize, cells: usize) -> Self {
        Self::Copy(Box::new([to, from].map(|cell| Address::new(Root::Memory, cell))), cells)
    }
}

#[derive(Debug, Default)]
pub(crate) struct Routine {
    pub(crate) body: Vec<Step>,
    /// The offsets and initial values of its `VAR_TEMP`, which it leaves as it found them.
    pub(crate) temporaries: Vec<(usize, Vec<i64>)>,
}

#[derive(Debug, Default)]
pub(crate) struct Code {
    pub(crate) routines: Vec<Routine>,
    pub(crate) initial: Vec<i64>,
    /// Cells that mean nothing once the code has run. They are cleared, so that they are no state.
    pub(crate) scratch: Vec<Range<usize>>,
    /// Whether timers keep their `ET` up to date.
    pub(crate) keeps_elapsed: bool,
}
