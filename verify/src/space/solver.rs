//! The earliest times that keep given distances.

use faultrig_sim::Duration;

/// A time that is to be found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Instant(usize);

impl Instant {
    pub(super) const START: Self = Self(0);
}

/// `to` is at least so many nanoseconds and periods after `from`.
#[derive(Clone, Copy, Debug)]
struct Distance {
    from: usize,
    to: usize,
    ns: i128,
    periods: i128,
    is_strict: bool,
}

#[derive(Debug, Default)]
pub(super) struct Constraints {
    /// Besides the start.
    instants: usize,
    distances: Vec<Distance>,
}

#[derive(Debug)]
pub(super) struct Times(Vec<Option<i128>>);

impl Times {
    pub(super) fn between(&self, from: Instant, to: Instant) -> Duration {
        let ns =
            self.0[to.0].zip(self.0[from.0]).and_then(|(to, from)| u64::try_from(to - from).ok());
        Duration::from_nanos(ns.unwrap_or(0))
    }
}

impl Constraints {
    pub(super) fn instant(&mut self) -> Instant {
        self.instants += 1;
        Instant(self.instants)
    }

    pub(super) fn at_least(&mut self, from: Instant, to: Instant, ns: i64, is_strict: bool) {
        self.distances.push(Distance {
            from: from.0,
            to: to.0,
            ns: ns.into(),
            periods: 0,
            is_strict,
        });
    }

    /// All such pairs are one and the same period apart.
    pub(super) fn a_period_apart(&mut self, from: Instant, to: Instant) {
        let distance = |from: Instant, to: Instant, periods| Distance {
            from: from.0,
            to: to.0,
            ns: 0,
            periods,
            is_strict: false,
        };
        self.distances.extend([distance(from, to, 1), distance(to, from, -1)]);
    }

    /// Strict distances are kept by the roundest margin that fits.
    pub(super) fn solve(&self) -> Option<Times> {
        [1_000_000, 1_000, 1].into_iter().find_map(|margin_ns| {
            let mut period_ns = 0;
            loop {
                let ns =
                    |distance: &Distance| distance.ns + margin_ns * i128::from(distance.is_strict);
                let cycle = match self
                    .longest_paths(|distance| ns(distance) + distance.periods * period_ns)
                {
                    Ok(times) => return Some(times),
                    Err(cycle) => cycle,
                };
                // The cycle has a time come after itself. Only a longer period can mend that.
                let periods = -cycle.iter().map(|distance| distance.periods).sum::<i128>();
                let excess_ns = cycle.iter().map(ns).sum::<i128>();
                period_ns = (periods > 0).then(|| (excess_ns + periods - 1) / periods)?;
            }
        })
    }

    /// Bellman and Ford. Gives a cycle of positive length if there is one.
    fn longest_paths(&self, length: impl Fn(&Distance) -> i128) -> Result<Times, Vec<Distance>> {
        let (mut times, mut reasons) =
            (vec![None; self.instants + 1], vec![None; self.instants + 1]);
        times[0] = Some(0);
        loop {
            let mut has_changed = false;
            for distance in self.distances.iter().chain(self.distances.iter().rev()) {
                let needed = times[distance.from].map(|from| from + length(distance));
                if needed > times[distance.to] {
                    (times[distance.to], reasons[distance.to], has_changed) =
                        (needed, Some(*distance), true);
                }
            }
            if let Some(cycle) = cycle_in(&reasons) {
                return Err(cycle);
            }
            if !has_changed {
                return Ok(Times(times));
            }
        }
    }
}

/// A cycle among the distances that have last pushed each instant.
fn cycle_in(reasons: &[Option<Distance>]) -> Option<Vec<Distance>> {
    let back_from =
        |instant: usize| std::iter::successors(reasons[instant], |reason| reasons[reason.from]);
    let mut visitors = vec![None; reasons.len()];
    (0..reasons.len()).find_map(|start| {
        let (again, visitor) = back_from(start)
            .find_map(|reason| Some((reason.to, visitors[reason.to].replace(start)?)))?;
        (visitor == start).then(|| {
            let length = 1 + back_from(again).take_while(|reason| reason.from != again).count();
            back_from(again).take(length).collect()
        })
    })
}
