//! All that a part can see and do while it reacts.

pub(crate) mod delay_line;
mod messages;
mod workpieces;

use faultrig_source::span::Span;

use crate::choice::{Alternatives, Chooser};
use crate::ids::{ActorId, FaultId};
use crate::kernel::Kernel;
use crate::material::{Contents, Order, Spot};
use crate::message::{Fate, Message};
use crate::model::Model;
use crate::port::{EventInput, EventOutput, Fault, Input, Output, SignalValue, Tally, Timer};
use crate::progress::Progress;
use crate::step::{Cause, Halt};
use crate::time::{Duration, DurationRange};

/// What the kernel lends to one actor for one reaction.
pub(crate) struct Context<'a> {
    pub(crate) model: &'a Model,
    pub(crate) kernel: &'a mut Kernel,
    pub(crate) chooser: &'a mut dyn Chooser,
    pub(crate) actor: ActorId,
}

/// A part's view of the rig during one reaction.
///
/// It reads the values from before the round. What it writes is seen in the next round.
pub struct Io<'a> {
    context: Context<'a>,
    faults: &'a [FaultId],
}

impl<'a> Io<'a> {
    #[inline]
    pub(crate) fn new(context: Context<'a>, faults: &'a [FaultId]) -> Self {
        Self { context, faults }
    }

    /// The value of an input.
    #[inline]
    pub fn get<T: SignalValue>(&self, input: Input<T>) -> T {
        T::from_bare(self.context.kernel.store.value(input.0))
    }

    /// How often an event has just arrived.
    #[inline]
    pub fn received(&self, event: EventInput) -> u32 {
        self.context.kernel.store.occurrences_in_round(event.0)
    }

    /// Drives an output. It keeps the value until it is set again.
    #[inline(always)]
    pub fn set<T: SignalValue>(&mut self, output: Output<T>, value: T) {
        self.context.kernel.store.write(output.0, value.to_bare());
    }

    /// Fires an event.
    #[inline(always)]
    pub fn fire(&mut self, event: EventOutput) {
        self.context.kernel.store.add(event.0, 1);
    }

    /// Adds to a statistic.
    pub fn add(&mut self, tally: Tally, amount: u32) {
        self.context.kernel.store.add(tally.0, amount.into());
    }

    /// Starts a timer, or starts it anew, for a duration that the kernel picks from the range.
    #[inline]
    pub fn start(&mut self, timer: Timer, range: DurationRange) {
        let Context { kernel, chooser, actor, .. } = &mut self.context;
        let length =
            if range.min() == range.max() { range.min() } else { chooser.duration(*actor, range) };
        kernel.timers.start(*actor, timer, kernel.now, range, length, chooser.rank(*actor));
    }

    /// Stops a timer, if it runs.
    pub fn cancel(&mut self, timer: Timer) {
        self.context.kernel.timers.stop(self.context.actor, timer);
    }

    /// Stops a timer and tells how far it had got; nowhere, if it did not run.
    pub fn interrupt(&mut self, timer: Timer) -> Progress {
        let Context { kernel, chooser, actor, .. } = &mut self.context;
        let Some(stopped) = kernel.timers.get(*actor, timer) else { return Progress::NONE };
        kernel.timers.stop(*actor, timer);
        chooser.progress(stopped.rank).unwrap_or_else(|| stopped.progress(kernel.now))
    }

    /// Whether a timer has been started and has not yet run out.
    #[inline]
    pub fn is_running(&self, timer: Timer) -> bool {
        self.context.kernel.timers.get(self.context.actor, timer).is_some()
    }

    /// Whether this reaction is to the timer running out.
    #[inline]
    pub fn expired(&self, timer: Timer) -> bool {
        self.expired_timer() == Some(timer)
    }

    /// One of `count` alternatives, by its index.
    pub fn choose(&mut self, count: usize) -> usize {
        if count < 2 {
            0
        } else {
            self.context.chooser.pick(self.context.actor, Alternatives::Any(count))
        }
    }

    /// One of several alternatives with probabilities that sum to 1, by its index.
    pub fn choose_weighted(&mut self, probabilities: &[f64]) -> usize {
        let mut possible = (0..probabilities.len()).filter(|&index| probabilities[index] > 0.0);
        match (possible.next(), possible.next()) {
            (only, None) => only.unwrap_or(0),
            _ => {
                self.context.chooser.pick(self.context.actor, Alternatives::Weighted(probabilities))
            }
        }
    }

    /// True with the given probability.
    pub fn chance(&mut self, probability: f64) -> bool {
        self.choose_weighted(&[1.0 - probability, probability]) == 1
    }

    /// The settings of each fault of this kind that now acts on the part.
    #[inline]
    pub fn active<'f, T>(
        &self,
        fault: &'f Fault<T>,
    ) -> impl Iterator<Item = &'f T> + use<'a, 'f, T> {
        let active = self.faults;
        let known = if active.is_empty() { &[] } else { &fault.0[..] };
        known.iter().filter(move |(id, _)| active.contains(id)).map(|(_, settings)| settings)
    }

    /// Whether a fault of this kind now acts on the part.
    #[inline]
    pub fn is_active<T>(&self, fault: &Fault<T>) -> bool {
        self.active(fault).next().is_some()
    }

    /// Tells the user of something doubtful. Only the first warning of each part is kept.
    pub fn warn(&mut self, message: impl FnOnce() -> String) {
        self.context.kernel.warnings.entry(self.context.actor).or_insert_with(message);
    }

    /// Ends the run, because the scenario asks something impossible of this part.
    pub fn halt(&mut self, message: impl Into<String>) {
        self.stop_run(message.into(), None, false);
    }

    fn stop_run(&mut self, cause: String, span: Option<Span>, is_limit: bool) {
        let Context { model, kernel, actor, .. } = &mut self.context;
        let message = format!("`{}` at {}: {cause}", model.actor_name(*actor), kernel.now);
        kernel.halt.get_or_insert(Halt { message, actor: *actor, span, is_limit });
    }
}

