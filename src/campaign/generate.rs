//! The strategies that make up the plan of a run.
//!
//! A strategy draws edits in the abstract: "the fault numbered so, a little after the step numbered
//! so". They get their meaning from the run that they are applied to. Every part has its own stream
//! of choices, so an edited run is the same as its parent up to the first edit, and what is aimed
//! at a step of the parent hits it.

use faultrig_sim::Duration;
use faultrig_sim::ids::ActorId;
use faultrig_sim::model::explore::Injection;
use proptest::collection::vec;
use proptest::prelude::{BoxedStrategy, Just, Strategy, any, prop_oneof};
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};

use super::coverage::mix;
use super::moments::Moments;
use super::space::{Lasting, Space};
use crate::replay::Player;
use crate::scenario::script::Rest;

/// All that decides a run.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Plan {
    /// In the order of their times.
    pub(super) injections: Vec<Injection>,
    pub(super) seed: u64,
    pub(super) rest: Rest,
}

impl Plan {
    pub(super) fn player(&self, space: &Space) -> Player {
        Player::unscripted(&space.scenario.model, self.seed, self.rest)
    }
}

/// A share of something, in 2^32 parts.
type Share = u32;

fn share_of(share: Share, whole: u64) -> u64 {
    ((u128::from(whole) * u128::from(share)) >> 32) as u64
}

#[derive(Clone, Copy, Debug)]
enum Anchor {
    Anywhere,
    Start,
    /// Another fault or request of the plan.
    Injection(u32),
    /// A step of the parent; see [`Moments::pick`].
    Step(bool, u32, u32),
}

/// A time: a gap before or after an anchor, or with no such anchor a share of the span.
#[derive(Clone, Copy, Debug)]
struct Aim {
    anchor: Anchor,
    gap_ns: i64,
    share: Share,
}

#[derive(Clone, Copy, Debug)]
enum Length {
    Shortest,
    Longest,
    Between(Share),
    /// This much more than the shortest.
    Extra(u64),
    Until(Aim),
}

#[derive(Clone, Copy, Debug)]
enum Edit {
    Add(u32, Aim, Length),
    /// Each of the others has the number of an injection first.
    Move(u32, Aim),
    Replace(u32, u32, Length),
    Resize(u32, Length),
    Remove(u32),
    Reseed(u64, Rest),
}

/// Whole microseconds up to some 17 s, each order of magnitude as likely as another.
fn magnitude_ns(least_bits: u32) -> impl Strategy<Value = u64> {
    (least_bits..24, any::<Share>())
        .prop_map(|(bits, share)| ((1 << bits) + share_of(share, 1 << bits)) * 1_000)
}

fn aim() -> impl Strategy<Value = Aim> {
    let anchor = prop_oneof![
        3 => Just(Anchor::Anywhere),
        1 => Just(Anchor::Start),
        4 => any::<u32>().prop_map(Anchor::Injection),
        6 => any::<(bool, u32, u32)>().prop_map(|(message, kind, which)| Anchor::Step(message, kind, which)),
    ];
    let size = prop_oneof![1 => Just(0), 1 => Just(1_000), 6 => magnitude_ns(9)];
    (anchor, size, any::<bool>(), any::<Share>()).prop_map(|(anchor, size, is_before, share)| Aim {
        anchor,
        gap_ns: if is_before { -(size as i64) } else { size as i64 },
        share,
    })
}

fn length() -> impl Strategy<Value = Length> {
    prop_oneof![
        1 => Just(Length::Shortest),
        3 => Just(Length::Longest),
        1 => any::<Share>().prop_map(Length::Between),
        3 => magnitude_ns(10).prop_map(Length::Extra),
        1 => aim().prop_map(Length::Until),
    ]
}

fn addition() -> impl Strategy<Value = Edit> {
    (any::<u32>(), aim(), length()).prop_map(|(what, aim, length)| Edit::Add(what, aim, length))
}

fn reseeding() -> impl Strategy<Value = Edit> {
    let rest = prop_oneof![
        3 => Just(Rest::Seed),
        6 => Just(Rest::Ends),
        5 => Just(Rest::OneEnd),
        1 => Just(Rest::Shortest),
        1 => Just(Rest::Longest),
    ];
    (any::<u64>(), rest).prop_map(|(seed, rest)| Edit::Reseed(seed, rest))
}

