//! Sets of clock values, as difference-bound matrices.
//!
//! Clock 0 is always zero. A matrix is kept in its tightest form, so that two can be compared
//! entry by entry.

use faultrig_sim::Duration;

/// An upper bound on a difference: twice its nanoseconds, and one more if they may be reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Bound(i64);

impl Bound {
    const NONE: Self = Self(i64::MAX);
    pub(super) const ZERO: Self = Self(1);

    fn new(ns: i64, is_strict: bool) -> Self {
        Self(2 * ns + i64::from(!is_strict))
    }

    pub(super) fn nanos(self) -> i64 {
        self.0 >> 1
    }

    pub(super) fn is_strict(self) -> bool {
        self.0 & 1 == 0
    }

    #[inline]
    fn plus(self, other: Self) -> Self {
        if self == Self::NONE || other == Self::NONE {
            Self::NONE
        } else {
            Self(self.0 + other.0 - ((self.0 | other.0) & 1))
        }
    }
}

/// Clock `plus` less clock `minus` is within the bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Guard {
    pub(super) plus: usize,
    pub(super) minus: usize,
    pub(super) bound: Bound,
}

/// Some 36 years. Up to here a sum of three bounds cannot overflow.
const LONGEST_NS: u64 = 1 << 60;

impl Guard {
    pub(super) fn at_most(clock: usize, limit: Duration) -> Self {
        Self {
            plus: clock,
            minus: 0,
            bound: Bound::new(limit.as_nanos().min(LONGEST_NS) as i64, false),
        }
    }

    pub(super) fn below(clock: usize, limit: Duration) -> Self {
        Self {
            plus: clock,
            minus: 0,
            bound: Bound::new(limit.as_nanos().min(LONGEST_NS) as i64, true),
        }
    }

    pub(super) fn at_least(clock: usize, limit: Duration) -> Self {
        Self::below(clock, limit).opposite()
    }

    pub(super) fn above(clock: usize, limit: Duration) -> Self {
        Self::at_most(clock, limit).opposite()
    }

    pub(super) fn opposite(self) -> Self {
        Self { plus: self.minus, minus: self.plus, bound: Bound(1 - self.bound.0) }
    }
}

/// A convex set of clock values that is not empty.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Zone {
    /// The clocks, clock 0 included.
    size: usize,
    /// Row by row: the bound on the row's clock less the column's.
    bounds: Vec<Bound>,
}

impl Zone {
    /// With no clock. It is stored as nothing at all.
    pub(super) fn timeless() -> Self {
        Self { size: 1, bounds: Vec::new() }
    }

    pub(super) fn from_bounds(bounds: &[Bound]) -> Self {
        Self { size: bounds.len().isqrt().max(1), bounds: bounds.to_vec() }
    }

    pub(super) fn bounds(&self) -> &[Bound] {
        &self.bounds
    }

    #[inline]
    fn get(&self, plus: usize, minus: usize) -> Bound {
        self.bounds.get(plus * self.size + minus).copied().unwrap_or(Bound::ZERO)
    }

    /// Its bounds that say anything, as guards.
    pub(super) fn guards(&self) -> impl Iterator<Item = Guard> {
        let all = self.bounds.iter().enumerate().map(|(index, &bound)| Guard {
            plus: index / self.size,
            minus: index % self.size,
            bound,
        });
        all.filter(|guard| guard.plus != guard.minus && guard.bound != Bound::NONE)
    }

    /// The least and the greatest value that a clock comes near.
    pub(super) fn span(&self, clock: usize) -> [Duration; 2] {
        [-self.get(0, clock).nanos(), self.get(clock, 0).nanos()]
            .map(|ns| Duration::from_nanos(ns as u64))
    }

    /// Whether some of it passes the guard.
    #[inline]
    pub(super) fn meets(&self, guard: Guard) -> bool {
        self.get(guard.minus, guard.plus).plus(guard.bound) >= Bound::ZERO
    }

    /// What passes all the guards, if anything does.
    pub(super) fn within(mut self, guards: impl IntoIterator<Item = Guard>) -> Option<Self> {
        for guard in guards {
            if !self.meets(guard) {
                return None;
            }
            if guard.bound < self.get(guard.plus, guard.minus) {
                self.tighten(guard);
            }
        }
        Some(self)
    }

    fn tighten(&mut self, Guard { plus, minus, bound }: Guard) {
        let size = self.size;
        for row in 0..size {
            let to_minus = self.bounds[row * size + plus].plus(bound);
            if to_minus < self.bounds[row * size + minus] {
                for column in 0..size {
                    let through = to_minus.plus(self.bounds[minus * size + column]);
                    let entry = &mut self.bounds[row * size + column];
                    *entry = through.min(*entry);
                }
            }
        }
    }

    /// All that it becomes as time passes: any time, or with `is_strict` any but none.
    pub(super) fn later(mut self, is_strict: bool) -> Self {
        for clock in 1..self.size {
            self.bounds[clock * self.size] = Bound::NONE;
            self.bounds[clock].0 &= !i64::from(is_strict);
        }
        self
    }

    /// All that comes into it as time passes.
    pub(super) fn earlier(mut self) -> Self {
        for clock in 1..self.size {
            self.bounds[clock] =
                (1..self.size).map(|other| self.get(other, clock)).fold(Bound::ZERO, Bound::min);
        }
        self
    }

