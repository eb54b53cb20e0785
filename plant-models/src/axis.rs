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
pub(crate) enum Axis {
    #[default]
    Home,
    End,
    /// At rest in between, so far out.
    Stopped(Progress),
    Moving {
        /// How far out it was when it set off.
        from: Progress,
        heading: Heading,
        /// How long the whole way takes at the present speed.
        whole_way: DurationRange,
    },
}

impl Axis {
    fn at(position: Progress) -> Self {
        match position {
            Progress::NONE => Self::Home,
            Progress::ALL => Self::End,
            _ => Self::Stopped(position),
        }
    }

    pub(crate) fn is_home(&self) -> bool {
        matches!(self, Self::Home)
    }

    pub(crate) fn is_at_end(&self) -> bool {
        matches!(self, Self::End)
    }

    pub(crate) fn heading(&self) -> Heading {
        if let Self::Moving { heading, .. } = *self { heading } else { Heading::Still }
    }

    /// Heads where it is told, at a speed at which the whole way takes `whole_way`. Tells whether
    /// it has just reached the end.
    #[inline(always)]
    pub(crate) fn drive(
        &mut self,
        heading: Heading,
        whole_way: DurationRange,
        timer: Timer,
        io: &mut Io<'_>,
    ) -> bool {
        let mut has_arrived = false;
        if let Self::Moving { from, heading: so_far, whole_way: present_way } = *self {
            if io.expired(timer) {
                *self = if so_far == Heading::Out { Self::End } else { Self::Home };
            } else if (heading, whole_way) != (so_far, present_way) {
                *self = Self::interrupted(from, so_far, io.interrupt(timer));
            }
            has_arrived = self.is_at_end();
        }
        let (from, to_go) = match (&*self, heading) {
            (Self::Home, Heading::Out) => (Progress::NONE, Progress::ALL),
            (Self::End, Heading::Home) => (Progress::ALL, Progress::ALL),
            (&Self::Stopped(at), Heading::Out) => (at, at.rest()),
            (&Self::Stopped(at), Heading::Home) => (at, at),
            _ => return has_arrived,
        };
        *self = Self::Moving { from, heading, whole_way };
        io.start(timer, to_go.of_time(whole_way));
        has_arrived
    }

    /// Is at one end at once.
    pub(crate) fn jump_to(&mut self, position: Progress, timer: Timer, io: &mut Io<'_>) {
        io.cancel(timer);
        *self = Self::at(position);
    }

    /// Where it stops when it has done this share of a movement.
    #[cold]
    fn interrupted(from: Progress, heading: Heading, done: Progress) -> Self {
        Self::at(match heading {
            Heading::Out => from.rest().times(done.rest()).rest(),
            Heading::Home | Heading::Still => from.times(done.rest()),
        })
    }
}
