//! How far a timer or a movement has got.

use serde::{Deserialize, Serialize};

use crate::time::{Duration, DurationRange};

/// Fine enough that a stroke of up to three days is cut and resumed to the nanosecond.
const WHOLE: u64 = 1 << 50;

/// A share of a whole, between none and all of it.
///
/// It is a pair of bounds, so that a part needs no change when the kernel knows only a range. In a
/// simulated run the bounds are equal.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Progress {
    least: u64,
    most: u64,
}

/// `value * numerator / denominator`, to the nearest whole number.
#[inline]
fn scale(value: u64, numerator: u64, denominator: u64) -> u64 {
    let denominator = u128::from(denominator);
    ((u128::from(value) * u128::from(numerator) + denominator / 2) / denominator) as u64
}

impl Progress {
    /// Nothing yet.
    pub const NONE: Self = Self { least: 0, most: 0 };
    /// All of it.
    pub const ALL: Self = Self { least: WHOLE, most: WHOLE };

    /// Of a timer that is stopped. It has not run out, even if it was due at this very instant.
    pub(crate) fn of(elapsed: Duration, length: Duration) -> Self {
        if elapsed == Duration::ZERO {
            return Self::NONE;
        }
        let share = scale(WHOLE, elapsed.as_nanos(), length.as_nanos()).clamp(1, WHOLE - 1);
        Self { least: share, most: share }
    }

    /// Of a timer that is stopped after a time, and has a length, that are known only within ranges.
    /// Some time has passed, unless that range is zero.
    #[doc(hidden)]
    pub fn between(elapsed: DurationRange, length: DurationRange) -> Self {
        let least =
            Self::of(elapsed.min(), length.max()).least.max(elapsed.max().as_nanos().min(1));
        Self { least, most: Self::of(elapsed.max(), length.min().max(elapsed.max())).most }
            .coarsened()
    }

    /// Whether its bounds are equal.
    #[doc(hidden)]
    pub fn is_exact(self) -> bool {
        self.least == self.most
    }

    /// Unequal bounds go outwards to a grid, so that a search meets only so many. They lie strictly
    /// between none and all, and stay there.
    fn coarsened(self) -> Self {
        const GRID: u64 = WHOLE >> 8;
        if self.is_exact() {
            return self;
        }
        Self {
            least: (self.least / GRID * GRID).max(1),
            most: (self.most.div_ceil(GRID) * GRID).min(WHOLE - 1),
        }
    }

    /// What is left of the whole.
    #[must_use]
    pub fn rest(self) -> Self {
        Self { least: WHOLE - self.most, most: WHOLE - self.least }
    }

    /// This share of another share.
    #[must_use]
    pub fn times(self, other: Self) -> Self {
        // Rounding must not make nothing of something.
        let times = |a: u64, b: u64| scale(a, b, WHOLE).max(a.min(b).min(1));
        Self { least: times(self.least, other.least), most: times(self.most, other.most) }
            .coarsened()
    }

    /// The time that this share takes, when the whole takes `whole`.
    #[inline]
    pub fn of_time(self, whole: DurationRange) -> DurationRange {
        if self == Self::ALL {
            return whole;
        }
        let part = |end: Duration, share| Duration::from_nanos(scale(end.as_nanos(), share, WHOLE));
        DurationRange::new(part(whole.min(), self.least), part(whole.max(), self.most))
    }
}
