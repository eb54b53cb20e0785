//! The three faults that every moving device has.

use faultrig_sim::{Fault, Io, Output, Setup};

const DEFAULT_SLOWDOWN: f64 = 2.0;

/// Nothing, in a device that the scenario gives none of them, as it does most.
#[derive(Debug)]
pub(crate) struct Health(Option<Box<Ailments>>);

#[derive(Debug)]
struct Ailments {
    down: Fault,
    jam: Fault,
    slow: Fault<f64>,
    ok: Output,
    broken: Output,
}

/// What the faults allow a device to do now.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Fitness {
    pub(crate) is_down: bool,
    pub(crate) is_jammed: bool,
    /// How many times longer a movement takes.
    pub(crate) slowdown: f64,
}

impl Health {
    pub(crate) fn new(setup: &mut Setup<'_, '_>) -> Self {
        let ailments = Ailments {
            down: setup.fault("down", "It loses power and says so. What has a spring goes home; the rest stops where it is."),
            jam: setup.fault("jam", "It stops where it is, and says nothing."),
            slow: setup.fault_with("slow", "It takes `factor` times as long (default 2), from that moment on.", |fields| {
                fields.optional("factor").and_then(|factor| factor.number(0.001, 1000.0)).unwrap_or(DEFAULT_SLOWDOWN)
            }),
            ok: setup.output("ok", true, "It reports that it is not down."),
            broken: setup.internal("broken", false, "It is down."),
        };
        setup.try_fault_with("slow", "tenfold", "factor = 10");
        let Ailments { down, jam, slow, .. } = &ailments;
        let can_ail = down.is_declared() || jam.is_declared() || slow.is_declared();
        Self(can_ail.then(|| ailments.into()))
    }

    #[inline(always)]
    pub(crate) fn check(&self, io: &mut Io<'_>) -> Fitness {
        const FIT: Fitness = Fitness { is_down: false, is_jammed: false, slowdown: 1.0 };
        self.0.as_ref().map_or(FIT, |ailments| ailments.check(io))
    }
}

impl Ailments {
    fn check(&self, io: &mut Io<'_>) -> Fitness {
        let is_down = io.is_active(&self.down);
        io.set(self.ok, !is_down);
        io.set(self.broken, is_down);
        Fitness {
            is_down,
            is_jammed: io.is_active(&self.jam),
            slowdown: io.active(&self.slow).product(),
        }
    }
}
