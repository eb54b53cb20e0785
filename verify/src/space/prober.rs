//! The chooser that gives every answer, one combination each time a step is taken.

use faultrig_sim::choice::{Alternatives, Chooser};
use faultrig_sim::ids::ActorId;
use faultrig_sim::model::Model;
use faultrig_sim::step::Halt;
use faultrig_sim::{Duration, DurationRange, Progress, limits};

use super::machine::{Fork, Label, Running};
use super::zone::{Guard, Zone};

/// Ranks from here on are of timers that the step itself has started.
pub(super) const STARTED: u64 = 1 << 32;

/// The answers given so far in a step, each with the number that its question had.
#[derive(Debug, Default)]
pub(super) struct Trail(Vec<(usize, usize)>);

impl Trail {
    /// Goes on to the next combination, and tells whether there is one.
    pub(super) fn advance(&mut self) -> bool {
        while let Some((answer, count)) = self.0.pop() {
            if answer + 1 < count {
                self.0.push((answer + 1, count));
                return true;
            }
        }
        false
    }
}

/// A timer's rank is its position among those that ran before the step, or from [`STARTED`] on.
pub(super) struct Prober<'a> {
    trail: &'a mut Trail,
    depth: usize,
    last_asker: Option<ActorId>,
    timers: &'a [Running],
    zone: &'a Zone,
    /// The zone as the answers have narrowed it, if one depended on it.
    pub(super) narrowed: Option<Zone>,
    /// Into how many stretches the time of a timer is cut when it is interrupted.
    stretches: u64,
    pub(super) label: Label,
    pub(super) is_approximate: bool,
}

impl<'a> Prober<'a> {
    pub(super) fn new(
        trail: &'a mut Trail,
        label: Label,
        timers: &'a [Running],
        zone: &'a Zone,
        stretches: u64,
    ) -> Self {
        Self {
            trail,
            depth: 0,
            last_asker: None,
            timers,
            zone,
            narrowed: None,
            stretches,
            label,
            is_approximate: false,
        }
    }

    fn branch(&mut self, count: usize) -> usize {
        if self.depth == self.trail.0.len() {
            self.trail.0.push((0, count));
        }
        let (answer, _) = self.trail.0[self.depth];
        self.depth += 1;
        self.label.forks.push(Fork { answer, chance: None, starts: self.label.starts });
        answer
    }

    /// A loop that a choice may leave, and that takes no time, has no end of combinations.
    pub(super) fn within_limit(&self, model: &Model) -> Result<(), Halt> {
        let Some(actor) = self.last_asker.filter(|_| self.depth > limits::CHOICES_IN_A_STEP) else {
            return Ok(());
        };
        let message = format!(
            "`{}` is past the limit of {} choices in one step; if it tries again and again in no time, give that an `after`",
            model.actor_name(actor),
            limits::CHOICES_IN_A_STEP
        );
        Err(Halt { message, actor, span: None, is_limit: true })
    }

    fn zone(&self) -> &Zone {
        self.narrowed.as_ref().unwrap_or(self.zone)
    }

    /// Takes one of the cases that the clocks allow. Together the cases must cover the zone.
    fn split<T>(&mut self, cases: impl IntoIterator<Item = (T, Vec<Guard>)>) -> T {
        let possible = cases.into_iter().filter_map(|(case, guards)| {
            Some((self.zone().clone().within(guards.iter().copied())?, case, guards))
        });
        let mut possible: Vec<_> = possible.collect();
        let (zone, case, guards) = possible.swap_remove(self.branch(possible.len()));
        self.narrowed = Some(zone);
        self.label.guards.extend(guards);
        case
    }
}

impl Chooser for Prober<'_> {
    fn duration(&mut self, _: ActorId, range: DurationRange) -> Duration {
        range.min()
    }

    fn pick(&mut self, who: ActorId, alternatives: Alternatives<'_>) -> usize {
        self.last_asker = Some(who);
        let position = self.branch(alternatives.possible().count());
        let index = alternatives.possible().nth(position).unwrap_or(0);
        self.label.picks.push(index);
        if let (Alternatives::Weighted(weights), Some(fork)) =
            (alternatives, self.label.forks.last_mut())
        {
            fork.chance = Some(weights[index].to_bits());
        }
        index
    }

    fn rank(&mut self, _: ActorId) -> u64 {
        self.label.starts += 1;
        STARTED + u64::from(self.label.starts - 1)
    }

    fn progress(&mut self, rank: u64) -> Option<Progress> {
        let Some(&Running { clock: clock @ 1.., range, .. }) = self.timers.get(rank as usize)
        else {
            return Some(Progress::NONE);
        };
        let [least, most] = self.zone().span(clock);
        let (longest_ns, stretches) =
            (u128::from(range.max().as_nanos()), u128::from(self.stretches));
        let end = |stretch: u128| Duration::from_nanos((longest_ns * stretch / stretches) as u64);
        let exactly = |time| {
            (
                DurationRange::from(time),
                vec![Guard::at_least(clock, time), Guard::at_most(clock, time)],
            )
        };
        let between = |stretch| {
            let (from, to) = (end(stretch), end(stretch + 1));
            (
                DurationRange::new(from, to),
                vec![Guard::above(clock, from), Guard::at_most(clock, to)],
            )
        };
        let elapsed = if least == most {
            self.split([exactly(least)])
        } else {
            self.split((0..stretches).map(between).chain([exactly(Duration::ZERO)]))
        };
        let progress = Progress::between(elapsed, range);
        self.is_approximate |= !progress.is_exact();
        Some(progress)
    }

    fn is_due(&mut self, rank: u64, range: DurationRange) -> Option<bool> {
        let Some(&Running { clock: clock @ 1.., barred_by, .. }) = self.timers.get(rank as usize)
        else {
            return Some(range.max() == Duration::ZERO);
        };
        let unbarred = (barred_by != 0).then(|| Guard::above(barred_by, Duration::ZERO));
        let now = unbarred.into_iter().chain([Guard::at_least(clock, range.min())]).collect();
        let is_due = self.split([(false, vec![Guard::below(clock, range.max())]), (true, now)]);
        self.label.dues.push((rank as usize, is_due));
        Some(is_due)
    }
}
