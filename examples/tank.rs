//! A device and a controller written in Rust, and a campaign on them in `cargo test`.
//!
//! ```text
//! filler.valve --> tank.fill
//! filler.full  <-- tank.full
//! ```
//!
//! As a program it is the whole command line with these two kinds added:
//! `cargo run --example tank -- campaign examples/tank.toml`

use std::process::ExitCode;

use faultrig::{DurationRange, Entry, Fault, Input, Io, Output, Part, Registry, Setup, Timer};

/// The level of the switch.
const FULL_LITRES: i64 = 10;

struct Tank {
    litre_time: DurationRange,
    fill: Input,
    full: Output,
    litres: Output<i64>,
    leak: Fault,
}

impl Tank {
    const FLOW: Timer = Timer::new(0);

    fn new(setup: &mut Setup<'_, '_>) -> Self {
        setup.summary("A tank with an inlet valve and a level switch.");
        Self {
            litre_time: setup.duration("litre_time", "1s", "The time for a litre to flow."),
            fill: setup.input("fill", "Open the inlet."),
            full: setup.output("full", false, "The level switch."),
            litres: setup.internal("litres", 0, "What is in it."),
            leak: setup.fault("leak", "It loses as much as the inlet gives."),
        }
    }
}

impl Part for Tank {
    type State = i64;

    fn initial(&self) -> i64 {
        0
    }

    fn react(&self, litres: &mut i64, io: &mut Io<'_>) {
        let flow = i64::from(io.get(self.fill)) - i64::from(io.is_active(&self.leak));
        if io.expired(Self::FLOW) {
            *litres = (*litres + flow).max(0);
        }
        if *litres + flow < 0 || flow == 0 {
            io.cancel(Self::FLOW);
        } else if !io.is_running(Self::FLOW) {
            io.start(Self::FLOW, self.litre_time);
        }
        io.set(self.litres, *litres);
        io.set(self.full, *litres >= FULL_LITRES);
    }
}

/// Fills until the switch says so.
struct Filler {
    watchdog: Option<DurationRange>,
    full: Input,
    valve: Output,
}

impl Filler {
    const WATCHDOG: Timer = Timer::new(0);

    fn new(setup: &mut Setup<'_, '_>) -> Self {
        let doc = "For how long in all the valve may be open.";
        Self {
            watchdog: setup.optional("watchdog", "for ever", doc).and_then(Entry::range),
            full: setup.input("full", "The level switch."),
            valve: setup.output("valve", false, "Open the inlet."),
        }
    }
}

impl Part for Filler {
    /// Whether it has finished or given up.
    type State = bool;

    fn initial(&self) -> bool {
        false
    }

    fn react(&self, is_done: &mut bool, io: &mut Io<'_>) {
        *is_done |= io.get(self.full) || io.expired(Self::WATCHDOG);
        match self.watchdog {
            Some(limit) if !*is_done && !io.is_running(Self::WATCHDOG) => {
                io.start(Self::WATCHDOG, limit);
            }
            _ => {}
        }
        io.set(self.valve, !*is_done);
    }
}

fn registry() -> Registry {
    let mut registry = faultrig::registry();
    registry.add("tank", Tank::new).add("filler", Filler::new);
    registry
}

fn main() -> ExitCode {
    faultrig::main(registry())
}

#[cfg(test)]
mod tests {
    use faultrig::{Campaign, Loader, Verdict};

    const SCENARIO: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/tank.toml");

    fn loader() -> Loader {
        Loader::new().registry(super::registry())
    }

    #[test]
    fn without_a_watchdog_a_stuck_switch_floods_the_tank() -> Result<(), faultrig::Error> {
        let folder = tempfile::tempdir().expect("there is a temporary folder");
        let outcome =
            Campaign::new().runs(500).out(folder.path()).run(&loader().load(SCENARIO)?)?;
        let replay = outcome.replay("never-overflows").expect("a failure has a replay");
        assert_eq!(loader().load(replay)?.run(0)?.verdict("never-overflows"), Some(Verdict::Fail));
        Ok(())
    }

    #[test]
    fn with_a_watchdog_no_schedule_does() -> Result<(), faultrig::Error> {
        let scenario = loader().set("controller.filler.watchdog=12s").load(SCENARIO)?;
        let outcome = Campaign::new().runs(2_000).run(&scenario)?;
        assert!(outcome.ok(), "{outcome}");
        Ok(())
    }
}
