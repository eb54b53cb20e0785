//! The one source of choice, and its seeded form.

use rand_xoshiro::rand_core::{Rng, SeedableRng};
use rand_xoshiro::{SplitMix64, Xoshiro256PlusPlus};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::footprint::Footprint;
use crate::ids::ActorId;
use crate::model::Model;
use crate::port::Timer;
use crate::progress::Progress;
use crate::time::{Duration, DurationRange, Time};

/// Two or more alternatives.
#[derive(Clone, Copy, Debug)]
pub enum Alternatives<'a> {
    /// This many, with no probabilities.
    Any(usize),
    /// One for each of these probabilities, which sum to 1.
    Weighted(&'a [f64]),
}

impl Alternatives<'_> {
    /// The indices of those that can happen.
    pub fn possible(self) -> impl Iterator<Item = usize> + Clone {
        let count = match self {
            Self::Any(count) => count,
            Self::Weighted(weights) => weights.len(),
        };
        (0..count).filter(move |&index| self.allow(index))
    }

    /// The first of the most probable.
    pub fn likeliest(self) -> usize {
        let Self::Weighted(weights) = self else { return 0 };
        (0..weights.len()).min_by(|&a, &b| weights[b].total_cmp(&weights[a])).unwrap_or(0)
    }

    /// Whether the alternative with this index can happen.
    pub fn allow(self, index: usize) -> bool {
        match self {
            Self::Any(count) => index < count,
            Self::Weighted(weights) => weights.get(index).is_some_and(|&weight| weight > 0.0),
        }
    }
}

/// Answers every question that a model leaves open. It is never asked one with a single answer.
pub trait Chooser {
    /// A duration within the range.
    fn duration(&mut self, who: ActorId, range: DurationRange) -> Duration;

    /// The index of one of the alternatives.
    fn pick(&mut self, who: ActorId, alternatives: Alternatives<'_>) -> usize;

    /// Which of several parts that want the same thing in one round goes first, by its position
    /// among them in the order of their names. `who` is one of those concerned.
    fn contest(&mut self, who: ActorId, contenders: usize) -> usize {
        self.pick(who, Alternatives::Any(contenders))
    }

    /// The rank of a timer that is being started. Of timers due together, the lowest goes first.
    fn rank(&mut self, who: ActorId) -> u64;

    /// Lists the memory that it takes to answer this actor.
    fn footprint(&self, _who: ActorId, _footprint: &mut Footprint) {}

    /// The timer to go next in spite of the ranks. It is ignored unless that timer is due `now`.
    fn overrule(&mut self, _now: Time) -> Option<(ActorId, Timer)> {
        None
    }

    /// How far the timer of this rank has got, if the chooser keeps the time and not the rig.
    fn progress(&mut self, _rank: u64) -> Option<Progress> {
        None
    }

    /// Whether the timer of this rank and range is due at this very instant, likewise.
    fn is_due(&mut self, _rank: u64, _range: DurationRange) -> Option<bool> {
        None
    }
}

/// Answers from a seed. Each actor has its own streams, keyed by its name.
#[derive(Clone, Debug)]
pub struct Seeded {
    /// By actor.
    streams: Vec<Streams>,
    /// Contests are no one actor's, and shift no answer of any.
    contests: SplitMix64,
}

/// Ranks have a stream apart, so that a timer with a fixed duration shifts no other answer.
#[derive(Clone, Debug)]
struct Streams {
    answers: Xoshiro256PlusPlus,
    ranks: SplitMix64,
    coin: bool,
}

impl Seeded {
    /// The streams of a model for one seed.
    pub fn new(model: &Model, seed: u64) -> Self {
        let streams = model.actors().map(|(_, name)| {
            let key = xxh3_64_with_seed(name.as_bytes(), seed);
            Streams {
                answers: Xoshiro256PlusPlus::seed_from_u64(key),
                ranks: SplitMix64::seed_from_u64(!key),
                coin: key.is_multiple_of(2),
            }
        });
        let contests = SplitMix64::seed_from_u64(xxh3_64_with_seed(b"a contest", seed));
        Self { streams: streams.collect(), contests }
    }

    /// A toss for each actor that stands for the whole run.
    pub fn coin(&self, who: ActorId) -> bool {
        self.streams[who.index()].coin
    }

    /// A number from 0 up to, but not including, `bound`.
    #[inline]
    fn below(&mut self, who: ActorId, bound: u128) -> u64 {
        ((u128::from(self.streams[who.index()].answers.next_u64()) * bound) >> 64) as u64
    }
}

impl Chooser for Seeded {
    #[inline]
    fn duration(&mut self, who: ActorId, range: DurationRange) -> Duration {
        let width_ns = range.max().as_nanos() - range.min().as_nanos();
        // Whole microseconds keep traces and replays readable.
        let (grain_ns, most) =
            if width_ns >= 1_000_000 { (1_000, width_ns / 1_000) } else { (1, width_ns) };
        let grains = self.below(who, u128::from(most) + 1);
        Duration::from_nanos(range.min().as_nanos() + grains * grain_ns)
    }

    fn pick(&mut self, who: ActorId, alternatives: Alternatives<'_>) -> usize {
        match alternatives {
            Alternatives::Any(count) => self.below(who, count as u128) as usize,
            Alternatives::Weighted(weights) => {
                const SCALE: u64 = 1 << 53;
                let mut left = self.below(who, SCALE.into()) as f64 / SCALE as f64;
                let hit = weights.iter().position(|weight| {
                    left -= weight;
                    left < 0.0
                });
                // Rounding can leave the sum a hair under 1.
                hit.or_else(|| weights.iter().rposition(|&weight| weight > 0.0)).unwrap_or(0)
            }
        }
    }

    fn contest(&mut self, _: ActorId, contenders: usize) -> usize {
        ((u128::from(self.contests.next_u64()) * contenders as u128) >> 64) as usize
    }

    #[inline]
    fn rank(&mut self, who: ActorId) -> u64 {
        self.streams[who.index()].ranks.next_u64()
    }

    fn footprint(&self, who: ActorId, footprint: &mut Footprint) {
        footprint.add(&self.streams[who.index()]);
    }
}
