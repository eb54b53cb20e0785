//! A drill on a spring-return quill.

use faultrig_sim::material::{Order, Spot};
use faultrig_sim::{DurationRange, EventOutput, Io, Output, Part, Progress, Setup, Timer};
use serde::{Deserialize, Serialize};

use super::stroke::{Ports, Stroke, return_time};
use crate::axis::{Axis, Heading};
use crate::health::{Fitness, Health};
use crate::workpiece::{BLANK, Presence, REDRILLED};

const COOLING: Timer = Timer::new(1);

#[derive(Debug)]
pub(crate) struct Drill {
    at: Spot,
    cooling_time: DurationRange,
    quill: Stroke,
    ready: Output,
    done: EventOutput,
    lowered: Output,
    cutting: Output,
    overheated: EventOutput,
    redrilled: EventOutput,
    health: Health,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct State {
    quill: Axis,
    is_cutting: bool,
    /// Whether the piece that it cuts had no hole when it began.
    is_first_hole: bool,
}

impl Drill {
    pub(crate) fn new(setup: &mut Setup<'_, '_>) -> Self {
        setup.summary(
            "Drills the piece at `at`. Drills that cut one piece at the same time share the work: two take half the time, and finish together. \
             A hole that is broken off does not count, and takes the full time once the quill has been home.",
        );
        let at = setup.required_spot("at", "The spot under the drill.");
        let out = setup.duration("drill_time", "6s", "A whole hole, for this drill alone.");
        let home = return_time(setup);
        let drill = Self {
            at,
            cooling_time: setup.duration(
                "cooling_time",
                "2s",
                "The rest that it needs after cutting.",
            ),
            quill: Stroke::new(
                setup,
                0,
                Ports { command: "feed", doc: "Lower the quill and drill.", prefix: "" },
                out,
                home,
            ),
            ready: setup.output("ready", true, "It is at home, cool and not down."),
            done: setup.event_output("done", "It has finished a hole."),
            lowered: setup.internal("lowered", false, "The quill is not at home."),
            cutting: setup.internal("cutting", false, "It is cutting a piece."),
            overheated: setup
                .internal_event("overheated", "It has begun to cut before it was cool."),
            redrilled: setup
                .internal_event("redrilled", "The hole that it finished was there already."),
            health: Health::new(setup),
        };
        setup.headline(drill.overheated);
        setup.headline(drill.redrilled);
        drill
    }
}

impl Part for Drill {
    type State = State;

    fn initial(&self) -> State {
        State::default()
    }

    fn react(&self, state: &mut State, io: &mut Io<'_>) {
        let fitness = self.health.check(io);
        let piece = io.contents(self.at);
        let was_cutting = state.is_cutting;
        let was_lowered = !state.quill.is_home();
        let is_blank = piece.marks & BLANK != 0;
        let was_finished_by_another =
            was_cutting && state.is_first_hole && piece.pieces > 0 && !is_blank;
        if was_finished_by_another {
            state.quill.jump_to(Progress::ALL, self.quill.timer, io);
            io.fire(self.done);
        }

        let helpers = if self.quill.is_commanded(io) && !fitness.is_down {
            Presence::Cutter.at(piece) - u8::from(was_cutting)
        } else {
            0
        };
        let shared = Fitness { slowdown: fitness.slowdown / (1.0 + f64::from(helpers)), ..fitness };
        if self.quill.run(&mut state.quill, shared, io) && was_cutting && piece.pieces > 0 {
            io.fire(self.done);
            if is_blank {
                io.order(Order::Unmark(self.at, BLANK));
            } else {
                io.order(Order::Mark(self.at, REDRILLED));
                io.fire(self.redrilled);
            }
        }

        state.is_cutting = state.quill.heading() == Heading::Out && piece.pieces > 0;
        if state.is_cutting != was_cutting {
            state.is_first_hole = state.is_cutting && is_blank;
            if !state.is_cutting {
                io.start(COOLING, self.cooling_time);
            } else if io.is_running(COOLING) && !was_lowered {
                io.fire(self.overheated);
            }
        }
        Presence::Cutter.update(self.at, was_cutting, state.is_cutting, io);
        Presence::Tool.update(self.at, was_lowered, !state.quill.is_home(), io);
        io.set(self.lowered, !state.quill.is_home());
        io.set(self.cutting, state.is_cutting);
        io.set(self.ready, state.quill.is_home() && !io.is_running(COOLING) && !fitness.is_down);
    }
}
