//! A path through the state classes, and a run with concrete times that follows it.

use std::collections::VecDeque;

use faultrig_sim::choice::{Alternatives, Chooser};
use faultrig_sim::ids::ActorId;
use faultrig_sim::model::Model;
use faultrig_sim::model::explore::Injection;
use faultrig_sim::step::Cause;
use faultrig_sim::{Duration, DurationRange, Time, Timer};

use super::linear::Phase;
use super::machine::{Label, LabelId, Source, StateId, Tables};
use super::solver::{Constraints, Instant};
use super::zone::Guard;

/// How much time passes before a hop.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Delay {
    Zero,
    Any,
    Positive,
}

/// A wait, and then a step or an instant without one.
#[derive(Clone, Copy, Debug)]
pub(super) struct Hop {
    pub(super) delay: Delay,
    pub(super) label: Option<LabelId>,
    /// The state afterwards.
    pub(super) state: StateId,
    pub(super) phase: Phase,
}

impl Hop {
    /// Whether it is only the start of a wait, with which a path may end.
    fn is_stretch(self) -> bool {
        self.label.is_none() && self.phase.is_multiple_of(2)
    }
}

/// A window that the horizon cuts short.
#[derive(Clone, Copy, Debug)]
pub(super) struct OpenWindow {
    pub(super) horizon: Duration,
    /// What the anchor's clock has yet to reach.
    pub(super) next_mark: Duration,
    /// The longest that it can have been open by then.
    pub(super) open_for: Duration,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Path {
    /// The first gives the values at time 0.
    pub(super) hops: Vec<Hop>,
    /// What then repeats for ever, if anything does.
    pub(super) cycle: Vec<Hop>,
    /// Whether the cycle would be unfair if time stood still on it.
    pub(super) must_take_time: bool,
    /// If it ends with a wait for the horizon.
    pub(super) open_window: Option<OpenWindow>,
    /// Those of the anchor's clock.
    pub(super) marks: Vec<Duration>,
    /// What the clocks must pass at the end.
    pub(super) guards: Vec<Guard>,
    /// A last step, which the rig does not finish.
    pub(super) halt: Option<LabelId>,
}

/// What the anchor's clock shows in a phase after it has started.
pub(super) fn phase_guards(marks: &[Duration], phase: Phase, clock: usize) -> Vec<Guard> {
    let mark = usize::from(phase - 1) / 2;
    if phase % 2 == 1 {
        return vec![Guard::at_least(clock, marks[mark]), Guard::at_most(clock, marks[mark])];
    }
    std::iter::once(Guard::above(clock, marks[mark]))
        .chain(marks.get(mark + 1).map(|&next| Guard::below(clock, next)))
        .collect()
}

/// All that makes the rig take one path.
#[derive(Clone, Debug)]
pub struct Trace {
    /// The optional faults and requests.
    pub injections: Vec<Injection>,
    /// The answers to all its questions.
    pub follower: Follower,
    /// When the path ends.
    pub duration: Duration,
    /// How many steps it has, if others could follow at the same instant or it ends in a loop.
    pub steps: Option<u64>,
    /// The step after which the state is the same as after the last.
    pub loop_from: Option<u64>,
}

/// Gives listed answers in the order in which the rig asks.
#[derive(Clone, Debug, Default)]
pub struct Follower {
    /// For each timer that is started, if it matters.
    lengths: VecDeque<Option<Duration>>,
    picks: VecDeque<usize>,
    causes: VecDeque<(ActorId, Timer)>,
}

impl Chooser for Follower {
    /// After an interrupted movement the range may be narrower than the search took it to be.
    fn duration(&mut self, _: ActorId, range: DurationRange) -> Duration {
        // Past the end of the path, a range that starts at 0 must not make time stand still.
        let length = self.lengths.front().map_or(range.max(), |length| length.unwrap_or_default());
        length.clamp(range.min(), range.max())
    }

    fn pick(&mut self, _: ActorId, alternatives: Alternatives<'_>) -> usize {
        self.picks
            .pop_front()
            .filter(|&index| alternatives.allow(index))
            .unwrap_or(alternatives.likeliest())
    }

    fn rank(&mut self, _: ActorId) -> u64 {
        self.lengths.pop_front();
        0
    }

