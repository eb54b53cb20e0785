//! The handles by which a part refers to its ports, timers and faults.

use std::marker::PhantomData;

use serde::{Deserialize, Serialize};

use crate::ids::FaultId;
use crate::signal::{SignalId, Symbol, Type};

mod sealed {
    pub trait Sealed {}
}

/// What a signal can hold: `bool`, `i64`, `f64`, a [`Symbol`], or `u32` for a count of tokens or
/// pieces, which formulas may also use as the condition "there is one".
pub trait SignalValue: Copy + sealed::Sealed {
    #[doc(hidden)]
    const TYPE: Type;
    #[doc(hidden)]
    fn to_bare(self) -> i64;
    #[doc(hidden)]
    fn from_bare(bare: i64) -> Self;
}

macro_rules! signal_value {
    ($rust:ty, $ty:ident, $to:expr, $from:expr) => {
        impl sealed::Sealed for $rust {}

        impl SignalValue for $rust {
            const TYPE: Type = Type::$ty;

            #[inline]
            fn to_bare(self) -> i64 {
                $to(self)
            }

            #[inline]
            fn from_bare(bare: i64) -> Self {
                $from(bare)
            }
        }
    };
}

signal_value!(bool, Bool, i64::from, |bare| bare != 0);
signal_value!(i64, Integer, |value| value, |bare| bare);
signal_value!(u32, Count, i64::from, |bare: i64| bare.clamp(0, u32::MAX.into()) as u32);
signal_value!(f64, Real, |value: f64| value.to_bits() as i64, |bare| f64::from_bits(bare as u64));
signal_value!(Symbol, Symbol, |symbol: Symbol| i64::from(symbol.0), |bare| Symbol(bare as u32));

/// A signal that a part reads.
#[derive(Clone, Copy, Debug)]
pub struct Input<T = bool>(pub(crate) SignalId, pub(crate) PhantomData<T>);

/// A signal that a part drives.
#[derive(Clone, Copy, Debug)]
pub struct Output<T = bool>(pub(crate) SignalId, pub(crate) PhantomData<T>);

/// An event that a part receives.
#[derive(Clone, Copy, Debug)]
pub struct EventInput(pub(crate) SignalId);

/// An event that a part fires.
#[derive(Clone, Copy, Debug)]
pub struct EventOutput(pub(crate) SignalId);

/// A statistic that a part adds to and cannot read, so that it stays out of the state.
#[derive(Clone, Copy, Debug)]
pub struct Tally(pub(crate) SignalId);

macro_rules! signal_id_of {
    ($($port:ident $(<$t:ident>)?),*) => {$(
        #[doc(hidden)]
        impl$(<$t>)? From<$port$(<$t>)?> for SignalId {
            fn from(port: $port$(<$t>)?) -> Self {
                port.0
            }
        }
    )*};
}

signal_id_of!(Input<T>, Output<T>, EventInput, EventOutput, Tally);

/// One of a part's timers. Each part numbers its own, from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Timer(pub(crate) u32);

impl Timer {
    /// The timer with this number.
    pub const fn new(number: u32) -> Self {
        Self(number)
    }

    /// Its number.
    #[doc(hidden)]
    pub const fn number(self) -> u32 {
        self.0
    }
}

/// The scenario's faults of one kind on one part, each with its settings.
#[derive(Clone, Debug)]
pub struct Fault<T = ()>(pub(crate) Box<[(FaultId, T)]>);

impl<T> Fault<T> {
    /// Whether the scenario has any.
    #[doc(hidden)]
    pub fn is_declared(&self) -> bool {
        !self.0.is_empty()
    }
}
