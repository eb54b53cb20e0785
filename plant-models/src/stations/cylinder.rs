//! A pneumatic cylinder.

use faultrig_sim::{DurationRange, Entry, Input, Io, Output, Part, Setup, Symbol, Timer};
use serde::{Deserialize, Serialize};

use crate::axis::{Axis, Heading};
use crate::health::Health;

const TRAVEL: Timer = Timer::new(0);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Acting {
    Double,
    /// Double-acting, behind a valve that stays where it was last switched.
    Bistable,
    SpringReturn,
}

/// The values of the signal `position`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Positions {
    pub(crate) home: Symbol,
    pub(crate) end: Symbol,
    pub(crate) moving: Symbol,
    stopped: Symbol,
}

impl Positions {
    pub(crate) fn new(setup: &mut Setup<'_, '_>) -> Self {
        let [home, end, moving, stopped] =
            ["home", "end", "moving", "stopped"].map(|name| setup.symbol(name));
        Self { home, end, moving, stopped }
    }

    fn of(self, piston: &Axis) -> Symbol {
        match piston {
            Axis::Home => self.home,
            Axis::End => self.end,
            Axis::Stopped(_) => self.stopped,
            Axis::Moving { .. } => self.moving,
        }
    }
}

#[derive(Debug)]
pub(crate) struct Cylinder {
    acting: Acting,
    stroke: DurationRange,
    return_stroke: DurationRange,
    extend: Input,
    retract: Input,
    at_home: Output,
    at_end: Output,
    moving: Output,
    position: Output<Symbol>,
    positions: Positions,
    health: Health,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct State {
    piston: Axis,
    valve: Heading,
}

impl Cylinder {
    pub(crate) fn new(setup: &mut Setup<'_, '_>) -> Self {
        setup.summary(
            "A pneumatic cylinder. It starts at home and can stop or turn round anywhere.",
        );
        let doc = "`double` stops when it has neither command or both. `bistable` then carries on as it was last told. \
                   `spring-return` goes home without `extend`, and ignores `retract`.";
        let actings = [
            ("double", Acting::Double),
            ("bistable", Acting::Bistable),
            ("spring-return", Acting::SpringReturn),
        ];
        let acting = setup
            .optional("acting", "double", doc)
            .and_then(|entry| entry.one_of("way of acting", &actings));
        let stroke = setup.duration("stroke", "500ms", "The way out.");
        let positions @ Positions { home, end, moving, stopped } = Positions::new(setup);
        Self {
            acting: acting.unwrap_or(Acting::Double),
            stroke,
            return_stroke: setup
                .optional("return_stroke", "as stroke", "The way home.")
                .and_then(Entry::range)
                .unwrap_or(stroke),
            extend: setup.input("extend", "Go out."),
            retract: setup.input("retract", "Go home."),
            at_home: setup.output("at_home", true, "The switch at home."),
            at_end: setup.output("at_end", false, "The switch at the end."),
            moving: setup.output("moving", false, "The piston moves."),
            position: setup.internal_symbol("position", home, &[home, end, moving, stopped], "Where the piston is, whatever the switches say: `home`, `end`, `moving`, or `stopped` in between."),
            positions,
            health: Health::new(setup),
        }
    }
}

impl Part for Cylinder {
    type State = State;

    fn initial(&self) -> State {
        State::default()
    }

    #[inline]
    fn react(&self, State { piston, valve }: &mut State, io: &mut Io<'_>) {
        let fitness = self.health.check(io);
        *valve = match (self.acting, io.get(self.extend), io.get(self.retract)) {
            (Acting::SpringReturn, true, _) | (_, true, false) => Heading::Out,
            (Acting::SpringReturn, false, _) | (_, false, true) => Heading::Home,
            (Acting::Bistable, ..) => *valve,
            (Acting::Double, ..) => Heading::Still,
        };
        let heading = match self.acting {
            _ if fitness.is_jammed => Heading::Still,
            Acting::SpringReturn if fitness.is_down => Heading::Home,
            _ if fitness.is_down => Heading::Still,
            _ => *valve,
        };
        let whole_way = if heading == Heading::Home { self.return_stroke } else { self.stroke };
        piston.drive(heading, whole_way.times(fitness.slowdown), TRAVEL, io);
        io.set(self.position, self.positions.of(piston));
        io.set(self.at_home, piston.is_home());
        io.set(self.at_end, piston.is_at_end());
        io.set(self.moving, matches!(piston, Axis::Moving { .. }));
    }
}
