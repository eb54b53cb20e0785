//! Things under way, each on its own timer: messages on a link, changes of a delayed signal.

use serde::{Deserialize, Serialize};

use super::Io;
use crate::limits;
use crate::port::Timer;
use crate::time::DurationRange;

/// The timers below this number are left to the owner of the line.
const FIRST_TIMER: u32 = 4;

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Waiting<T> {
    thing: T,
    /// `None` once its time is up and it waits only for those ahead of it.
    timer: Option<Timer>,
    /// Things in one lane arrive in order. A thing without a lane passes and is passed freely.
    lane: Option<u64>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct DelayLine<T>(Vec<Waiting<T>>);

impl<T> Default for DelayLine<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T> DelayLine<T> {
    pub(crate) fn things_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.0.iter_mut().map(|waiting| &mut waiting.thing)
    }

    /// Takes out those whose time is up and that have nothing left ahead of them in their lane.
    pub(crate) fn unblocked(&mut self) -> Vec<T> {
        let mut blocked = Vec::new();
        let is_free = |waiting: &mut Waiting<T>| {
            blocked.extend(waiting.timer.map(|_| waiting.lane));
            waiting.timer.is_none() && !blocked.contains(&waiting.lane)
        };
        self.0.extract_if(.., is_free).map(|waiting| waiting.thing).collect()
    }

    pub(crate) fn push(
        &mut self,
        thing: T,
        lane: Option<u64>,
        delay: DurationRange,
        io: &mut Io<'_>,
    ) {
        if self.0.len() >= limits::IN_FLIGHT {
            return io.halt_at_limit(format!(
                "more than the limit of {} messages or changes are under way",
                limits::IN_FLIGHT
            ));
        }
        // The timer that has just run out may still stand for an earlier thing.
        let is_free = |timer: &Timer| !io.is_running(*timer) && !io.expired(*timer);
        let timer = (FIRST_TIMER..)
            .map(Timer::new)
            .find(is_free)
            .expect("fewer timers run than there are numbers");
        io.start(timer, delay);
        self.0.push(Waiting { thing, timer: Some(timer), lane });
    }

    /// What arrives now, in order.
    pub(crate) fn arrivals(&mut self, io: &Io<'_>) -> Vec<T> {
        let Some(first) =
            self.0.iter().position(|waiting| waiting.timer.is_some_and(|timer| io.expired(timer)))
        else {
            return Vec::new();
        };
        self.0[first].timer = None;
        let Some(lane) = self.0[first].lane else {
            return vec![self.0.remove(first).thing];
        };
        let in_lane = |waiting: &Waiting<T>| waiting.lane == Some(lane);
        let blocker = self.0.iter().position(|waiting| in_lane(waiting) && waiting.timer.is_some());
        let end = blocker.unwrap_or(self.0.len());
        self.0.extract_if(..end, |waiting| in_lane(waiting)).map(|waiting| waiting.thing).collect()
    }

    /// Takes out the things that `wanted` picks, at once and in order.
    pub(crate) fn take(&mut self, io: &mut Io<'_>, wanted: impl Fn(&T) -> bool) -> Vec<T> {
        let taken = self.0.extract_if(.., |waiting| wanted(&waiting.thing)).map(|waiting| {
            if let Some(timer) = waiting.timer {
                io.cancel(timer);
            }
            waiting.thing
        });
        taken.collect()
    }
}
