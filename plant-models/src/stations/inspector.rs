//! The test unit and the checker: a probe that judges a piece, and an ejector that removes it.

use faultrig_sim::material::{Order, Spot};
use faultrig_sim::{DurationRange, EventOutput, Fault, Io, Output, Part, Setup, Tally};
use serde::{Deserialize, Serialize};

use super::stroke::{Ports, Stroke, return_time};
use crate::axis::Axis;
use crate::health::Health;
use crate::workpiece::{BAD, BLANK, DAMAGED, Presence, REDRILLED, Seat};

#[derive(Debug)]
pub(crate) struct Inspector {
    at: Spot,
    /// The same spot, if it is the device's own.
    bed: Option<Seat>,
    /// The marks that it finds fault with.
    flaws: u32,
    probe: Stroke,
    ejector: Stroke,
    good: Output,
    done: EventOutput,
    rejected: Tally,
    blind: Fault,
    health: Health,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct State {
    probe: Axis,
    ejector: Axis,
}

impl State {
    fn is_in_the_way(&self) -> bool {
        !self.probe.is_home() || !self.ejector.is_home()
    }
}

impl Inspector {
    pub(crate) fn test_unit(setup: &mut Setup<'_, '_>) -> Self {
        setup.summary("Tests the height, material and colour of the piece on its spot `bed`, and can eject it.");
        let time = setup.duration("test_time", "1s", "The way out of the probe.");
        let bed = Seat::new(setup, "bed", "The spot under the probe.");
        let unit = Self::new(setup, bed.spot, BAD, time);
        setup.headline(unit.rejected);
        Self { bed: Some(bed), ..unit }
    }

    pub(crate) fn checker(setup: &mut Setup<'_, '_>) -> Self {
        setup.summary("Checks that the piece at `at` is undamaged and was drilled exactly once, and can eject it.");
        let at = setup.required_spot("at", "The spot under the probe.");
        let time = setup.duration("check_time", "800ms", "The way out of the probe.");
        Self::new(setup, at, BLANK | REDRILLED | DAMAGED, time)
    }

    fn new(setup: &mut Setup<'_, '_>, at: Spot, flaws: u32, probe_time: DurationRange) -> Self {
        let eject_time = setup.duration("eject_time", "300ms", "The way out of the ejector.");
        let home = return_time(setup);
        Self {
            at,
            bed: None,
            flaws,
            probe: Stroke::new(
                setup,
                0,
                Ports { command: "probe", doc: "Lower the probe.", prefix: "probe_" },
                probe_time,
                home,
            ),
            ejector: Stroke::new(
                setup,
                1,
                Ports {
                    command: "eject",
                    doc: "Push the piece out of the plant.",
                    prefix: "ejector_",
                },
                eject_time,
                home,
            ),
            good: setup.output(
                "good",
                false,
                "The probe found a good piece. It stays so until the probe next leaves home.",
            ),
            done: setup.event_output("done", "The probe has its result."),
            rejected: setup.tally("rejected", "Pieces ejected."),
            blind: setup.fault("blind", "It finds every piece good."),
            health: Health::new(setup),
        }
    }
}

impl Part for Inspector {
    type State = State;

    fn initial(&self) -> State {
        State::default()
    }

    fn react(&self, state: &mut State, io: &mut Io<'_>) {
        let fitness = self.health.check(io);
        let was_home = state.probe.is_home();
        let was_in_the_way = state.is_in_the_way();
        let found = self.bed.as_ref().map_or(io.contents(self.at), |bed| bed.sense(io));
        if self.probe.run(&mut state.probe, fitness, io) {
            io.set(
                self.good,
                found.pieces > 0 && (found.marks & self.flaws == 0 || io.is_active(&self.blind)),
            );
            io.fire(self.done);
        } else if was_home && !state.probe.is_home() {
            io.set(self.good, false);
        }
        if self.ejector.run(&mut state.ejector, fitness, io) {
            io.add(self.rejected, found.pieces);
            io.order(Order::Remove(self.at));
        }
        Presence::Tool.update(self.at, was_in_the_way, state.is_in_the_way(), io);
    }
}