    /// The zone of other clocks, each with the value of the clock that `sources` gives for it. A
    /// clock that starts anew has the source 0. The list leaves out clock 0 itself.
    pub(super) fn renamed(&self, sources: &[usize]) -> Self {
        if sources.is_empty() {
            return Self::timeless();
        }
        let (size, all) = (sources.len() + 1, || std::iter::once(&0).chain(sources));
        let mut bounds = Vec::with_capacity(size * size);
        all().for_each(|&row| bounds.extend(all().map(|&column| self.get(row, column))));
        Self { size, bounds }
    }

    pub(super) fn is_within(&self, other: &[Bound]) -> bool {
        self.bounds.iter().zip(other).all(|(own, other)| own <= other)
    }

    pub(super) fn includes(&self, other: &[Bound]) -> bool {
        self.bounds.iter().zip(other).all(|(own, other)| own >= other)
    }

    /// Zones that do not overlap, and together are this one without the other.
    pub(super) fn without(&self, other: &Self) -> Vec<Self> {
        if self.clone().within(other.guards()).is_none() {
            return vec![self.clone()];
        }
        let (mut pieces, mut rest) = (Vec::new(), self.clone());
        for guard in other.guards() {
            if rest.meets(guard.opposite()) {
                pieces.extend(rest.clone().within([guard.opposite()]));
                rest.tighten(guard);
            }
        }
        pieces
    }

    /// The union of the two, if that is a zone.
    pub(super) fn joined(&self, other: &[Bound]) -> Option<Self> {
        let size = self.size;
        // Most are seen at once to have a gap between them.
        let is_apart =
            |index: usize| self.bounds[index].plus(other[index % size * size + index / size]).0 < 0;
        if (0..other.len()).any(is_apart) {
            return None;
        }
        let hull = Self {
            size,
            bounds: self.bounds.iter().zip(other).map(|(&own, &other)| own.max(other)).collect(),
        };
        let mut beyond =
            self.guards().filter(|guard| guard.bound < hull.get(guard.plus, guard.minus));
        let is_filled = beyond.all(|guard| {
            hull.clone().within([guard.opposite()]).is_none_or(|piece| piece.is_within(other))
        });
        is_filled.then_some(hull)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    /// Bounds are multiples of 3, so the points of a grid of 1 tell any two sets apart.
    const LARGEST: i64 = 12;

    fn passes(point: [i64; 3], guard: Guard) -> bool {
        Bound::new(point[guard.plus] - point[guard.minus], false) <= guard.bound
    }

    fn points(guards: &[Guard]) -> BTreeSet<[i64; 3]> {
        let all = (0..=LARGEST).flat_map(|x| (0..=LARGEST).map(move |y| [0, x, y]));
        all.filter(|&point| guards.iter().all(|&guard| passes(point, guard))).collect()
    }

    fn points_of(zone: &Zone) -> BTreeSet<[i64; 3]> {
        points(&zone.guards().collect::<Vec<_>>())
    }

    fn square() -> Zone {
        let free = Zone::timeless().renamed(&[0]).later(false).renamed(&[1, 0]).later(false);
        let mut bounds = free.bounds;
        bounds[2 * 3 + 1] = Bound::NONE;
        let limit = Duration::from_nanos(LARGEST as u64);
        Zone { size: 3, bounds }
            .within([Guard::at_most(1, limit), Guard::at_most(2, limit)])
            .unwrap()
    }

    fn guards() -> impl Strategy<Value = Vec<Guard>> {
        let guard = (0..3_usize, 1..3_usize, -2..4_i64, any::<bool>()).prop_map(
            |(plus, other, thirds, is_strict)| Guard {
                plus,
                minus: (plus + other) % 3,
                bound: Bound::new(3 * thirds, is_strict),
            },
        );
        proptest::collection::vec(guard, 0..4)
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 2_000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn zones_behave_like_their_points(a in guards(), b in guards()) {
            let (in_a, in_b) = (points(&a), points(&b));
            let (a, b) = (square().within(a), square().within(b));
            prop_assert_eq!(a.as_ref().map(points_of).unwrap_or_default(), in_a.clone());
            prop_assert_eq!(a.is_none(), in_a.is_empty());
            let (Some(a), Some(b)) = (a, b) else { return Ok(()) };
            prop_assert_eq!(a.is_within(b.bounds()), in_a.is_subset(&in_b));
            prop_assert_eq!(a.without(&b).iter().flat_map(points_of).collect::<BTreeSet<_>>(), &in_a - &in_b);
            if let Some(union) = a.joined(b.bounds()) {
                prop_assert_eq!(points_of(&union), &in_a | &in_b);
            }
            let reaches = |&[_, x, y]: &[i64; 3]| (0..=LARGEST).any(|delay| in_a.contains(&[0, x + delay, y + delay]));
            // Only at a corner of the coarse grid is no point between the fine ones needed.
            let earlier = points_of(&a.earlier());
            for corner in points(&[]).into_iter().filter(|[_, x, y]| x % 3 == 0 && y % 3 == 0) {
                prop_assert_eq!(earlier.contains(&corner), reaches(&corner));
            }
        }
    }
}
