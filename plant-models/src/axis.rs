//! One movement between two ends, which can stop, change its speed or turn round on the way.

use faultrig_sim::{DurationRange, Io, Progress, Timer};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Heading {
    #[default]
    Still,
    Out,
    Home,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Axis {
    /// How far out it was when it last stopped or set off.
    position: Progress,
    heading: Heading,
    /// How long the whole way takes at the present speed.
    whole_way: DurationRange,
}

impl Axis {
    pub(crate) fn is_home(&self) -> bool {
        self.heading == Heading::Still && self.position == Progress::NONE
    }

    pub(crate) fn is_at_end(&self) -> bool {
        self.heading == Heading::Still && self.position == Progress::ALL
    }

    pub(crate) fn heading(&self) -> Heading {
        self.heading
    }

    /// Heads where it is told, at a speed at which the whole way takes `whole_way`. Tells whether
    /// it has just reached the end.
    #[inline]
    pub(crate) fn drive(
        &mut self,
        heading: Heading,
        whole_way: DurationRange,
        timer: Timer,
        io: &mut Io<'_>,
    ) -> bool {
        let stays_home = heading != Heading::Out && self.is_home();
        !stays_home && self.travel(heading, whole_way, timer, io)
    }

    #[inline]
    fn travel(
        &mut self,
        heading: Heading,
        whole_way: DurationRange,
        timer: Timer,
        io: &mut Io<'_>,
    ) -> bool {
        let was_at_end = self.is_at_end();
        if io.expired(timer) {
            let position = match self.heading {
                Heading::Out => Progress::ALL,
                Heading::Home => Progress::NONE,
                Heading::Still => self.position,
            };
            *self = Self { position, ..Self::default() };
        } else if self.heading != Heading::Still
            && (heading, whole_way) != (self.heading, self.whole_way)
        {
            self.stop_after(io.interrupt(timer));
        }
        let has_arrived = self.is_at_end() && !was_at_end;
        let to_go = match heading {
            Heading::Out => self.position.rest(),
            Heading::Home => self.position,
            Heading::Still => Progress::NONE,
        };
        if self.heading == Heading::Still && to_go != Progress::NONE {
            (self.heading, self.whole_way) = (heading, whole_way);
            io.start(timer, to_go.of_time(whole_way));
        }
        has_arrived
    }

    /// Is at one end at once.
    pub(crate) fn jump_to(&mut self, position: Progress, timer: Timer, io: &mut Io<'_>) {
        io.cancel(timer);
        *self = Self { position, ..Self::default() };
    }

    /// Stops when it has done this share of its present movement.
    #[cold]
    fn stop_after(&mut self, done: Progress) {
        let position = match self.heading {
            Heading::Out => self.position.rest().times(done.rest()).rest(),
            Heading::Home => self.position.times(done.rest()),
            Heading::Still => self.position,
        };
        *self = Self { position, ..Self::default() };
    }
}