#[doc(hidden)]
impl Io<'_> {
    /// Ends the run, because something has grown past its limit.
    pub fn halt_at_limit(&mut self, message: String) {
        self.stop_run(message, None, true);
    }

    /// Ends the run, for a mistake in the part's code.
    pub fn halt_at(&mut self, span: Span, message: String) {
        self.stop_run(message, Some(span), false);
    }

    /// For a part that is about to start its timer for one more period: how many of the next
    /// periods it may leave out, given that the first `most` would change nothing. The timer then
    /// still runs out before anything else happens, and steps and ranks go on as if none were missing.
    pub fn skip_periods(&mut self, period: Duration, most: u64) -> u64 {
        // Each rank is drawn, so a long leap is taken in parts.
        const MOST_AT_ONCE: u64 = 1 << 20;
        let Context { kernel, chooser, actor, .. } = &mut self.context;
        let Some(horizon) = kernel.skips_until else { return 0 };
        let limit = kernel.timers.first().map_or(horizon, |(due, ..)| due.min(horizon));
        let periods_before = (limit - kernel.now).as_nanos().saturating_sub(1) / period.as_nanos();
        let skipped = periods_before.saturating_sub(1).min(most).min(MOST_AT_ONCE);
        for _ in 0..skipped {
            _ = chooser.rank(*actor);
        }
        kernel.skipped_steps += skipped;
        skipped
    }

    /// Shows that an event input has occurred within the part. It passes no fault, and the part
    /// receives it in the next round like any other.
    pub fn echo(&mut self, event: EventInput) {
        self.context.kernel.echoes.push(event.0);
    }

    /// The timer that this reaction is to, if it is to one.
    #[inline]
    pub fn expired_timer(&self) -> Option<Timer> {
        let Context { kernel, actor, .. } = &self.context;
        match kernel.cause {
            Cause::Timer(owner, timer) if owner == *actor && kernel.round == 0 => Some(timer),
            _ => None,
        }
    }

    /// Whether some part has ended the run.
    #[inline]
    pub fn is_halted(&self) -> bool {
        self.context.kernel.halt.is_some()
    }

    /// Whether the rig is still finding its values at time 0.
    #[inline]
    pub fn is_initial(&self) -> bool {
        self.context.kernel.cause == Cause::Initial
    }

    /// In the first reaction after a crash, how often the part has restarted. This is all that it
    /// keeps through a crash, like a boot counter in permanent memory.
    pub fn restart(&self) -> Option<u32> {
        let Context { kernel, actor, .. } = &self.context;
        (kernel.round == 0 && kernel.restarted == Some(*actor))
            .then(|| kernel.restarts[actor.index()])
    }

    /// Tells one step of the rig from the next. It must not become part of a state.
    #[inline]
    pub fn step_number(&self) -> u64 {
        self.context.kernel.steps
    }

    /// Whether a timer that still runs is due at this very instant.
    pub fn is_due(&mut self, timer: Timer) -> bool {
        let Context { kernel, chooser, actor, .. } = &mut self.context;
        let Some(running) = kernel.timers.get(*actor, timer) else { return false };
        chooser.is_due(running.rank, running.range).unwrap_or(running.due == kernel.now)
    }

    /// Asks to react again in the next round.
    pub fn again(&mut self) {
        self.context.kernel.ready_set.wake(self.context.actor);
    }

    /// Asks, at time 0, to react again in the step that follows the initial values.
    pub fn wake_at_start(&mut self) {
        let starters = &mut self.context.kernel.starters;
        if let Err(position) = starters.binary_search(&self.context.actor) {
            starters.insert(position, self.context.actor);
        }
    }

    /// Whether some formula reads a probe of this part.
    #[inline]
    pub fn is_probed(&self) -> bool {
        self.context.model.parts[self.context.actor.index()].is_probed
    }

    /// Whether a wire carries the event to some part.
    #[inline]
    pub fn is_wired(&self, event: EventOutput) -> bool {
        let route = &self.context.model.routes[event.0.index()];
        !route.copies.is_empty() || !route.wires.is_empty()
    }

    /// Puts a message on a link.
    pub fn send(&mut self, link: ActorId, message: Message) {
        self.post(link, Fate::Sent, message);
    }

    /// The messages that have just arrived.
    pub fn receive(&mut self) -> Vec<Message> {
        std::mem::take(&mut self.context.kernel.inboxes[self.context.actor.index()])
    }

    /// Which of several contenders goes first.
    pub(crate) fn contest(&mut self, contenders: usize) -> usize {
        self.context.chooser.contest(self.context.actor, contenders)
    }

    pub(crate) fn deliver(&mut self, message: Message) {
        self.post(message.to, Fate::Delivered, message);
    }

    pub(crate) fn lose(&mut self, message: Message) {
        self.context.kernel.traffic.push((Fate::Lost, message));
    }

    fn post(&mut self, next_hop: ActorId, fate: Fate, message: Message) {
        self.context.kernel.traffic.push((fate, message.clone()));
        self.context.kernel.outbox.push((next_hop, message));
    }

    /// What is on a spot.
    #[inline]
    pub fn contents(&self, spot: Spot) -> Contents {
        self.context.kernel.material.contents[spot.index()]
    }

    /// Gives an order that takes effect after the round.
    pub fn order(&mut self, order: Order) {
        self.context.kernel.material.orders.push((self.context.actor, order));
    }
}

impl std::fmt::Debug for Io<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Io").field(&self.context.model.actor_name(self.context.actor)).finish()
    }
}