    fn overrule(&mut self, _: Time) -> Option<(ActorId, Timer)> {
        self.causes.pop_front()
    }
}

/// When a timer was started and when it is due.
type Span = [Instant; 2];

/// An optional fault or request that a path has.
#[derive(Clone, Copy, Debug)]
struct Addition {
    actor: ActorId,
    at: Instant,
    /// How many timers the steps before it have started.
    started_before: usize,
}

/// Follows a path, and notes what it asks of the times.
struct Walk<'a> {
    model: &'a Model,
    tables: &'a Tables,
    marks: &'a [Duration],
    constraints: Constraints,
    now: Instant,
    /// When each clock was 0, from clock 1 on.
    clocks: Vec<Instant>,
    timers: Vec<Span>,
    /// When the anchor's clock was 0.
    anchor: Option<Instant>,
    /// Every timer that was started; None if it did not outlast its step.
    started: Vec<Option<Span>>,
    injections: Vec<Addition>,
    follower: Follower,
    steps: u64,
    /// Whether no time can pass.
    is_urgent: bool,
    /// Whether a timer may be due as the last wait ends.
    may_end_on_a_step: bool,
}

impl Walk<'_> {
    fn require(&mut self, clocks: &[Instant], guards: &[Guard]) {
        for guard in guards {
            let [plus, minus] = [guard.plus, guard.minus]
                .map(|clock| clock.checked_sub(1).map_or(self.now, |index| clocks[index]));
            self.constraints.at_least(minus, plus, -guard.bound.nanos(), guard.bound.is_strict());
        }
    }

    fn wait(&mut self, delay: Delay, may_be_due: bool) {
        if delay == Delay::Zero || (delay == Delay::Any && self.is_urgent) {
            return;
        }
        let later = self.constraints.instant();
        self.constraints.at_least(
            std::mem::replace(&mut self.now, later),
            later,
            0,
            delay == Delay::Positive,
        );
        self.timers
            .iter()
            .for_each(|&[_, due]| self.constraints.at_least(later, due, 0, !may_be_due));
    }

    fn take(&mut self, label: &Label) {
        self.require(&self.clocks.clone(), &label.guards);
        for &(position, is_due) in &label.dues {
            let [_, due] = self.timers[position];
            if is_due {
                self.constraints.at_least(due, self.now, 0, false)
            } else {
                self.constraints.at_least(self.now, due, 0, true)
            }
        }
        if let Cause::Timer(actor, timer) = label.cause {
            let is_request = |actor| self.model.request(actor).is_some();
            let requests = self.injections.iter().filter(|added| is_request(added.actor)).count();
            self.follower.causes.push_back((
                actor,
                if is_request(actor) { Timer::new(requests as u32) } else { timer },
            ));
            if label.is_optional {
                self.add(actor, self.now);
            }
        }
        self.follower.picks.extend(&label.picks);
        self.steps += u64::from(label.cause != Cause::Initial);
    }

    fn add(&mut self, actor: ActorId, at: Instant) {
        self.injections.push(Addition { actor, at, started_before: self.started.len() });
    }

    /// The timers in the order in which the rig starts them, with those of the additions. It starts
    /// these first, but that of a fault which comes again as the fault begins for the time before.
    fn timers_in_order(&self) -> Vec<Option<Span>> {
        let mut timers = self.started.clone();
        let mut at_the_outset = 0;
        for (position, added) in self.injections.iter().enumerate().rev() {
            let is_again = |later: &Addition| {
                later.actor == added.actor && self.model.fault(added.actor).is_some()
            };
            if self.injections[position + 1..].iter().any(is_again) {
                timers.insert(added.started_before, None);
            } else {
                at_the_outset += 1;
            }
        }
        [vec![None; at_the_outset], timers].concat()
    }

    /// Waits for the horizon, with no timer running out and the window still open.
    fn wait_for(&mut self, window: OpenWindow) {
        self.wait(Delay::Any, false);
        self.require(
            &[Instant::START],
            &[Guard::at_least(1, window.horizon), Guard::at_most(1, window.horizon)],
        );
        if let Some(anchor) = self.anchor {
            self.require(&[anchor], &[Guard::below(1, window.next_mark)]);
        }
    }

    fn hop(&mut self, hop: Hop) {
        self.wait(hop.delay, hop.label.is_some() || (hop.is_stretch() && self.may_end_on_a_step));
        if hop.phase > 0 && !hop.is_stretch() {
            let anchor = *self.anchor.get_or_insert_with(|| self.constraints.instant());
            self.require(&[anchor], &phase_guards(self.marks, hop.phase, 1));
        }
        let Some(label) = hop.label.map(|label| &self.tables.labels[label]) else { return };
        self.take(label);
        self.is_urgent = self.tables.menu(hop.state).is_urgent;
        let first = self.started.len();
        self.started.resize(first + label.starts as usize, None);
        // The horizon is left out: if any run along the path is within it, so is the earliest.
        let of_rig =
            self.tables.menu(hop.state).timers.iter().filter(|running| running.timer.is_some());
        let timers = of_rig.zip(&label.sources).map(|(running, source)| match *source {
            Source::Kept(position) => self.timers[position],
            Source::Started(_) if running.clock == 0 => [self.now; 2],
            Source::Started(number) => {
                let due = self.constraints.instant();
                self.constraints.at_least(
                    self.now,
                    due,
                    running.range.min().as_nanos() as i64,
                    false,
                );
                self.constraints.at_least(
                    due,
                    self.now,
                    -(running.range.max().as_nanos() as i64),
                    false,
                );
                self.started
                    .get_mut(first + number as usize)
                    .into_iter()
                    .for_each(|started| *started = Some([self.now, due]));
                [self.now, due]
            }
        });
        self.timers = timers.collect();
        self.clocks = label
            .clocks
            .iter()
            .map(|&old| old.checked_sub(1).map_or(self.now, |index| self.clocks[index]))
            .collect();
    }
}

