//! A suction cup on the tip of an arm.

use faultrig_sim::material::{Contents, Order, Spot};
use faultrig_sim::{
    Duration, DurationRange, Entry, Fault, Input, Io, Output, Part, Setup, Symbol, Timer,
};

use super::arm::Station;
use crate::workpiece::Floor;

const GRIP: Timer = Timer::new(0);
const RELEASE: Timer = Timer::new(1);
const LEAK: Timer = Timer::new(2);

const DEFAULT_HOLD: Duration = Duration::from_millis(300);

#[derive(Debug)]
pub(crate) struct VacuumGripper {
    stations: Vec<(Symbol, Spot)>,
    at: Input<Symbol>,
    grip_time: DurationRange,
    release_time: DurationRange,
    suck: Input,
    vacuum: Output,
    cup: Spot,
    floor: Floor,
    down: Fault,
    leak: Fault<DurationRange>,
}

impl VacuumGripper {
    pub(crate) fn new(setup: &mut Setup<'_, '_>) -> Self {
        setup.summary("A suction cup on an `arm`. It picks up what is at the station that it touches. What it lets go of falls to the floor, unless it touches a station that has room.");
        let (arm, table) = setup
            .required("arm", "The arm that carries it.")
            .and_then(|arm| setup.part_of_kind(arm, "arm"))
            .unzip();
        let stations =
            Station::all(table.and_then(|table| Some(table.with(table.node().get("stations")?))));
        Self {
            stations: stations
                .into_iter()
                .filter_map(|station| {
                    Some((setup.symbol(station.name), setup.spot_at(station.spot?)))
                })
                .collect(),
            grip_time: setup.duration("grip_time", "200ms", "Until the vacuum holds a piece."),
            release_time: setup.duration("release_time", "100ms", "Until it has let go."),
            suck: setup.input("suck", "Make a vacuum."),
            vacuum: setup.output("vacuum", false, "The sensor that says that it holds a piece."),
            at: setup.observe(
                "at",
                format!("{}.at", arm.unwrap_or_default()),
                "The station that it touches, or `none`.",
            ),
            cup: setup.spot("cup", "The spot on the cup."),
            floor: Floor::new(setup),
            down: setup.fault("down", "It has no air, as if it were told to let go."),
            leak: setup.fault_with(
                "leak",
                "It loses each piece after `holds_for` (default 300ms).",
                |fields| {
                    fields
                        .optional("holds_for")
                        .and_then(Entry::period)
                        .unwrap_or(DEFAULT_HOLD.into())
                },
            ),
        }
    }
}

/// Whether a condition has just held for a time without a break.
fn has_lasted(time: Option<DurationRange>, timer: Timer, io: &mut Io<'_>) -> bool {
    match time {
        None => io.cancel(timer),
        Some(_) if io.expired(timer) => return true,
        Some(time) if !io.is_running(timer) => io.start(timer, time),
        Some(_) => {}
    }
    false
}

impl Part for VacuumGripper {
    /// The station at which it has begun to grip.
    type State = Symbol;

    fn initial(&self) -> Symbol {
        Symbol::NONE
    }

    fn react(&self, gripping_at: &mut Symbol, io: &mut Io<'_>) {
        let at = io.get(self.at);
        let station = self.stations.iter().find(|(name, _)| *name == at).map(|&(_, spot)| spot);
        let sucks = io.get(self.suck) && !io.is_active(&self.down);
        let holds = !io.contents(self.cup).is_empty();
        io.set(self.vacuum, holds);

        let source = station.filter(|&spot| sucks && !holds && !io.contents(spot).is_empty());
        if std::mem::replace(gripping_at, if source.is_some() { at } else { Symbol::NONE }) != at {
            io.cancel(GRIP);
        }
        if has_lasted(source.map(|_| self.grip_time), GRIP, io)
            && let Some(spot) = source
        {
            io.order(Order::Move(spot, self.cup));
        }
        let shortest_hold =
            io.active(&self.leak).copied().min_by_key(|time| DurationRange::min(*time));
        let is_released = has_lasted((holds && !sucks).then_some(self.release_time), RELEASE, io);
        if has_lasted(shortest_hold.filter(|_| holds), LEAK, io) || is_released {
            match station {
                Some(spot) => _ = self.floor.hand_over(self.cup, spot, Contents::is_empty, io),
                None => self.floor.drop_from(self.cup, io),
            }
        }
    }
}