/// A seed and a random subset of what may be added: mostly a small one, since faults mask each other.
fn from_nothing<A: Strategy<Value = Edit> + 'static>(
    seeding: impl Strategy<Value = Edit> + 'static,
    addition: fn() -> A,
) -> BoxedStrategy<Vec<Edit>> {
    let additions = prop_oneof![1 => vec(addition(), 0), 14 => vec(addition(), 1..=3), 5 => vec(addition(), 4..=8)];
    (seeding, additions).prop_map(|(seeding, edits)| [vec![seeding], edits].concat()).boxed()
}

/// Draws the plans of one block of runs.
pub(super) struct Generator<'a> {
    space: &'a Space,
    runner: TestRunner,
    fresh: BoxedStrategy<Vec<Edit>>,
    uniform: BoxedStrategy<Vec<Edit>>,
    variation: BoxedStrategy<Vec<Edit>>,
}

impl<'a> Generator<'a> {
    pub(super) fn new(space: &'a Space, seed: u64, block: u64) -> Self {
        let key = [mix(seed, block), mix(!seed, block), seed, block].map(u64::to_le_bytes);
        let rng = TestRng::from_seed(RngAlgorithm::ChaCha, key.as_flattened());
        let anywhere = || {
            any::<(u32, Share, Share)>().prop_map(|(what, share, length)| {
                Edit::Add(
                    what,
                    Aim { anchor: Anchor::Anywhere, gap_ns: 0, share },
                    Length::Between(length),
                )
            })
        };
        let which = any::<u32>;
        let edit = prop_oneof![
            8 => addition(),
            5 => (which(), aim()).prop_map(|(which, aim)| Edit::Move(which, aim)),
            2 => (which(), any::<u32>(), length()).prop_map(|(which, what, length)| Edit::Replace(which, what, length)),
            1 => (which(), length()).prop_map(|(which, length)| Edit::Resize(which, length)),
            3 => which().prop_map(Edit::Remove),
            1 => reseeding(),
        ];
        Self {
            space,
            runner: TestRunner::new_with_rng(
                Config { failure_persistence: None, ..Config::default() },
                rng,
            ),
            fresh: from_nothing(reseeding(), addition),
            uniform: from_nothing(
                any::<u64>().prop_map(|seed| Edit::Reseed(seed, Rest::Seed)),
                anywhere,
            ),
            variation: vec(edit, 1..=2).boxed(),
        }
    }

    pub(super) fn number(&mut self) -> u64 {
        draw(&any::<u64>(), &mut self.runner)
    }

    /// The scenario as `run` makes it.
    pub(super) fn plain(&mut self) -> Plan {
        Plan { seed: self.number(), ..Plan::default() }
    }

    /// A plan with nothing aimed and nothing favoured.
    pub(super) fn uniform(&mut self) -> Plan {
        let edits = draw(&self.uniform, &mut self.runner);
        self.apply(Plan::default(), &Moments::default(), edits)
    }

    pub(super) fn fresh(&mut self) -> Plan {
        let edits = draw(&self.fresh, &mut self.runner);
        self.apply(Plan::default(), &Moments::default(), edits)
    }

    /// A plan that is a little different from an earlier one.
    pub(super) fn vary(&mut self, parent: &Plan, moments: &Moments) -> Plan {
        let edits = draw(&self.variation, &mut self.runner);
        Some(self.apply(parent.clone(), moments, edits))
            .filter(|plan| plan != parent)
            .unwrap_or_else(|| self.fresh())
    }

    fn apply(&self, plan: Plan, moments: &Moments, edits: Vec<Edit>) -> Plan {
        let mut draft = Draft { space: self.space, moments, plan };
        for edit in edits {
            draft.edit(edit);
        }
        draft.plan.injections.sort_by_key(|injection| injection.at);
        draft.plan
    }
}

fn draw<S: Strategy>(strategy: &S, runner: &mut TestRunner) -> S::Value {
    proptest::strategy::ValueTree::current(
        &strategy.new_tree(runner).expect("no strategy here rejects a value"),
    )
}