impl Path {
    /// The earliest run along it, if there is one. The first laps of a cycle may differ from the rest.
    pub(super) fn trace(&self, model: &Model, tables: &Tables) -> Option<Trace> {
        let laps = if self.cycle.is_empty() { &[0][..] } else { &[0, 1, 2, 8] };
        // A step at the very end is no part of the path, and may be one from which time stands still.
        let mut ways = laps.iter().flat_map(|&laps| [(laps, false), (laps, true)]);
        ways.find_map(|(laps, may_end_on_a_step)| {
            self.trace_after(laps, may_end_on_a_step, model, tables)
        })
    }

    fn trace_after(
        &self,
        laps: usize,
        may_end_on_a_step: bool,
        model: &Model,
        tables: &Tables,
    ) -> Option<Trace> {
        let (constraints, clocks, timers, started, injections, follower) = Default::default();
        let mut walk = Walk {
            model,
            tables,
            marks: &self.marks,
            constraints,
            now: Instant::START,
            clocks,
            timers,
            anchor: None,
            started,
            injections,
            follower,
            steps: 0,
            is_urgent: true,
            may_end_on_a_step,
        };
        self.hops
            .iter()
            .chain(self.cycle.iter().cycle().take(laps * self.cycle.len()))
            .for_each(|&hop| walk.hop(hop));
        walk.require(&walk.clocks.clone(), &self.guards);
        let mut loop_from = None;
        if !self.cycle.is_empty() {
            let (then, timers) = (walk.now, walk.timers.clone());
            loop_from = Some(walk.steps);
            self.cycle.iter().for_each(|&hop| walk.hop(hop));
            let pairs = timers
                .as_flattened()
                .iter()
                .copied()
                .zip(walk.timers.as_flattened().iter().copied());
            pairs
                .chain([(then, walk.now)])
                .for_each(|(before, after)| walk.constraints.a_period_apart(before, after));
            if self.must_take_time {
                walk.constraints.at_least(then, walk.now, 0, true);
            }
        }
        if let Some(window) = self.open_window {
            walk.wait_for(window);
        }
        if let Some(halt) = self.halt {
            walk.wait(Delay::Any, true);
            walk.take(&tables.labels[halt]);
        }

        // If it ends where something optional is certain to come, that comes after the end.
        let last = self.hops.last().map(|last| tables.menu(last.state));
        let awaited = last
            .filter(|menu| !menu.can_rest && menu.choices.iter().all(|choice| choice.is_optional));
        if let Some(Cause::Timer(actor, _)) = awaited
            .and_then(|menu| Some(menu.choices.first()?.cause))
            .filter(|_| self.halt.is_none())
        {
            let later = walk.constraints.instant();
            walk.constraints.at_least(walk.now, later, 0, true);
            walk.add(actor, later);
        }

        let times = walk.constraints.solve()?;
        let injection = |&Addition { actor, at, .. }: &Addition| Injection {
            actor,
            at: times.between(Instant::START, at),
            lasts: None,
        };
        let lengths = walk.timers_in_order().into_iter();
        let lengths = lengths.map(|span| span.map(|[start, due]| times.between(start, due)));
        let goes_on = walk.is_urgent
            || walk.timers.iter().any(|&[_, due]| times.between(walk.now, due) == Duration::ZERO);
        Some(Trace {
            injections: walk.injections.iter().map(injection).collect(),
            follower: Follower { lengths: lengths.collect(), ..walk.follower },
            duration: times.between(Instant::START, walk.now),
            steps: ((goes_on && !self.hops.last().is_some_and(|last| last.is_stretch()))
                || loop_from.is_some())
            .then_some(walk.steps),
            loop_from,
        })
    }
}
