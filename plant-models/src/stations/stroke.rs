//! A spring-return axis with its command and its two end switches.

use faultrig_sim::{DurationRange, Input, Io, Output, Setup, Timer};

use crate::axis::{Axis, Heading};
use crate::health::Fitness;

#[derive(Debug)]
pub(crate) struct Stroke {
    pub(crate) timer: Timer,
    command: Input,
    out: DurationRange,
    home: DurationRange,
    at_home: Output,
    at_end: Output,
}

/// The names and the documentation of a stroke's ports.
pub(crate) struct Ports {
    pub(crate) command: &'static str,
    pub(crate) doc: &'static str,
    /// What stands before `at_home` and `at_end`, in a device with several strokes.
    pub(crate) prefix: &'static str,
}

/// The parameter that all strokes of a device share.
pub(crate) fn return_time(setup: &mut Setup<'_, '_>) -> DurationRange {
    setup.duration("return_time", "300ms", "The way home.")
}

impl Stroke {
    /// The stroke with this number among those of its device.
    pub(crate) fn new(
        setup: &mut Setup<'_, '_>,
        number: u32,
        ports: Ports,
        out: DurationRange,
        home: DurationRange,
    ) -> Self {
        Self {
            timer: Timer::new(number),
            command: setup.input(ports.command, ports.doc),
            out,
            home,
            at_home: setup.output(&format!("{}at_home", ports.prefix), true, "The switch at home."),
            at_end: setup.output(
                &format!("{}at_end", ports.prefix),
                false,
                "The switch at the end.",
            ),
        }
    }

    /// Goes out while it is told to and has power, and otherwise home. Tells whether it has just
    /// reached the end.
    #[inline]
    pub(crate) fn run(&self, axis: &mut Axis, fitness: Fitness, io: &mut Io<'_>) -> bool {
        let (heading, whole_way) = if fitness.is_jammed {
            (Heading::Still, self.out)
        } else if io.get(self.command) && !fitness.is_down {
            (Heading::Out, self.out)
        } else {
            (Heading::Home, self.home)
        };
        let has_arrived = axis.drive(heading, whole_way.times(fitness.slowdown), self.timer, io);
        io.set(self.at_home, axis.is_home());
        io.set(self.at_end, axis.is_at_end());
        has_arrived
    }

    /// Whether it is told to go out.
    pub(crate) fn is_commanded(&self, io: &Io<'_>) -> bool {
        io.get(self.command)
    }
}