struct Draft<'a> {
    space: &'a Space,
    moments: &'a Moments,
    plan: Plan,
}

impl Draft<'_> {
    /// Makes the edit, if it applies.
    fn edit(&mut self, edit: Edit) -> Option<()> {
        match edit {
            Edit::Add(what, aim, length) => self.add(what, self.time(aim), length)?,
            Edit::Move(which, aim) => {
                let moved = self.take(which)?;
                self.plan.injections.push(Injection { at: self.time(aim), ..moved });
            }
            Edit::Replace(which, what, length) => {
                let at = self.take(which)?.at;
                self.add(what, at, length)?;
            }
            Edit::Resize(which, length) => {
                let Injection { actor, at, .. } = self.take(which)?;
                self.plan.injections.push(Injection {
                    actor,
                    at,
                    lasts: self.lasts(actor, at, length),
                });
            }
            Edit::Remove(which) => _ = self.take(which)?,
            Edit::Reseed(seed, rest) => (self.plan.seed, self.plan.rest) = (seed, rest),
        }
        Some(())
    }

    fn index(&self, which: u32) -> Option<usize> {
        (which as usize).checked_rem(self.plan.injections.len())
    }

    fn take(&mut self, which: u32) -> Option<Injection> {
        Some(self.plan.injections.remove(self.index(which)?))
    }

    /// Adds a fault or a request, whichever there is room for, each as often as the other.
    fn add(&mut self, what: u32, at: Duration, length: Length) -> Option<()> {
        let explore = &self.space.explore;
        let added = &self.plan.injections;
        let faults = added.iter().filter(|added| self.space.is_fault(added.actor)).count();
        let has_room =
            [faults < self.space.most_faults, added.len() - faults < explore.most_requests()];
        let prefers_fault = what.is_multiple_of(2);
        let number = what as usize / 2;
        let actor = match has_room {
            [false, false] => return None,
            [true, has_room] if prefers_fault || !has_room => {
                let mut faults = explore.faults.iter().cycle().skip(number % explore.faults.len());
                let is_spent = |fault: ActorId| {
                    let times = added.iter().filter(|added| added.actor == fault).count();
                    self.space
                        .scenario
                        .model
                        .fault(fault)
                        .is_none_or(|it| times >= it.most_injections())
                };
                *faults.find(|&&fault| !is_spent(fault))?
            }
            _ => explore.requests[number % explore.requests.len()],
        };
        self.plan.injections.push(Injection { actor, at, lasts: self.lasts(actor, at, length) });
        Some(())
    }

    fn time(&self, Aim { anchor, gap_ns, share }: Aim) -> Duration {
        let anchor = match anchor {
            Anchor::Anywhere => None,
            Anchor::Start => Some(Duration::ZERO),
            Anchor::Injection(which) => {
                self.index(which).map(|index| self.plan.injections[index].at)
            }
            Anchor::Step(prefers_message, kind, which) => {
                self.moments.pick(prefers_message, kind, which)
            }
        };
        let aimed = anchor
            .map(|anchor| Duration::from_nanos((anchor.as_nanos() as i64 + gap_ns).unsigned_abs()));
        let anywhere = || {
            Duration::from_nanos(share_of(share, self.space.span.as_nanos() / 1_000 + 1) * 1_000)
        };
        aimed.filter(|&aimed| aimed <= self.space.span).unwrap_or_else(anywhere)
    }

    fn lasts(&self, actor: ActorId, at: Duration, length: Length) -> Option<Duration> {
        let (shortest, longest) = match (self.space.lasting(actor), length) {
            (Lasting::AsDeclared, _) | (Lasting::Freely, Length::Longest) => return None,
            (Lasting::Within(range), _) => (range.min().as_nanos(), range.max().as_nanos()),
            (Lasting::Freely, _) => (1_000_000, self.space.span.as_nanos().max(1_000_000)),
        };
        let ns = match length {
            Length::Shortest => shortest,
            Length::Longest => longest,
            Length::Between(share) => shortest + share_of(share, longest - shortest),
            Length::Extra(ns) => shortest + ns,
            Length::Until(aim) => self.time(aim).as_nanos().abs_diff(at.as_nanos()),
        };
        Some(Duration::from_nanos(ns.clamp(shortest, longest)))
    }
}
